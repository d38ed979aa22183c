"""Real pictures for the simulator to put behind its roads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, holds_labels, picture_of, read_labels
from lane_perception.evaluation.formats.pictures import pictures_under
from lane_perception.geometry.lines import lane_vanishing_point
from lane_perception.simulation.backgrounds import Background
from lane_perception.sources.pictures import read_picture
from training.data.credit import stated_terms

_WIDTH = 800
_MOST = 400
"""Pictures taken from one source, evenly spread; they are all held in memory."""


class Scenery:
    """Each source is a label file or a folder. Where there are labels, only their pictures are taken."""

    def __init__(self, sources: Sequence[Path]) -> None:
        self._by_night: dict[bool, list[Background]] = {False: [], True: []}
        self.terms = ""
        """A sentence for each source, to follow the simulator's own."""
        for source in sources:
            for background in _backgrounds(source):
                self._by_night[background.night].append(background)
            folder = (source if source.is_dir() else source.parent).resolve()
            stated = stated_terms(folder) or stated_terms(folder.parent) or "terms not stated."
            self.terms += f" Backgrounds from {folder.name}: {stated}"

    def pick(self, rng: Generator, night: bool) -> Background | None:
        """None if there is no picture of that time of day."""
        fitting = self._by_night[night]
        return fitting[int(rng.integers(len(fitting)))] if fitting else None


def _backgrounds(source: Path) -> Iterator[Background]:
    listed: list[tuple[Path, Label | None]]
    if holds_labels(source, "train"):
        listed = [(picture_of(label), label) for label in read_labels(source, "train")]
    else:
        listed = [(file, None) for file in pictures_under(source)]
    if not listed:
        raise InputError(f"{source}: holds no pictures for --backgrounds")
    for file, label in listed[:: -(-len(listed) // _MOST)]:
        picture = read_picture(file)
        height, width = picture.shape[:2]
        meeting = lane_vanishing_point(label.lines, (width, height)) if label else None
        horizon = meeting[1] / height if meeting else np.nan
        scale = min(_WIDTH / width, 1)
        picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        yield Background(picture, horizon) if 0.1 < horizon < 0.9 else Background(picture)
