"""Writes what a detector finds in the formats that the benchmarks' own evaluators take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.evaluation.formats import culane, tusimple
from lane_perception.evaluation.formats.label import Label
from lane_perception.files.atomic import atomic_file, atomic_folder

FORMATS = ("tusimple", "culane")

Writer = Callable[[Label, Sequence[Array], tuple[int, int], float], object]
"""Takes a picture's label, the lines found, its (width, height), and the seconds that finding them took."""


def default_format(labels: Sequence[Label], out: Path) -> str:
    """The data set's own, or else TuSimple's for a JSON file and CULane's for a folder."""
    if labels[0].layout in FORMATS:
        return labels[0].layout
    return "tusimple" if out.suffix.lower() in (".json", ".jsonl") else "culane"


def files_written(labels: Sequence[Label], out: Path, layout: str) -> list[Path]:
    if layout == "tusimple":
        return [out]
    pictures = {label.name: out / culane.prediction_name(label) for label in labels}
    file, count = Counter(pictures.values()).most_common(1)[0]
    if count > 1:
        raise InputError(f"{file}: would hold the lines of {count} pictures that differ only in their suffix")
    return list(pictures.values())


@contextmanager
def prediction_writer(out: Path, layout: str) -> Iterator[Writer]:
    """Nothing appears at `out` unless the block ends without an error."""
    if layout == "tusimple":
        with atomic_file(out) as partial, partial.open("w", encoding="utf-8") as stream:
            yield lambda *frame: print(tusimple.prediction_line(*frame), file=stream)
        return
    with atomic_folder(out) as folder:

        def write(label: Label, found: Sequence[Array], _size: tuple[int, int], _seconds: float) -> None:
            file = folder / culane.prediction_name(label)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(culane.prediction_text(found))

        yield write
