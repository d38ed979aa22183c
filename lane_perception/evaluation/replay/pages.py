"""A bag's report and a fleet's index: single HTML files that load nothing and run no script."""

from __future__ import annotations

import base64
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import cv2
import jinja2

from lane_perception.arrays import Image
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.evaluation.drive_summary import LANE_LOST, Event, advice
from lane_perception.evaluation.drives.score import describe_score
from lane_perception.evaluation.replay.results import Outcome, WorstFrame, event_totals
from lane_perception.evaluation.replay.timeline import HEIGHT, WIDTH, Timeline
from lane_perception.files.atomic import atomic_file
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels
from lane_perception.record import Record

REPORT = "report.html"
INDEX = "index.html"
MAX_PICTURES = 200
"""Of warnings, and as many of losses of the lane; later ones are listed without a picture."""
_PICTURE_SIDE = 640


def thumbnail(image: Image) -> bytes:
    """A JPEG of some 30 kB."""
    if (scale := _PICTURE_SIDE / max(image.shape[:2])) < 1:
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()


class DriveReport:
    """Gathers, as the frames pass, what the page shows beyond the summary."""

    def __init__(self) -> None:
        self._timeline = Timeline()
        self._pictures: dict[int, bytes] = {}
        self._events: Counter[bool] = Counter()

    def add(self, image: Image | Pixels, record: Record, elapsed: float, begun: Sequence[Event]) -> None:
        self._timeline.add(record, elapsed)
        for event in begun:
            self._events[event.kind == LANE_LOST] += 1
            if self._events[event.kind == LANE_LOST] <= MAX_PICTURES:
                self._pictures[record.frame] = thumbnail(draw_overlay(as_pixels(image).bgr(), record))

    def write(self, folder: Path, name: str, summary: dict[str, Any], worst: Sequence[WorstFrame]) -> None:
        plot = {"plot": self._timeline.plot(), "width": WIDTH, "height": HEIGHT}
        _render(
            REPORT, folder / REPORT, name=name, summary=summary, pictures=self._pictures, worst=worst, **plot
        )


def write_index(out: Path, outcomes: Sequence[Outcome]) -> None:
    with atomic_file(out / INDEX) as partial:
        _render(INDEX, partial, name="Replayed bags", outcomes=outcomes, events=event_totals(outcomes))


def _render(template: str, path: Path, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,  # names of topics and files stay text
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(advice=advice, score=describe_score)
    environment.filters["percent"] = lambda share: f"{100 * share:.1f}\N{NO-BREAK SPACE}%"
    environment.filters["jpeg"] = lambda data: f"data:image/jpeg;base64,{base64.b64encode(data).decode()}"
    environment.filters["report_link"] = lambda folder: f"{quote(os.fsencode(folder.name))}/{REPORT}"
    with path.open("w", encoding="utf-8", errors="replace") as file:  # a file's name need not be UTF-8
        file.writelines(environment.get_template(template).generate(**values))
