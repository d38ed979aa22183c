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
from training.data.scenery import Scenery

SIZE = (640, 360)
PICTURES_PER_FOLDER = 100
BACKGROUND_SHARE = 0.6


def write_simulated(
    out: Path,
    count: int,
    seed: int,
    night_share: float,
    street_share: float = 0.0,
    unmarked_share: float = 0.0,
    backgrounds: Sequence[Path] = (),
    background_share: float = BACKGROUND_SHARE,
) -> None:
    if out.exists() and any(out.iterdir()):
        raise InputError(f"{out}: is not empty")
    shares = {
        "night": night_share,
        "street": street_share,
        "unmarked": unmarked_share,
        "background": background_share,
    }
    for name, share in shares.items():
        if not 0 <= share <= 1:
            raise InputError(f"--{name}-share is {share:g}, outside 0 to 1")
    if count < 1:
        raise InputError(f"--count is {count}; ask for at least one picture")
    scenery = Scenery(backgrounds)
    with atomic_folder(out) as folder, (folder / "labels.jsonl").open("w") as labels:
        (folder / TERMS_FILE).write_text(
            f"Rendered by lane_perception's simulator. Apache-2.0.{scenery.terms}\n", encoding="utf-8"
        )
        for index in trange(count, unit="picture", disable=None):
            choice = np.random.default_rng([seed, index, 1])
            night, street, unmarked, real = (choice.random(len(shares)) < list(shares.values())).tolist()
            background = scenery.pick(choice, night) if real else None
            image, lines, _ = random_still(
                np.random.default_rng([seed, index]),
                SIZE,
                night_share,
                street=street,
                unmarked=unmarked,
                background=background,
            )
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
    add = parser.add_argument
    add(
        "--street-share", type=float, default=0.0, help="with junctions, ramps, arrows, queues, rails or rain"
    )
    add("--unmarked-share", type=float, default=0.0, help="with no lane marking, beyond the usual 6 %%")
    add(
        "--backgrounds",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="real pictures to put behind and beside the road: folders of them, or label files",
    )
    add("--background-share", type=float, default=BACKGROUND_SHARE, help="of the pictures that get one")
    return guarded(_run, parser.parse_args(argv))


def _run(args: argparse.Namespace) -> None:
    shares = args.night_share, args.street_share, args.unmarked_share
    write_simulated(args.out, args.count, abs(args.seed), *shares, args.backgrounds, args.background_share)


if __name__ == "__main__":
    sys.exit(main())
