"""Render labelled pictures of random roads through random cameras, as a data set to train on."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from tqdm import trange

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import label_line
from lane_perception.files.atomic import atomic_folder
from lane_perception.simulation.stills import NIGHT_SHARE, random_still
from training.commands.ending import guarded
from training.data.credit import TERMS_FILE

SIZE = (640, 360)
PICTURES_PER_FOLDER = 100


def write_simulated(out: Path, count: int, seed: int, night_share: float) -> None:
    if out.exists() and any(out.iterdir()):
        raise InputError(f"{out}: is not empty")
    with atomic_folder(out) as folder, (folder / "labels.jsonl").open("w") as labels:
        (folder / TERMS_FILE).write_text("Rendered by lane_perception's simulator. Apache-2.0.\n")
        for index in trange(count, unit="picture", disable=None):
            image, lines, _ = random_still(np.random.default_rng([seed, index]), SIZE, night_share)
            name = f"part-{index // PICTURES_PER_FOLDER:03}/{index:06}.jpg"
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(cv2.imencode(".jpg", image)[1].tobytes())
            print(label_line(lines, name), file=labels)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training simulated", description=__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--count", type=int, default=3500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--night-share", type=float, default=NIGHT_SHARE, help="0 gives day pictures only")
    args = parser.parse_args(argv)
    return guarded(lambda _: write_simulated(args.out, args.count, abs(args.seed), args.night_share), args)


if __name__ == "__main__":
    sys.exit(main())
