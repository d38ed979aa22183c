"""The frames that a run draws from, and those that it keeps apart to validate on."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of, read_labels
from training.data.loading import load_scene
from training.data.scene import Scene

CACHE_BYTES = 3 * 2**30
VALIDATION_SHARE = 0.1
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
    paths: Sequence[Path], shares: Sequence[float] | None, hold_out: Sequence[str]
) -> list[DataSet]:
    """Read and split each data set, and check that its pictures exist.

    Frames whose name matches a `hold_out` pattern are for validation; with no patterns, a tenth of the
    recordings are. Without `shares`, a set is drawn from by the square root of its size.
    """
    if shares is not None and (len(shares) != len(paths) or not all(0 < share < np.inf for share in shares)):
        raise InputError(f"--shares needs {len(paths)} positive numbers, one for each of --data")
    sets = []
    for index, path in enumerate(paths):
        labels = read_labels(path, "train")
        for label in labels:
            picture_of(label)
        apart = [_matches(label, hold_out) for label in labels] if hold_out else _a_tenth(labels)
        train = [label for label, held in zip(labels, apart, strict=True) if not held]
        if not train:
            raise InputError(f"{path}: --hold-out leaves no frame to train on")
        validation = [label for label, held in zip(labels, apart, strict=True) if held]
        folder = (path if path.is_dir() else path.parent).resolve()
        sets.append(DataSet(folder, train, validation, shares[index] if shares else len(train) ** 0.5))
    for pattern in hold_out:
        if not any(_matches(label, [pattern]) for data in sets for label in data.validation):
            raise InputError(f"--hold-out {pattern!r} matches no image name in the labels")
    return sets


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
    """Draws training scenes. Within a set, a drive counts by the square root of its length."""

    def __init__(self, sets: Sequence[DataSet], input_width: int) -> None:
        self._labels = [label for data in sets for label in data.train]
        self._width = round(input_width * HEADROOM)
        weights = []
        for data in sets:
            lengths = Counter(label.drive for label in data.train)
            within = np.array([lengths[label.drive] ** -0.5 for label in data.train])
            weights.append(data.share * within / within.sum())
        self._cumulative = np.cumsum(np.concatenate(weights))
        self._cache: dict[int, Scene] = {}
        self._cached_bytes = 0

    def draw(self, rng: np.random.Generator) -> Scene:
        """A scene that is shared with later draws: do not write to its picture."""
        index = int(np.searchsorted(self._cumulative, rng.random() * self._cumulative[-1]))
        scene = self._cache.get(index)
        if scene is None:
            scene = load_scene(self._labels[index], self._width)
            if self._cached_bytes < CACHE_BYTES:
                self._cache[index] = scene
                self._cached_bytes += scene.image.nbytes
        return scene
