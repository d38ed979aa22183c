"""Turn a labelled day set into a labelled night set, with Better-CycleGAN or by plain darkening.

Frames that are night already are left out. So are those that training holds out: give both one --hold-out.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from lane_perception.arrays import Image
from lane_perception.errors import InputError, import_extra
from training import WEIGHTS_FILE
from training.commands.ending import guarded
from training.data.credit import terms_of
from training.data.night import NOISE_LEVELS, chosen, darkened, day_and_night, write_nights
from training.data.pool import open_data

__all__ = ["MAX_RATIO", "NOISE_LEVELS", "chosen", "darkened", "main"]

MAX_RATIO = 16


def _translator(folder: Path) -> tuple[Callable[[Image], Image], str]:
    """The trained day-to-night generator, on a GPU if there is one, and the terms of what it learned from."""
    import_extra("torch", "training")
    from training.engine.checkpoint import read_saved
    from training.engine.hardware import best_device
    from training.engine.recipes import stored_method
    from training.methods.better_cyclegan.recipe import Recipe

    saved = read_saved(folder / WEIGHTS_FILE if folder.is_dir() else folder)
    method = stored_method(saved) if saved.header["method"] == "better_cyclegan" else None
    if not isinstance(method, Recipe):
        raise InputError(f"{saved.path}: holds weights of {saved.header['method']}, not of better_cyclegan")
    sources = "; ".join(f"{data['name']} ({data['terms']})" for data in saved.header["data"])
    terms = f"Turned into night by Better-CycleGAN, which learned from: {sources}."
    return partial(method.translate, method.network.eval().to(best_device())), terms


def _write(args: argparse.Namespace) -> None:
    if not 0 < args.ratio <= MAX_RATIO:
        raise InputError(f"--ratio must be above 0 and at most {MAX_RATIO}")
    if args.real is not None and args.real < 1:
        raise InputError("--real must be at least 1")
    (data,) = open_data([args.data], None, args.hold_out, args.every_frame)
    translate, how = _translator(args.translator) if args.translator else (None, "Darkened to headlights.")
    days, nights = day_and_night(data.train)
    if not days:
        raise InputError(f"{args.data}: all its frames are night already")
    labels = chosen(days, math.ceil(args.ratio * (args.real or len(days))), args.seed)
    write_nights(
        args.out,
        labels,
        translate,
        f"Made from {data.name} ({args.terms or terms_of(data)}). {how}",
        args.seed,
    )
    print(
        f"{args.out}: {len(labels)} night frames; {len(data.validation)} held-out frames "
        f"and {len(nights)} that are night already were left out"
    )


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
    add("--every-frame", action="store_true", help="hold out no tenth, as the `paper` presets do not")
    add("--terms", metavar="TEXT", help="the day set's credit and terms, unless it has a TERMS.txt")
    add("--seed", type=int, default=0)
    return guarded(_write, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
