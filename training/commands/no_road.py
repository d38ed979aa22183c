"""Count the pictures without a road in which a model finds no line.

The drawn kinds are in no training set. Folders of your own pictures are each seen whole and in random crops.
"""

from __future__ import annotations

import argparse
import string
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Image
from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.errors import InputError
from lane_perception.pipeline import Pipeline
from lane_perception.simulation.chance import noise
from lane_perception.sources.opening import open_source
from training.commands.contact_sheet import check_sheet, tile, write_sheet
from training.commands.ending import guarded

WIDTH, HEIGHT = 640, 360
CROPS = 3


def _colour(rng: Generator, low: int, high: int) -> list[float]:
    return [float(level) for level in np.clip(rng.uniform(low, high) + rng.normal(0, 20, 3), 0, 255)]


def _clouds(rng: Generator) -> Image:
    clear = np.linspace((200, 130, 70), (240, 210, 180), HEIGHT)[:, None] * rng.uniform(0.5, 1)
    field = noise(rng, (HEIGHT, WIDTH), (int(rng.integers(3, 9)), 4), octaves=5)
    cover = np.clip(field * rng.uniform(0.3, 1) + rng.uniform(0, 0.7), 0, 1)[..., None]
    return np.asarray(clear * (1 - cover) + rng.uniform(120, 255) * cover, dtype=np.uint8)


def _askew(rng: Generator, image: Image) -> Image:
    """As seen by a camera that does not face it squarely."""
    corners = np.array([[0, 0], [WIDTH, 0], [WIDTH, HEIGHT], [0, HEIGHT]], np.float32)
    moved = (corners + rng.normal(0, 30, (4, 2))).astype(np.float32)
    matrix = cv2.getPerspectiveTransform(corners, moved)
    return cv2.warpPerspective(image, matrix, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)


def _wall(rng: Generator) -> Image:
    image = np.full((HEIGHT, WIDTH, 3), _colour(rng, 40, 230), np.uint8)
    tall, brick = int(rng.integers(12, 60)), np.array(_colour(rng, 50, 200))
    wide, joint = tall * int(rng.integers(1, 4)), int(rng.integers(2, 6))
    for course, top in enumerate(range(0, HEIGHT, tall)):
        for left in range(-(course % 2) * wide // 2, WIDTH, wide):
            shade = (brick * rng.uniform(0.8, 1.15)).tolist()
            cv2.rectangle(image, (left, top), (left + wide - joint, top + tall - joint), shade, -1)
    return _askew(rng, image)


def _static(rng: Generator) -> Image:
    grain = int(rng.choice([1, 2, 4, 16, 40]))
    cells = rng.normal(rng.uniform(30, 200), rng.uniform(10, 80), (HEIGHT // grain, WIDTH // grain, 3))
    return cv2.resize(np.clip(cells, 0, 255).astype(np.uint8), (WIDTH, HEIGHT))


def _text(rng: Generator) -> Image:
    paper, ink = rng.permutation([_colour(rng, 0, 70), _colour(rng, 180, 255)]).tolist()
    image, scale = np.full((HEIGHT, WIDTH, 3), paper, np.uint8), rng.uniform(0.5, 3)
    for row in range(30, HEIGHT, round(36 * scale)):
        words = "".join(rng.choice(list(string.ascii_letters + " " * 10), 80))
        cv2.putText(
            image, words, (10, row), cv2.FONT_HERSHEY_SIMPLEX, scale, ink, round(2 * scale), cv2.LINE_AA
        )
    return _askew(rng, image)


KINDS: dict[str, Callable[[Generator], Image]] = {
    "clouds": _clouds,
    "walls": _wall,
    "noise": _static,
    "text": _text,
}


def pictures(count: int, folders: Sequence[Path], seed: int = 0) -> Iterator[tuple[str, Image]]:
    rng = np.random.default_rng(seed)
    for kind, draw in KINDS.items():
        for _ in range(count):
            yield kind, draw(rng)
    for folder in folders:
        for frame in open_source(folder):
            yield folder.name, frame.image
            for _ in range(CROPS):
                whole = np.array(frame.image.shape[:2])
                tall, wide = (whole * rng.uniform(0.4, 0.9, 2)).astype(int)
                top, left = rng.integers(whole - (tall, wide))
                yield (
                    folder.name,
                    cv2.resize(frame.image[top : top + tall, left : left + wide], (WIDTH, HEIGHT)),
                )


def _count(args: argparse.Namespace) -> None:
    if args.count < 1 or args.seed < 0:
        raise InputError("--count must be at least 1, and --seed at least 0")
    check_sheet(args.missed, (file for folder in args.folders for file in open_source(folder).files))
    find_lines = Pipeline(settings_from(args)).find_lines
    empty: dict[str, list[bool]] = defaultdict(list)
    wrong = []
    for kind, image in pictures(args.count, args.folders, args.seed):
        found = [line.points for line in find_lines(image).lines]
        empty[kind].append(not found)
        if found:
            wrong.append(tile(image, (), found))
    empty["all"] = [result for results in empty.values() for result in results]
    print(f"{'':<20}{'pictures':>9}{'% with no line':>16}")
    for kind, results in empty.items():
        print(f"{kind:<20}{len(results):9}{100 * fmean(results):16.1f}")
    if args.missed:
        write_sheet(wrong, args.missed)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training no-road", description=__doc__)
    add = parser.add_argument
    add("folders", type=Path, nargs="*", metavar="DIR", help="more pictures that show no road")
    add("--count", type=int, default=50, metavar="N", help="pictures of each drawn kind (default: 50)")
    add("--seed", type=int, default=0)
    add("--missed", type=Path, metavar="FILE.png", help="draw the pictures that were given a line")
    add_pipeline_options(parser)
    return guarded(_count, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
