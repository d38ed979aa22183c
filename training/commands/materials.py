"""Make the street set and the real vehicles that `retrain` learns from, out of `training/labels` and DATA.

OUT gets `streets` (a labelled set), `props` (real vehicles and bonnets) and `props_open` (those of them that
are not from BDD100K). Nothing of a held-out street frame goes into the props.
"""

from __future__ import annotations

import argparse
import json
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_folder
from lane_perception.sources.pictures import read_picture
from training.commands.ending import guarded
from training.data.credit import TERMS_FILE
from training.data.props import BONNETS, VEHICLES, cut_out

LABELS = Path(__file__).parents[1] / "labels"
BDD_TERMS = "BDD100K, Berkeley DeepDrive. Educational, research and not-for-profit use."
_TUSIMPLE_TERMS = "Vehicles cut from TuSimple's train split, whose images state no terms of their own."
_BONNET_MARGIN, _LEAST_BONNET = 15, 60


def _entries(name: str) -> list[dict[str, Any]]:
    return [json.loads(row) for row in (LABELS / name).read_text(encoding="utf-8").splitlines()]


def _write_streets(pictures: Path, out: Path, streets: Sequence[dict[str, Any]]) -> None:
    rows: dict[bool, list[str]] = {False: [], True: []}
    for entry in streets:
        name = f"{'held_out' if entry['held_out'] else 'train'}/{entry['image']}"
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(pictures / entry["image"], out / name)
        rows[entry["held_out"]].append(json.dumps(entry | {"image": name}) + "\n")
    for name, chosen in {
        "labels": rows[False] + rows[True],
        "train": rows[False],
        "held_out": rows[True],
    }.items():
        (out / f"{name}.jsonl").write_text("".join(chosen), encoding="utf-8")
    (out / TERMS_FILE).write_text(f"{BDD_TERMS} The lines are model-labelled.\n", encoding="utf-8")


def _write_props(out: Path, terms: str, **kinds: Sequence[Array]) -> None:
    for kind, pictures in kinds.items():
        (out / kind).mkdir(parents=True)
        for index, picture in enumerate(pictures):
            (out / kind / f"{index:03}.png").write_bytes(cv2.imencode(".png", picture)[1].tobytes())
    (out / TERMS_FILE).write_text(f"{terms}\n", encoding="utf-8")


def _run(args: argparse.Namespace) -> None:
    if args.out.is_dir() and any(args.out.iterdir()):
        raise InputError(f"{args.out}: is not empty; choose another --out")
    streets, pictures = _entries("streets.jsonl"), args.data / "unlabelled"
    held_out = {f"unlabelled/{entry['image']}" for entry in streets if entry["held_out"]}
    vehicles = [
        (entry["image"], cut_out(read_picture(args.data / entry["image"]), np.array(entry["outline"])))
        for entry in _entries("vehicles.jsonl")
        if entry["image"] not in held_out
    ]
    bottoms = [
        read_picture(pictures / entry["image"])[entry["bonnet"] + _BONNET_MARGIN :]
        for entry in streets
        if not entry["held_out"]
    ]
    bonnets = [
        cv2.resize(bottom, None, fx=0.3, fy=0.3, interpolation=cv2.INTER_AREA)
        for bottom in bottoms
        if len(bottom) >= _LEAST_BONNET
    ]
    with atomic_folder(args.out) as out:
        _write_streets(pictures, out / "streets", streets)
        free = [piece for name, piece in vehicles if name.startswith("tusimple/")]
        _write_props(out / "props_open", _TUSIMPLE_TERMS, **{VEHICLES: free})
        every = {VEHICLES: [piece for _, piece in vehicles], BONNETS: bonnets}
        _write_props(out / "props", f"{_TUSIMPLE_TERMS} Vehicles and bonnets cut from {BDD_TERMS}", **every)
    print(f"{args.out}: {len(streets)} street frames, {len(vehicles)} vehicles, {len(bonnets)} bonnets")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training materials", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, required=True, metavar="OUT")
    return guarded(_run, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
