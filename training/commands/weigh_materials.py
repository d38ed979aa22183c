"""Measure what each kind of material buys `tracer`: a short run with none, and one with each alone.

Run it after `retrain`, with the same DATA and OUT. Scores are in per cent, on held-out frames in four views.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from training.commands.ending import guarded
from training.commands.retrain import BASE, HELD_OUT, Rounds, Step
from training.data.pool import DataSet, open_data
from training.engine.verdicts import held_out_views, verdicts

SCORED = ("tusimple", "own_lane", "streets")


def _trials(rounds: Rounds, steps: int) -> dict[str, Step]:
    def trial(name: str, added: dict[str, float], *settings: str) -> tuple[str, Step]:
        shares = {"tusimple": 0.45, "own_lane": 0.3} | added
        common = ("learning_rate=0.001", "int8_frames=0")
        return name, rounds.train(f"trials/{name}", BASE, shares, 0, steps, *common, *settings)

    return dict(
        [
            trial("none", {}),
            trial("streets", {"streets": 0.2}),
            trial("props", {}, "augmentation=streets", f"props={rounds.path('props')}"),
            trial("simulated", {"simulated_streets": 0.25}),
            trial("drives", {"drives": 0.15}),
        ]
    )


def measure(model: str, data: DataSet) -> tuple[float, float]:
    """The own-lane score, and the share of the found lines that are not real."""
    detector = Detector(model, threads=1)
    hits: list[bool | None] = []
    real: list[bool | None] = []
    for _, scene in held_out_views(data):
        found = [line.points for line in detector.detect(scene.image).lines]
        hits.append(own_lane_hit(scene.lines, found, scene.size[0]))
        real += verdicts(scene, found)
    hit, true = (fmean([each for each in column if each is not None] or [0]) for column in (hits, real))
    return hit, 1 - true


def _run(args: argparse.Namespace) -> None:
    rounds = Rounds(args.data, args.out, 1.0)
    if not rounds.path("drives").is_dir():
        raise InputError(f"{args.out}: lacks what `python -m training retrain` makes; run that first")
    trials = _trials(rounds, args.steps)
    for name, step in trials.items():
        if not step.result.exists() and step.main(step.arguments):
            raise InputError(f"the run {name} failed")
    sets = open_data([rounds.path(name) for name in SCORED], None, [*HELD_OUT, "held_out/*"])
    print(f"{'own lane, false lines':<24}" + "".join(f"{name:>14}" for name in SCORED))
    for name, step in trials.items():
        scores = (measure(str(step.result.parent.resolve()), data) for data in sets)
        print(f"{name:<24}" + "".join(f"{100 * hit:8.1f}{100 * false:6.1f}" for hit, false in scores))


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training weigh-materials", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, required=True, metavar="OUT")
    parser.add_argument("--steps", type=int, default=300, help="of each run")
    return guarded(_run, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
