"""Which frames of a set are by day, and night frames made from those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from lane_perception.arrays import Image
from lane_perception.enhancement.light import DARK_BELOW, brightness, thumbnail
from lane_perception.evaluation.datasets import Label, picture_of
from lane_perception.sources.pictures import read_picture
from training.data import lighting
from training.data.derived import write_derived
from training.data.scene import vanishing_point

NOISE_LEVELS = (2.0, 6.0)


def day_and_night(labels: Sequence[Label]) -> tuple[list[Label], list[Label]]:
    """The frames that the night gate takes for day, and the others."""
    day: list[Label] = []
    night: list[Label] = []
    for label in tqdm(labels, "day or night", unit="frame", disable=None, leave=False):
        (night if brightness(thumbnail(read_picture(picture_of(label)))) < DARK_BELOW else day).append(label)
    return day, night


def darkened(rng: np.random.Generator, image: Image, vanishing: tuple[float, float]) -> Image:
    """Headlights only, with sensor noise."""
    return lighting.sensor_noise(rng, lighting.headlights(rng, image, vanishing), rng.uniform(*NOISE_LEVELS))


def chosen(labels: Sequence[Label], count: int, seed: int) -> list[Label]:
    """`count` frames, none twice before all have come once."""
    order = np.resize(np.random.default_rng(abs(seed)).permutation(len(labels)), count)
    return [labels[index] for index in sorted(order.tolist())]


def write_nights(
    out: Path, days: Sequence[Label], translate: Callable[[Image], Image] | None, terms: str, seed: int
) -> None:
    """A labelled set of `days` turned into night by `translate`, or else darkened."""
    done: set[Label] = set()

    def change(rng: np.random.Generator, image: Image, label: Label) -> Image:
        if translate is None:
            lines = [line for line in label.lines if len(line) >= 2]
            return darkened(rng, image, vanishing_point(lines, (image.shape[1], image.shape[0])))
        if label in done:  # the generator draws nothing at random, so a repeat needs another day
            image = lighting.recoloured(rng, image)
        done.add(label)
        return translate(image)

    write_derived(out, days, change, terms, seed)
