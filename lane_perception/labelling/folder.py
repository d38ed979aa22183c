"""The folder that labels go into. It gains a stretch at a time, and `labels.jsonl` comes last."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import label_line
from lane_perception.files.atomic import atomic_file
from lane_perception.labelling.exports import write_cvat, write_labelme
from lane_perception.labelling.sheet import write_sheet
from lane_perception.labelling.stretches import Labelled

LABELS_FILE, SHEET_FILE, CVAT_FILE = "labels.jsonl", "sheet.jpg", "cvat.xml"


class LabelFolder:
    def __init__(self, path: Path, progress: Path) -> None:
        self.path, self._progress = path, progress

    def has(self, drive: int, stretch: int) -> bool:
        return self._part(drive, stretch).is_file()

    def add(self, drive: int, stretch: int, frames: Sequence[tuple[str, Labelled]], by: str) -> None:
        """Each frame with its picture's name. The stretch counts as done only once all of it is written."""
        rows = []
        for name, frame in frames:
            entry = json.loads(label_line(frame.lanes.lines, name, ignored=frame.lanes.ignored, by=by))
            entry |= {"stamp": round(frame.stamp, 6), "source": frame.source, "size": frame.size}
            entry |= {"carried": frame.lanes.carried, "missed": frame.missed}
            with atomic_file(self.path / name) as partial:
                partial.write_bytes(frame.jpeg)
            write_labelme(self.path / name, entry)
            rows.append(json.dumps(entry) + "\n")
        with atomic_file(self._part(drive, stretch)) as partial:
            partial.write_text("".join(rows), encoding="utf-8")

    def entries(self) -> Iterator[dict[str, Any]]:
        for part in sorted(self._progress.glob("[0-9]*.jsonl")):
            try:
                yield from map(json.loads, part.read_text(encoding="utf-8").splitlines())
            except ValueError as error:
                raise InputError(f"{part}: is damaged; remove it and run this again") from error

    def finish(self) -> None:
        write_sheet(self.path / SHEET_FILE, self.entries)
        write_cvat(self.path / CVAT_FILE, self.entries())
        with atomic_file(self.path / LABELS_FILE) as partial, partial.open("w", encoding="utf-8") as file:
            file.writelines(json.dumps(entry) + "\n" for entry in self.entries())

    def _part(self, drive: int, stretch: int) -> Path:
        return self._progress / f"{drive:05d}-{stretch:07d}.jsonl"
