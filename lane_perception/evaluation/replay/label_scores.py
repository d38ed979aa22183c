"""A replay's lines against labels that name their frames by stamp."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace
from pathlib import Path
from typing import Any

from lane_perception.arrays import Image
from lane_perception.drawing.labels import draw_comparison
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, read_labels
from lane_perception.evaluation.replay.pages import thumbnail
from lane_perception.evaluation.replay.results import WorstFrame
from lane_perception.evaluation.scoring import WORST_FRAMES, ScoredFrame, score_frame, summarise
from lane_perception.geometry.lines import Detection, ImageLine
from lane_perception.pixels.packed import as_pixels
from lane_perception.pixels.picture import Pixels
from lane_perception.record import Record

STAMP_TOLERANCE = 0.005
"""Seconds: enough for stamps rounded to two decimals, and half a frame at 100 Hz."""


def read_stamped_labels(path: Path) -> list[tuple[float, Label]]:
    """The labels in the order of their stamps."""
    labels = read_labels(path)
    stamped = [(label.stamp, label) for label in labels if label.stamp is not None]
    if len(stamped) < len(labels):
        raise InputError(f'{path}: labels for a bag name their frames by "stamp", not by "image"')
    return sorted(stamped, key=lambda pair: pair[0])


class LabelScores:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamps, self._labels = zip(*read_stamped_labels(path), strict=True)
        self._matched: set[int] = set()
        self._scored: dict[str, list[ScoredFrame]] = {"own-lane": [], "culane": []}
        self.worst: list[WorstFrame] = []
        """The worst first; a frame without a fault is never among them."""

    def add(self, image: Image | Pixels, record: Record) -> None:
        index = bisect_left(self._stamps, record.stamp - STAMP_TOLERANCE)
        if index == len(self._stamps) or self._stamps[index] > record.stamp + STAMP_TOLERANCE:
            return
        self._matched.add(index)
        label, shown = self._labels[index], as_pixels(image).turned(-record.rotate // 90)
        missed = self._score("own-lane", label, shown.size, record) == (0,)
        counts = None if label.own_only else self._score("culane", label, shown.size, record)
        frame = WorstFrame(record.frame, record.stamp, missed, int(sum(counts[1:])) if counts else 0)
        if frame.badness > (self.worst[-1].badness if len(self.worst) == WORST_FRAMES else (False, 0)):
            picture = draw_comparison(shown.bgr(), label.lines, [line.image for line in record.lines])
            frame = replace(frame, picture=thumbnail(picture))
            self.worst = sorted([*self.worst, frame], key=lambda each: each.badness, reverse=True)[
                :WORST_FRAMES
            ]

    def problems(self) -> list[str]:
        if unmatched := len(self._stamps) - len(self._matched):
            return [f"{self._path}: {unmatched} of {len(self._stamps)} labels match no frame's stamp"]
        return []

    def to_dict(self) -> dict[str, Any]:
        scores = dict.fromkeys(("own_lane", "f1", "precision", "recall"))
        for metric, frames in self._scored.items():
            scores.update({name: round(value, 4) for name, value in summarise(frames, metric).items()})
        worst = [frame.frame for frame in self.worst]
        return {"frames": len(self._scored["own-lane"]), **scores, "worst_frames": worst}

    def _score(
        self, metric: str, label: Label, size: tuple[int, int], record: Record
    ) -> tuple[float, ...] | None:
        lines = tuple(ImageLine(line.image, line.score) for line in record.lines if len(line.image) >= 2)
        scored = score_frame(label, Detection(lines), size, metric)
        self._scored[metric].append(replace(scored, found=[]))  # only the terms are summed
        return scored.terms
