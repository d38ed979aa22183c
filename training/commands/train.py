"""Train a model and export it to a folder that `--model` takes."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lane_perception.errors import InputError, import_extra
from training.commands.ending import guarded

if TYPE_CHECKING:
    from training.engine.hardware import Hardware


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def _parser(epilog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m training",
        description=__doc__,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("method", help="a folder of training/methods/, such as tracer")
    add("--data", type=Path, nargs="+", required=True, metavar="DIR", help="data sets or their label files")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="gets the checkpoint, the weights and the model",
    )
    add("--preset", default="compact", help="compact (the default) or paper")
    add("--resume", action="store_true", help="go on from the checkpoint in --out, if there is one")
    add("--init", type=Path, metavar="WEIGHTS", help="start from this safetensors file")
    several = {"nargs": "+", "action": "extend", "default": []}
    for flag, kind, metavar, text in (
        ("--set", pair, "NAME=VALUE", "change fields of the preset"),
        (
            "--hold-out",
            str,
            "PATTERN",
            "validate on images whose names match (default: a tenth of the recordings)",
        ),
        (
            "--terms",
            pair,
            "SET=TEXT",
            "the credit and terms of a data set, by its folder's name, for the card",
        ),
    ):
        add(flag, type=kind, metavar=metavar, help=text, **several)  # type: ignore[arg-type]
    add("--shares", type=float, nargs="+", metavar="N", help="how often to draw from each of --data")
    add("--seed", type=int, default=0)
    add_hardware_options(parser)
    return parser


def add_hardware_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--threads", type=int, help="CPU threads for the networks (default: all cores)")
    add("--workers", type=int, help="processes that prepare batches (default: 4 with a GPU, else none)")
    add("--full-precision", action="store_true", help="use 32-bit arithmetic throughout")


@contextmanager
def started_hardware(args: argparse.Namespace) -> Iterator[tuple[Hardware, int]]:
    """Where those options say to compute, and the number of workers."""
    for name, least in (("threads", 1), ("workers", 0)):
        if getattr(args, name) is not None and getattr(args, name) < least:
            raise InputError(f"--{name} must be at least {least}")
    for module in ("torch", "onnx", "safetensors", "tensorboard"):
        import_extra(module, "training")
    import cv2
    import torch

    from training.engine.hardware import open_hardware

    cv2.setNumThreads(1)
    if args.threads:
        torch.set_num_threads(args.threads)
    with open_hardware(not args.full_precision) as hardware:
        yield hardware, 4 * (hardware.device.type == "cuda") if args.workers is None else args.workers


def _train(args: argparse.Namespace) -> None:
    if args.seed < 0:
        raise InputError("--seed must be at least 0")
    with started_hardware(args) as (hardware, workers):
        from training.engine.run import Run, describe, train

        run = Run(
            method=args.method,
            data=args.data,
            out=args.out,
            preset=args.preset,
            changes=dict(args.set),
            shares=args.shares,
            hold_out=args.hold_out,
            terms=dict(args.terms),
            seed=args.seed,
            resume=args.resume,
            init=args.init,
            workers=workers,
        )
        scores = train(run, hardware)
        if not hardware.rank:
            print(f"{args.out}: {describe(scores)}")


def main(argv: Sequence[str] | None = None, epilog: str = "") -> int:
    return guarded(_train, _parser(epilog).parse_args(argv))
