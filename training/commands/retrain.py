"""Train the shipped `tracer` and its night twin again, from the data. Run it again to go on after a break.

DATA holds the folders `tusimple`, `own_lane` and `unlabelled/night`. The model ends up in OUT/tracer.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from lane_perception.errors import InputError
from lane_perception.inference.card import TWIN_FOLDER
from training import WEIGHTS_FILE
from training.commands import night_set, simulated
from training.commands import train as training
from training.commands.ending import guarded

TUSIMPLE_HELD_OUT = ("clips/0531/1492627[45]*", "clips/0601/14944535*")
HELD_OUT = (*TUSIMPLE_HELD_OUT, "yt-zaCMqlJ8GrM/*", "yt-EV_RU3SZi0E/*", "yt-P7vvrZ0fjCY/*")
OWN_LANE_TERMS = (
    "Roboflow Universe, lane-detection-segmentation version 7, by "
    "tobias-price-lane-detection-solid-and-dashed: declared CC BY 4.0. "
    "The drive winding: footage by Udacity, labels by niu-uin, MIT."
)
NIGHT_TERMS = "BDD100K, Berkeley DeepDrive. Educational, research and not-for-profit use."


class Step(NamedTuple):
    """A command of `training`, and the file that it writes last."""

    main: Callable[[Sequence[str]], int]
    arguments: list[str]
    result: Path


def _step(main: Callable[[Sequence[str]], int], out: Path, *arguments: object) -> Step:
    result = out / (WEIGHTS_FILE if main is training.main else "labels.jsonl")
    return Step(main, [*map(str, arguments), "--out", str(out)], result)


def plan(data: Path, out: Path, scale: float = 1.0) -> list[Step]:
    """`scale` multiplies the numbers of steps and of made pictures."""
    tusimple, own_lane = data / "tusimple", data / "own_lane"
    rendered, rendered_night = out / "simulated", out / "simulated_night"
    darkened, translated = out / "darkened", out / "translated"

    def scaled(count: int, least: int = 2) -> int:
        return max(round(count * scale), least)

    def tracer(
        name: str, init: str, shares: dict[Path, float], seed: int, steps: int, *settings: str
    ) -> Step:
        return _step(
            training.main,
            out / name,
            *("tracer", "--resume", "--seed", seed, "--data", *shares, "--shares", *shares.values()),
            *("--hold-out", *HELD_OUT, *(["part-000/*"] if rendered in shares else [])),
            *(["--init", out / init / WEIGHTS_FILE] if init else []),
            *("--terms", f"own_lane={OWN_LANE_TERMS}", "--set", f"steps={scaled(steps)}", *settings),
        )

    def day(*shares: float) -> dict[Path, float]:
        return dict(zip((tusimple, own_lane, rendered), shares, strict=False))

    night = day(0.2, 0.3) | {rendered_night: 0.2, darkened: 0.1, translated: 0.2}
    held = ("--hold-out", *TUSIMPLE_HELD_OUT)
    nights = (f"night={data / 'unlabelled' / 'night'}", f"night_terms={NIGHT_TERMS}")
    translator = ("better_cyclegan", "--resume", "--data", tusimple, *held, "--set", *nights)
    return [
        _step(simulated.main, rendered, "--count", scaled(3500, simulated.PICTURES_PER_FOLDER + 10)),
        tracer("first", "", day(0.6, 0.4), 0, 3600),
        tracer("second", "first", day(0.47, 0.23, 0.3), 1, 20_000),
        tracer("tracer", "second", day(0.41, 0.28, 0.31), 2, 15_000, "learning_rate=0.002", "blur=0.05"),
        _step(simulated.main, rendered_night, "--count", scaled(500), "--seed", 2, "--night-share", 1),
        _step(night_set.main, darkened, tusimple, *held, "--ratio", min(scale, 1), "--darken"),
        _step(training.main, out / "translator", *translator, f"steps={scaled(1500)}"),
        _step(
            night_set.main,
            translated,
            *(tusimple, *held, "--ratio", min(scale, 1), "--translator", out / "translator"),
        ),
        tracer(f"tracer/{TWIN_FOLDER}", "tracer", night, 3, 500, "learning_rate=0.0002"),
    ]


def _check(args: argparse.Namespace) -> None:
    if not 0 < args.scale < math.inf:
        raise InputError("--scale must be above 0")
    for name in ("tusimple", "own_lane", "unlabelled/night"):
        if not (args.data / name).is_dir():
            raise InputError(f"{args.data / name}: no such folder")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training retrain", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, required=True, metavar="OUT")
    parser.add_argument("--scale", type=float, default=1.0, help="of every run's length; 0.001 is a trial")
    args = parser.parse_args(argv)
    if status := guarded(_check, args):
        return status
    for step in plan(args.data, args.out, args.scale):
        if not step.result.exists() and (status := step.main(step.arguments)):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
