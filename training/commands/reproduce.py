"""Train and score the rows of a paper's tables, and print them beside the published figures.

Run it again to go on after a break, or to add seeds or rows.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from lane_perception.errors import InputError
from training.commands.ending import guarded
from training.commands.train import add_hardware_options, pair, started_hardware
from training.reproduction.frames import Frames, open_frames
from training.reproduction.ledger import Ledger
from training.reproduction.study import Study, setups
from training.reproduction.table import Table, render

PAPERS = ("better_cyclegan", "el_gan", "geometric", "lane_gan", "ripple_gan")
MAX_SCALE = 1000


def _chosen(paper: ModuleType, layout: str, wanted: Sequence[str]) -> tuple[list[Table], list[str]]:
    """The tables of this data set, or all if it is none of the paper's; and the keys of the rows to score."""
    tables = [table for table in paper.TABLES if table.data == layout] or paper.TABLES
    keys = list(dict.fromkeys(row.key for table in tables for row in table.rows))
    if unknown := [key for key in wanted if key not in keys]:
        raise InputError(f"--rows {unknown[0]}: must be one of {', '.join(keys)}")
    return tables, [key for key in keys if not wanted or key in wanted]


def _options(args: argparse.Namespace) -> dict[str, Any]:
    """What the scores depend on, besides the seed."""
    options = {key: getattr(args, key) for key in ("paper", "preset", "scale", "hold_out", "test_only")}
    return options | {
        "data": args.data.resolve(),
        "test": args.test and args.test.resolve(),
        "init": sorted(path.resolve() for path in args.init),
        "set": dict(args.set),
    }


def _heading(args: argparse.Namespace, frames: Frames, seeds: Sequence[int]) -> str:
    lines = [
        f"ours: preset {args.preset} at scale {args.scale:g}, trained on {len(frames.data.train)} frames of "
        f"{frames.data.name}, with {len(frames.test)} test frames.",
        f"Seeds {', '.join(map(str, seeds))}: the mean, and +- the standard deviation if there are several.",
    ]
    if args.set:
        lines.append(f"Changed: {' '.join(map('='.join, args.set))}")
    if args.init:
        lines.append(
            f"Started from {', '.join(map(str, args.init))}, whose own training counts in every row."
        )
    return "\n".join(
        [*lines, "paper: as published, at full size on the whole data set that each table names."]
    )


def _reproduce(args: argparse.Namespace) -> None:
    seeds = list(dict.fromkeys(args.seeds))
    if min(seeds) < 0 or not 0 < args.scale <= MAX_SCALE:
        raise InputError(f"--seeds must be at least 0, and --scale above 0 and at most {MAX_SCALE}")
    paper = importlib.import_module(f"training.reproduction.papers.{args.paper}")
    frames = open_frames(args.data, args.hold_out, args.test, args.test_only)
    if any(label.own_only for label in frames.test) and not hasattr(paper, "SCORES_OWN_LANES"):
        raise InputError(f"{args.test or args.data}: {args.paper}'s measures need all lines labelled")
    tables, rows = _chosen(paper, frames.layout, args.rows)
    presets = dict.fromkeys(paper.METHODS, args.preset)
    if "resa" in presets and (args.preset, frames.layout) == ("paper", "culane"):
        presets["resa"] = "culane"
    methods = setups(presets, args.scale, dict(args.set), args.init)
    out = args.out or Path("runs") / f"reproduce_{args.paper}"
    memory: dict[str, Any] = {}
    with started_hardware(args) as (hardware, workers):
        if hardware.ranks > 1:
            raise InputError("reproduce runs in one process; give each GPU seeds and an --out of its own")
        ledger = Ledger(out, _options(args))
        for seed in seeds:
            study = Study(frames, methods, seed, out / f"seed-{seed}", ledger, hardware, workers, memory)
            for row in rows:
                if row not in ledger.scores(seed):
                    ledger.note(seed, row, paper.score(study, row))
    printed = (render(table, [ledger.scores(seed) for seed in seeds]) for table in tables)
    print(_heading(args, frames, seeds), *filter(None, printed), sep="\n\n")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training reproduce", description=__doc__)
    add = parser.add_argument
    add("paper", type=lambda name: name.lower().replace("-", "_"), choices=PAPERS)
    add(
        "--data", type=Path, required=True, metavar="DIR", help="TuSimple, CULane, KITTI road, or your labels"
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="gets the runs and results.json (default: runs/reproduce_PAPER)",
    )
    add(
        "--preset",
        choices=("compact", "paper"),
        default="compact",
        help="paper wants a GPU (default: compact)",
    )
    add("--seeds", type=int, nargs="+", default=[0], metavar="N", help="each row is trained once for each")
    add("--scale", type=float, default=1.0, help="of every stage's length; 0.001 is a trial")
    add("--test", type=Path, metavar="DIR", help="the frames to score (default: the test split of --data)")
    for flag, kind, metavar, text in (
        ("--rows", str, "KEY", "only these rows; the tables print the keys in brackets"),
        ("--set", pair, "[METHOD.]NAME=VALUE", "change fields of the presets; --scale leaves these alone"),
        ("--init", Path, "WEIGHTS", "start a method from these weights, and not from nothing"),
        ("--hold-out", str, "PATTERN", "do not train on images whose names match"),
        ("--test-only", str, "PATTERN", "score only the test images whose names match"),
    ):
        add(flag, type=kind, metavar=metavar, help=text, nargs="+", action="extend", default=[])
    add_hardware_options(parser)
    return guarded(_reproduce, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
