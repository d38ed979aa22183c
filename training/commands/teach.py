"""Let a model label frames for another to learn from. The set that it writes is model-labelled.

SOURCE is a folder of unlabelled pictures, or with --complete a set in which only the own lane is labelled.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from tqdm import tqdm

from lane_perception.arrays import Array, Image
from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.geometry.lines import columns_at, own_pair
from lane_perception.sources.folders import pictures_in, visible_entries
from lane_perception.sources.pictures import read_picture
from training.commands.ending import guarded
from training.data.credit import stated_terms
from training.data.derived import write_derived
from training.data.pool import open_data

AGREEMENT = 0.012
"""How far apart two sightings of one line may be, at right angles to it, as a share of the frame's width."""
SKY_CUT = 0.25


def _lines(teacher: Detector, image: Image) -> list[Array]:
    return [line.points for line in teacher.detect(image).lines]


def _views(teacher: Detector, image: Image) -> list[list[Array]]:
    """The lines as found in the picture, in its mirror image, and with its top cut off."""
    width, top = image.shape[1], round(SKY_CUT * len(image))
    return [
        _lines(teacher, image),
        [line * (-1, 1) + (width - 1, 0) for line in _lines(teacher, cv2.flip(image, 1))],
        [np.add(line, (0, top)) for line in _lines(teacher, image[top:])],
    ]


def _same(line: Array, other: Array, width: int) -> bool:
    apart = np.abs(columns_at(other, line[:, 1]) - line[:, 0])
    slant = np.hypot(1.0, np.ptp(line[:, 0]) / np.ptp(line[:, 1]))
    return bool(np.mean(apart < AGREEMENT * width * slant) > 0.6)


def agreed(views: Sequence[Sequence[Array]], width: int) -> tuple[list[Array], bool] | None:
    """The first view's lines that all views show, and whether only the own lane is beyond doubt.

    None if not even that is.
    """
    first, *others = views
    sure = [line for line in first if all(any(_same(line, o, width) for o in view) for view in others)]
    if sure and all(len(view) == len(sure) for view in views):
        return sure, False
    pair = own_pair(sure, width)
    if pair and all(own_lane_hit(pair, view, width) for view in views):
        return list(pair), True
    return None


def _pictures_under(folder: Path) -> Iterator[Path]:
    yield from pictures_in(folder)
    for entry in visible_entries(folder):
        if entry.is_dir() and not entry.is_symlink():
            yield from _pictures_under(entry)


def from_pictures(teacher: Detector, folder: Path) -> Iterator[Label]:
    for file in tqdm(list(_pictures_under(folder)), unit="frame", disable=None):
        image = read_picture(file)
        if verdict := agreed(_views(teacher, image), image.shape[1]):
            yield Label(file, None, tuple(verdict[0]), verdict[1], name=file.relative_to(folder).as_posix())


def completed(teacher: Detector, labels: Sequence[Label]) -> Iterator[Label]:
    """All of the teacher's lines, for each frame in which it finds the labelled lane."""
    for label in tqdm(labels, unit="frame", disable=None):
        image = read_picture(picture_of(label))
        lines = _lines(teacher, image)
        if own_lane_hit(label.lines, lines, image.shape[1]):
            yield replace(label, lines=tuple(lines), own_only=False)


def _teach(args: argparse.Namespace) -> None:
    if args.out.is_dir() and any(args.out.iterdir()):
        raise InputError(f"{args.out}: is not empty; choose another --out")
    teacher = Detector(args.teacher, threads=max(args.threads, 1))
    if args.complete:
        (data,) = open_data([args.source], None, args.hold_out)
        labels = list(completed(teacher, data.train[:: max(args.every, 1)]))
    else:
        labels = list(from_pictures(teacher, args.source))
    if not labels:
        raise InputError(f"{args.source}: the teacher is sure of no picture's lines")
    stated = args.terms or stated_terms(args.source) or "not stated"
    terms = f"Model-labelled by {teacher.card.name}. The pictures are of {args.source.name}: {stated}"
    write_derived(args.out, labels, lambda rng, image, label: image, terms, 0)
    print(f"{args.out}: {len(labels)} frames")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training teach", description=__doc__)
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE")
    add(
        "--teacher",
        required=True,
        metavar="MODEL",
        help="a run of `tracer --preset teacher`, or any detector",
    )
    add("--out", type=Path, required=True, metavar="DIR")
    add("--complete", action="store_true", help="add the lines that SOURCE's labels leave out")
    add("--hold-out", nargs="+", default=[], metavar="PATTERN", help="with --complete; as given to training")
    add("--every", type=int, default=1, metavar="N", help="with --complete, take every Nth frame")
    add("--terms", metavar="TEXT", help="the pictures' credit and terms, unless SOURCE has a TERMS.txt")
    add("--threads", type=int, default=2)
    return guarded(_teach, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
