"""Make a model folder of a checkpoint that the authors of ERFNet for lanes, or of RESA, publish.

The checkpoint is known by its layers' names. Only its tensors are read; no code in it is run.
"""

from __future__ import annotations

import argparse
import hashlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_folder
from training import WEIGHTS_FILE
from training.commands.ending import guarded
from training.engine.checkpoint import prefixed, write_saved
from training.engine.export import export
from training.engine.method import Method
from training.engine.recipes import build_method
from training.methods.erfnet.published import copy_erfnet, is_erfnet
from training.methods.resa.published import copy_resa, is_resa, resa_settings
from training.parts.foreign import read_foreign


def converted(tensors: Mapping[str, Tensor]) -> tuple[Method[Any], str]:
    """Our method with these weights, and the name of its preset. Raises ValueError if they fit none."""
    if is_resa(tensors):
        name, copy, (preset, changes) = "resa", copy_resa, resa_settings(tensors)
    elif is_erfnet(tensors):
        name, copy, preset, changes = "erfnet", copy_erfnet, "paper", {}
        if "lane_exist.linear1.weight" not in tensors:
            raise ValueError(
                "is an ERFNet with no lane branch; train erfnet from it by --set pretrained=FILE"
            )
    else:
        raise ValueError(f"has the layers of neither ERFNet nor RESA; its first is {next(iter(tensors))!r}")
    method: Any = build_method(name, preset, changes)
    copy(method.network, tensors)
    return method, preset


def _import(args: argparse.Namespace) -> None:
    if args.out.is_dir() and any(args.out.iterdir()):
        raise InputError(f"{args.out}: is not empty; choose another --out")
    try:
        method, preset = converted(read_foreign(args.checkpoint))
    except ValueError as error:
        raise InputError(f"{args.checkpoint}: {error}") from error
    sha256 = hashlib.sha256(args.checkpoint.read_bytes()).hexdigest()
    origin = {
        "method": method.name,
        "preset": preset,
        "settings": asdict(method.preset),
        "data": [{"name": args.checkpoint.name, "sha256": sha256, "terms": args.terms}],
    }
    width, height = method.preset.size
    with atomic_folder(args.out) as folder:
        grey = np.zeros((3, height, width), np.float32)
        export(method.network, replace(method.card(), origin=origin), folder, grey)
        write_saved(folder / WEIGHTS_FILE, prefixed("model.", method.state_dict()), origin)
    print(f"{args.out}: {method.name}, preset {preset}; give it to --model, or its {WEIGHTS_FILE} to --init")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training import", description=__doc__)
    parser.add_argument("checkpoint", type=Path, metavar="FILE", help="a .pth or .tar file of PyTorch's")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--terms", default="not stated", metavar="TEXT", help="its credit and terms, for the card"
    )
    return guarded(_import, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
