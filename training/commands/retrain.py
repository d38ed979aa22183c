"""Train the shipped `tracer` and `tracer_open` again. Run it again to go on after a break.

DATA holds the folders `tusimple`, `own_lane`, `unlabelled` and `drives`. The models end up in OUT/tracer and
OUT/tracer_open. They start from `training/weights/tracer-base.safetensors`, which saw only highways.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lane_perception.errors import InputError
from training import WEIGHTS_FILE
from training.commands import calibrate, materials, simulated
from training.commands import train as training
from training.commands.ending import guarded
from training.commands.ship import SHIPPED_WEIGHTS

TUSIMPLE_HELD_OUT = ("clips/0531/1492627[45]*", "clips/0601/14944535*")
HELD_OUT = (*TUSIMPLE_HELD_OUT, "yt-zaCMqlJ8GrM/*", "yt-EV_RU3SZi0E/*", "yt-P7vvrZ0fjCY/*")
OWN_LANE_TERMS = (
    "Roboflow Universe, lane-detection-segmentation version 7, by "
    "tobias-price-lane-detection-solid-and-dashed: declared CC BY 4.0. "
    "The drive winding: footage by Udacity, labels by niu-uin, MIT."
)
NIGHT_TERMS = materials.BDD_TERMS
BASE = SHIPPED_WEIGHTS / "tracer-base.safetensors"
DRIVES = ("straight.mp4", "curve.mp4", "seams.mp4", "night.mp4")
"""Those whose terms allow training on them."""
DRIVES_TERMS = "Model-labelled frames of clips from Udacity's lane-finding projects. MIT."
OPEN_DESCRIPTION = "tracer, trained without pictures that are for non-commercial use only"


class Step(NamedTuple):
    """A command, and the file that it writes last."""

    main: Callable[[Sequence[str]], int]
    arguments: list[str]
    result: Path


def _step(main: Callable[[Sequence[str]], int], out: Path, result: str, *arguments: object) -> Step:
    return Step(main, [*map(str, arguments), "--out", str(out)], out / result)


def _label(arguments: Sequence[str]) -> int:
    return subprocess.run([sys.executable, "-m", "lane_perception", "label", *arguments]).returncode


@dataclass(frozen=True)
class Rounds:
    """Makes the steps. `scale` multiplies the numbers of training steps and of rendered pictures."""

    data: Path
    out: Path
    scale: float

    def path(self, name: str) -> Path:
        """Of a data set."""
        if name in ("tusimple", "own_lane"):
            return self.data / name
        return self.out / "materials" / name if name == "streets" or "props" in name else self.out / name

    def render(self, name: str, count: int, *options: object) -> Step:
        count = max(round(count * self.scale), simulated.PICTURES_PER_FOLDER + 10)
        return _step(simulated.main, self.path(name), "labels.jsonl", "--count", count, *options)

    def train(
        self, name: str, init: Path | None, shares: Mapping[str, float], seed: int, steps: int, *settings: str
    ) -> Step:
        rendered = any(each.startswith("simulated") for each in shares)
        held_out = [*HELD_OUT, *["part-000/*"] * rendered, *["held_out/*"] * ("streets" in shares)]
        return _step(
            training.main,
            self.out / name,
            WEIGHTS_FILE,
            *("tracer", "--resume", "--seed", seed, "--hold-out", *held_out),
            *("--data", *map(self.path, shares), "--shares", *shares.values()),
            *(["--init", init] if init else []),
            *("--terms", f"own_lane={OWN_LANE_TERMS}", f"drives={DRIVES_TERMS}"),
            *("--set", f"steps={max(round(steps * self.scale), 2)}", *settings),
        )

    def calibrate(self, run: str, name: str, description: str, *sets: str) -> Step:
        held_out = [*HELD_OUT, *["held_out/*"] * ("streets" in sets)]
        data = ("--data", *map(self.path, sets), "--hold-out", *held_out)
        card = ("--name", name, "--description", description)
        return _step(calibrate.main, self.out / name, "card.json", self.out / run, *data, *card)


def plan(data: Path, out: Path, scale: float = 1.0, from_scratch: bool = False) -> list[Step]:
    rounds = Rounds(data, out, scale)
    base = out / "base" / WEIGHTS_FILE if from_scratch else BASE
    highways = {"tusimple": 0.45, "own_lane": 0.25, "simulated_highways": 0.3}
    first = {"tusimple": 0.42, "own_lane": 0.28, "simulated": 0.3}
    second = {
        "tusimple": 0.37,
        "own_lane": 0.22,
        "simulated": 0.1,
        "simulated_streets": 0.13,
        "streets": 0.13,
        "drives": 0.05,
    }
    settings = ("augmentation=streets", "blur=0.05", "learning_rate=0.0015")
    scenes = ("--unmarked-share", 0.03, "--street-share", 0.45, "--night-share", 0.2)
    streets = ("--unmarked-share", 0.03, "--street-share", 0.8, "--night-share", 0.3, "--seed", 1)
    backgrounds = ("--backgrounds", rounds.path("streets") / "train.jsonl", "--background-share", 1)
    drives = [data / "drives" / name for name in DRIVES]
    scored = ("tusimple", "own_lane", "streets")
    return [
        *[rounds.render("simulated_highways", 3500), rounds.train("base", None, highways, 0, 38_600)]
        * from_scratch,
        _step(materials.main, out / "materials", "props/TERMS.txt", data),
        rounds.render("simulated", 1500, *scenes),
        rounds.train("first", base, first, 3, 9000, *settings, f"props={rounds.path('props_open')}"),
        rounds.calibrate("first", "tracer_open", OPEN_DESCRIPTION, *scored[:2]),
        rounds.render("simulated_streets", 2000, *streets, *backgrounds),
        _step(_label, rounds.path("drives"), "labels.jsonl", *drives, "--model", out / "tracer_open"),
        rounds.train(
            "second",
            out / "first" / WEIGHTS_FILE,
            second,
            4,
            16_000,
            *settings,
            f"props={rounds.path('props')}",
        ),
        rounds.calibrate("second", "tracer", "", *scored),
    ]


def _check(args: argparse.Namespace) -> None:
    if not 0 < args.scale < math.inf:
        raise InputError("--scale must be above 0")
    for name in ("tusimple", "own_lane", "unlabelled", "drives"):
        if not (args.data / name).is_dir():
            raise InputError(f"{args.data / name}: no such folder")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training retrain", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, required=True, metavar="OUT")
    parser.add_argument("--scale", type=float, default=1.0, help="of every run's length; 0.001 is a trial")
    parser.add_argument("--from-scratch", action="store_true", help="train the base too: three more hours")
    args = parser.parse_args(argv)
    if status := guarded(_check, args):
        return status
    for step in plan(args.data, args.out, args.scale, args.from_scratch):
        if not step.result.exists() and (status := step.main(step.arguments)):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
