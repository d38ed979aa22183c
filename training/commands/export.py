"""Make a model folder from stored weights or a checkpoint, with no training."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lane_perception.detection.preprocess import preprocess
from lane_perception.errors import InputError
from training import WEIGHTS_FILE
from training.commands.ending import guarded
from training.data.pool import ScenePool, open_data
from training.engine.checkpoint import prefixed, read_saved, write_saved
from training.engine.export import export
from training.engine.recipes import stored_method


def export_weights(weights: Path, data: Sequence[Path], out: Path) -> None:
    """`data` gives the pictures on which the export is checked, and which set an 8-bit form's ranges."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists; give a new folder")
    saved = read_saved(weights / WEIGHTS_FILE if weights.is_dir() else weights)
    method = stored_method(saved)
    if average := saved.under("average."):
        method.network.load_state_dict(average)
    origin = {key: value for key, value in saved.header.items() if key not in ("scaler", "version")}
    pool, rng = ScenePool(open_data(data, None, ()), method.preset.width), np.random.default_rng(0)
    example = preprocess(pool.draw(rng).image, method.preset.size, method.normalisation)
    calibration = [method.example(rng, pool)["image"] for _ in range(method.preset.int8_frames)]
    export(method.network, replace(method.card(), origin=origin), out, example, calibration)
    write_saved(out / WEIGHTS_FILE, prefixed("model.", method.state_dict()), origin)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training export", description=__doc__)
    add = parser.add_argument
    add("weights", type=Path, metavar="WEIGHTS", help="a safetensors file, or the --out of a finished run")
    add("--data", type=Path, nargs="+", required=True, metavar="DIR", help="data sets like the run's")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder for the model and its weights")
    return guarded(lambda args: export_weights(args.weights, args.data, args.out), parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
