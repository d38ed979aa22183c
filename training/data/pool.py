"""The frames that a run draws from, and those that it keeps apart to validate on."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import compress
from pathlib import Path

import numpy as np

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of, read_labels
from training.data.kitti import AreaLabel, kitti_folder, load_area_scene, read_kitti
from training.data.loading import load_scene
from training.data.scene import Scene

CACHE_BYTES = 3 * 2**30
VALIDATION_SHARE = 0.1
CULANE_VALIDATION = "list/val.txt"
HEADROOM = 1.7
"""Pictures are kept this many times as wide as the network's input, so that zooming in finds detail."""


@dataclass(frozen=True)
class DataSet:
    folder: Path
    train: list[Label]
    validation: list[Label]
    share: float

    @property
    def name(self) -> str:
        return self.folder.name


def open_data(
    paths: Sequence[Path], shares: Sequence[float] | None, hold_out: Sequence[str], every_frame: bool = False
) -> list[DataSet]:
    """Read and split each data set, and check that its pictures exist.

    Frames whose name matches a `hold_out` pattern are for validation. With no patterns, a set's own
    validation list is, or else a tenth of its recordings. Without `shares`, a set is drawn from by the square
    root of its size. With `every_frame` it is drawn from by its size, and gives up no tenth.
    """
    if shares is not None and (len(shares) != len(paths) or not all(0 < share < np.inf for share in shares)):
        raise InputError(f"--shares needs {len(paths)} positive numbers, one for each of --data")
    sets = []
    for index, path in enumerate(paths):
        train, validation = _split(path, hold_out, every_frame)
        if not train:
            raise InputError(f"{path}: --hold-out leaves no frame to train on")
        for label in train + validation:
            picture_of(label)
        folder = (path if path.is_dir() else path.parent).resolve()
        share = shares[index] if shares else len(train) ** (1 if every_frame else 0.5)
        sets.append(DataSet(folder, train, validation, share))
    for pattern in hold_out:
        if not any(_matches(label, [pattern]) for data in sets for label in data.validation):
            raise InputError(f"--hold-out {pattern!r} matches no image name in the labels")
    return sets


def _split(path: Path, hold_out: Sequence[str], every_frame: bool) -> tuple[list[Label], list[Label]]:
    kitti = kitti_folder(path)
    labels = read_kitti(kitti) if kitti else read_labels(path, "train")
    if hold_out:
        apart = [_matches(label, hold_out) for label in labels]
    elif labels[0].layout == "culane" and (path / CULANE_VALIDATION).is_file():
        return labels, read_labels(path / CULANE_VALIDATION)
    else:
        apart = [False] * len(labels) if every_frame else _a_tenth(labels)
    return list(compress(labels, (not held for held in apart))), list(compress(labels, apart))


def _matches(label: Label, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(label.name, pattern) for pattern in patterns)


def _a_tenth(labels: Sequence[Label]) -> list[bool]:
    """Whole recordings where there are enough of them, or else the last frames."""
    recordings = sorted({label.recording for label in labels}, key=lambda name: zlib.crc32(name.encode()))
    if len(recordings) < 5:
        return [index >= len(labels) - int(len(labels) * VALIDATION_SHARE) for index in range(len(labels))]
    apart = set(recordings[: max(round(len(recordings) * VALIDATION_SHARE), 1)])
    return [label.recording in apart for label in labels]


class ScenePool:
    """Draws training scenes.

    Within a set, a drive counts by the square root of its length, or with `every_frame` by its length.
    """

    def __init__(self, sets: Sequence[DataSet], input_width: int, every_frame: bool = False) -> None:
        self._labels = [label for data in sets for label in data.train]
        self._width = round(input_width * HEADROOM)
        weights = []
        for data in sets:
            lengths = Counter(label.drive for label in data.train)
            within = np.array([1.0 if every_frame else lengths[label.drive] ** -0.5 for label in data.train])
            weights.append(data.share * within / within.sum())
        self._cumulative = np.cumsum(np.concatenate(weights))
        self._cache: dict[Label, Scene] = {}
        self._cached_bytes = 0
        self.processes = 1
        """How many copies of this pool draw at once. They share `CACHE_BYTES`."""

    def draw(self, rng: np.random.Generator) -> Scene:
        """A scene that is shared with later draws: do not write to its picture."""
        return self.load(self.pick(rng))

    def pick(self, rng: np.random.Generator) -> Label:
        return self._labels[int(np.searchsorted(self._cumulative, rng.random() * self._cumulative[-1]))]

    def load(self, label: Label) -> Scene:
        scene = self._cache.get(label)
        if scene is None:
            if isinstance(label, AreaLabel):
                scene = load_area_scene(label, self._width)
            else:
                scene = load_scene(label, self._width)
            if self._cached_bytes < CACHE_BYTES / self.processes:
                self._cache[label] = scene
                self._cached_bytes += scene.image.nbytes
        return scene
