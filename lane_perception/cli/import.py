"""Make a model folder of a published lane detector's ONNX file. `--model FOLDER` then uses it.

The family, and with it the input's levels and crop, is told from the network's outputs if `--as` is left out.
"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path

import cv2

from lane_perception.console.outputs import naming_outputs
from lane_perception.drawing.labels import draw_comparison
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_folder
from lane_perception.importing import trial
from lane_perception.importing.families import ALIASES, FAMILIES
from lane_perception.importing.job import Wishes, import_network
from lane_perception.importing.line_families import DATA_SETS
from lane_perception.inference.card import (
    CARD_FILE,
    CHANNEL_ORDERS,
    MAX_INPUT_SIDE,
    MAX_LEVEL,
    MAX_TOP,
    NETWORK_FILE,
    ModelCard,
    shipped_models,
)
from lane_perception.sources.pictures import read_picture

CHECK_FILE = "check.jpg"
_LEAST_MERIT = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE.onnx")
    parser.add_argument(
        "--as", dest="family", type=_family, choices=sorted(FAMILIES), help="clrnet also reads CLRerNet"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER", help="the new model folder")
    parser.add_argument(
        "--check", type=Path, metavar="PICTURE", help=f"draw what it finds there, as FOLDER/{CHECK_FILE}"
    )
    add = parser.add_argument_group("if the network was not trained as its family's authors did").add_argument
    add("--trained-on", type=str.lower, choices=DATA_SETS, help="sets the top crop and the anchors")
    add("--size", type=_size, metavar="WxH", help="the input's size, if the file leaves it open")
    add("--channels", type=str.lower, choices=CHANNEL_ORDERS, help="their order in the input")
    level, scale = _within(-MAX_LEVEL, MAX_LEVEL), _within(1 / MAX_LEVEL, MAX_LEVEL)
    add("--mean", type=level, nargs=3, metavar="LEVEL", help="taken off each channel's levels of 0 to 255")
    add("--deviation", type=scale, nargs=3, metavar="LEVEL", help="what they are then divided by")
    add("--top", type=_within(0, MAX_TOP), metavar="SHARE", help="of the height, cut off above")
    add("--letterbox", action=argparse.BooleanOptionalAction, help="pad the picture, and do not stretch it")
    add("--output", metavar="NAME", help="for mask: the output that holds the lines")
    add("--classes", type=int, nargs="+", default=(), metavar="N", help="for mask: those that are lines")


def run(args: argparse.Namespace) -> int:
    for name in (CARD_FILE, NETWORK_FILE, CHECK_FILE):
        if (args.out / name).exists():
            raise InputError(f"{args.out}: holds a {name} already; give --out a new folder")
    picture = read_picture(args.check) if args.check else None
    given = {field.name: getattr(args, field.name) for field in fields(Wishes)}
    given |= {key: tuple(value) for key, value in given.items() if type(value) is list}
    card, network, finder = import_network(args.file, Wishes(**given))
    merit = trial.merit(finder.detect(trial.road()[0]).lines)
    card = replace(card, name=args.out.resolve().name)
    files = {NETWORK_FILE: network, CARD_FILE: card.to_json().encode()}
    report = [f"{args.out}: {card.description}, as {card.origin['family']}", f"input: {_feeding(card)}"]
    if picture is not None:
        lines = [line.points for line in finder.detect(picture).lines]
        files[CHECK_FILE] = cv2.imencode(".jpg", draw_comparison(picture, [], lines))[1].tobytes()
        report.append(f"lines found in {args.check}: {len(lines)}, drawn in {args.out / CHECK_FILE}")
    with naming_outputs(args.out), atomic_folder(args.out) as folder:
        for name, content in files.items():
            (folder / name).write_bytes(content)
    model = f"./{args.out}" if str(args.out) in shipped_models() else args.out
    print(*report, f"use it with --model {model}", sep="\n")
    if merit < _LEAST_MERIT:
        print(
            "warning: it misses the lane on a simulated road; try --check on a picture of yours, and compare"
            " the input above with the network's training",
            file=sys.stderr,
        )
    return 0


def _feeding(card: ModelCard) -> str:
    mean, deviation = (" ".join(f"{level:.4g}" for level in levels) for levels in (card.mean, card.deviation))
    data = card.origin["trained_on"]
    return (
        f"{card.size[0]}x{card.size[1]} {card.channels}, mean {mean}, deviation {deviation}, "
        f"{'letterboxed' if card.letterbox else 'stretched'}"
        + (f", without the top {card.top:.0%}" if card.top else "")
        + (f", taken to be trained on {data}" if data in DATA_SETS else "")
    )


def _family(word: str) -> str:
    return ALIASES.get(word.lower(), word.lower())


def _size(word: str) -> tuple[int, int]:
    sides = re.fullmatch(r"(\d{1,9})x(\d{1,9})", word.lower())
    if not sides or not all(16 <= int(side) <= MAX_INPUT_SIDE for side in sides.groups()):
        raise argparse.ArgumentTypeError(f"{word!r} is not WIDTHxHEIGHT, each from 16 to {MAX_INPUT_SIDE}")
    return int(sides[1]), int(sides[2])


def _within(least: float, most: float) -> Callable[[str], float]:
    def number(word: str) -> float:
        if not least <= float(word) <= most:
            raise argparse.ArgumentTypeError(f"{word} is outside {least:g} to {most:g}")
        return float(word)

    return number
