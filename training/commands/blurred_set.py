"""Write a copy of a labelled set with every picture blurred by camera shake. The labels stay true."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lane_perception.arrays import Image
from lane_perception.enhancement.deblur import Deblurrer
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, read_labels
from training.commands.ending import guarded
from training.data.credit import terms_of
from training.data.derived import write_derived
from training.data.pool import DataSet
from training.data.shake import PATHS, SPAN_PX, shaken

MAX_SPAN_PX = 300


def _write(args: argparse.Namespace) -> None:
    least, most = args.span
    if not 0 <= least <= most <= MAX_SPAN_PX:
        raise InputError(f"--span needs two rising numbers from 0 to {MAX_SPAN_PX}")
    labels = read_labels(args.data, args.split)
    data = DataSet((args.data if args.data.is_dir() else args.data.parent).resolve(), labels, [], 1.0)
    deblurrer = Deblurrer(args.deblur) if args.deblur else None

    def change(rng: np.random.Generator, image: Image, label: Label) -> Image:
        blurred = shaken(rng, image, (least, most), args.path)
        return deblurrer.restore(blurred, (image.shape[1], image.shape[0])) if deblurrer else blurred

    terms = f"Made from {data.name} ({args.terms or terms_of(data)}). Blurred by {least:g} to {most:g} px."
    if deblurrer:
        terms += f" Deblurred by {deblurrer.card.name}."
    write_derived(args.out, labels, change, terms, args.seed, keep_layout=True)
    print(f"{args.out}: {len(labels)} blurred frames")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training blurred-set", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="a data set, or its label file")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--split", choices=("train", "test"), default="test", help="of a data set's folder (default: test)")
    add("--span", type=float, nargs=2, default=SPAN_PX, metavar="PX", help="at 720p (default: 35 60)")
    add("--path", choices=list(PATHS), default="shake", help="how the camera moves (default: shake)")
    add(
        "--deblur",
        metavar="MODEL",
        help="restore each blurred picture, to train a detector for this front end",
    )
    add("--terms", metavar="TEXT", help="the set's credit and terms, unless it has a TERMS.txt")
    add("--seed", type=int, default=0)
    return guarded(_write, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
