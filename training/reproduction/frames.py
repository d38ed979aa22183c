"""The frames that a reproduction trains and scores on, and the groups that its tables report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of, read_labels
from lane_perception.files.text import read_text
from training.data.kitti import ROAD_KINDS, AreaLabel, kitti_folder
from training.data.pool import DataSet, open_data

CULANE_CATEGORIES = ("normal", "crowd", "hlight", "shadow", "noline", "arrow", "curve", "cross", "night")
"""In the order of the numbers on their lists."""
KITTI_HELD_OUT = ("*9.png",)
"""KITTI's test labels are not public, so every tenth labelled frame is scored."""
TOTAL = "total"


@dataclass(frozen=True)
class Frames:
    source: Path
    hold_out: Sequence[str]
    data: DataSet
    test: list[Label]
    groups: dict[str, set[str]]
    """The names of the test frames in each category."""

    @property
    def layout(self) -> str:
        return "kitti" if isinstance(self.test[0], AreaLabel) else self.test[0].layout


def open_frames(source: Path, hold_out: Sequence[str], test: Path | None, only: Sequence[str]) -> Frames:
    """Frames that are trained on are never scored. With no test split, the held-out ones are."""
    kitti = kitti_folder(source)
    hold_out = hold_out or (KITTI_HELD_OUT if kitti else ())
    (data,) = open_data([source], None, hold_out, every_frame=True)
    labels = data.validation if kitti and not test else read_labels(test or source)
    trained = {picture_of(label).resolve() for label in data.train}
    labels = [label for label in labels if picture_of(label).resolve() not in trained]
    if not labels:
        raise InputError(f"{test or source}: all its frames would be trained on; add --hold-out or --test")
    for pattern in only:
        if not any(fnmatchcase(label.name, pattern) for label in labels):
            raise InputError(f"--test-only {pattern!r} matches no image name among the test frames")
    labels = [label for label in labels if any(fnmatchcase(label.name, each) for each in only or ["*"])]
    return Frames(source, hold_out, data, labels, _groups(test or source, labels))


def _groups(path: Path, labels: Sequence[Label]) -> dict[str, set[str]]:
    names = {label.name for label in labels}
    groups = {TOTAL: names}
    if isinstance(labels[0], AreaLabel):
        groups |= {kind: {name for name in names if name.startswith(f"{kind}_")} for kind in ROAD_KINDS}
    lists = (path / "list" if path.is_dir() else path.parent) / "test_split"
    for number, category in enumerate(CULANE_CATEGORIES):
        if (file := lists / f"test{number}_{category}.txt").is_file():
            groups[category] = names & {line.strip().lstrip("/") for line in read_text(file).split("\n")}
    return {group: members for group, members in groups.items() if members}
