"""Turn a labelled day set into a labelled night set, with Better-CycleGAN or by plain darkening.

Frames that training would hold out are left out, so give the same --hold-out to both.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lane_perception.arrays import Image
from lane_perception.errors import InputError, import_extra
from lane_perception.evaluation.datasets import Label
from training import WEIGHTS_FILE
from training.commands.ending import guarded
from training.data import lighting
from training.data.credit import terms_of
from training.data.derived import write_derived
from training.data.pool import open_data
from training.data.scene import vanishing_point

NOISE_LEVELS = (2.0, 6.0)
MAX_RATIO = 16


def darkened(rng: np.random.Generator, image: Image, vanishing: tuple[float, float]) -> Image:
    """Headlights only, with sensor noise."""
    return lighting.sensor_noise(rng, lighting.headlights(rng, image, vanishing), rng.uniform(*NOISE_LEVELS))


def chosen(labels: Sequence[Label], count: int, seed: int) -> list[Label]:
    """`count` frames, none twice before all have come once."""
    order = np.resize(np.random.default_rng(abs(seed)).permutation(len(labels)), count)
    return [labels[index] for index in sorted(order.tolist())]


def _translator(folder: Path) -> tuple[Callable[[Image], Image], str]:
    """The trained day-to-night generator, and the terms of what it learned from."""
    import_extra("torch", "training")
    from training.engine.checkpoint import initialise, read_saved
    from training.engine.recipes import build_method
    from training.methods.better_cyclegan.translation import translate

    saved = read_saved(folder / WEIGHTS_FILE if folder.is_dir() else folder)
    header = saved.header
    if header["method"] != "better_cyclegan":
        raise InputError(f"{saved.path}: holds weights of {header['method']}, not of better_cyclegan")
    method = build_method(header["method"], header["preset"], header["settings"])
    initialise(method, saved)
    sources = "; ".join(f"{data['name']} ({data['terms']})" for data in header["data"])
    terms = f"Turned into night by Better-CycleGAN, which learned from: {sources}."
    return partial(translate, method.network.eval(), method.preset.width), terms


def _write(args: argparse.Namespace) -> None:
    if not 0 < args.ratio <= MAX_RATIO:
        raise InputError(f"--ratio must be above 0 and at most {MAX_RATIO}")
    (data,) = open_data([args.data], None, args.hold_out)
    if args.real is not None and args.real < 1:
        raise InputError("--real must be at least 1")
    labels = chosen(data.train, math.ceil(args.ratio * (args.real or len(data.train))), args.seed)
    translate, how = _translator(args.translator) if args.translator else (None, "Darkened to headlights.")
    done: set[Label] = set()

    def change(rng: np.random.Generator, image: Image, label: Label) -> Image:
        if translate is None:
            lines = [line for line in label.lines if len(line) >= 2]
            return darkened(rng, image, vanishing_point(lines, (image.shape[1], image.shape[0])))
        if label in done:  # the generator draws nothing at random, so a repeat needs another day
            image = lighting.recoloured(rng, image)
        done.add(label)
        return translate(image)

    terms = f"Made from {data.name} ({args.terms or terms_of(data)}). {how}"
    write_derived(args.out, labels, change, terms, args.seed)
    print(f"{args.out}: {len(labels)} night frames; {len(data.validation)} held-out frames were left out")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training night-set", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the day set, or its label file")
    add("--out", type=Path, required=True, metavar="DIR")
    how = parser.add_mutually_exclusive_group(required=True)
    how.add_argument(
        "--translator", type=Path, metavar="DIR", help="a run of better_cyclegan, or its weights"
    )
    how.add_argument("--darken", action="store_true", help="headlights and sensor noise, with no network")
    add(
        "--ratio",
        type=float,
        default=1.0,
        metavar="N",
        help="night frames made for each of --real (default: 1)",
    )
    add("--real", type=int, metavar="COUNT", help="your real night frames (default: as many as day frames)")
    add("--hold-out", nargs="+", default=[], metavar="PATTERN", help="as given to training")
    add("--terms", metavar="TEXT", help="the day set's credit and terms, unless it has a TERMS.txt")
    add("--seed", type=int, default=0)
    return guarded(_write, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
