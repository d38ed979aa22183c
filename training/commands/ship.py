"""Put a finished run, and the night twin in its `night` folder, into this checkout as a shipped model."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import read_labels
from lane_perception.evaluation.scoring import default_metric, score_frames, summarise
from lane_perception.files.atomic import atomic_folder
from lane_perception.inference.card import (
    CARD_FILE,
    INT8_FILE,
    NETWORK_FILE,
    SHIPPED,
    TWIN_FOLDER,
    read_card,
    read_int8,
    read_network,
)
from training import WEIGHTS_FILE
from training.commands.ending import guarded
from training.engine.checkpoint import prefixed, read_saved, write_saved

SHIPPED_WEIGHTS = Path(__file__).parents[1] / "weights"
MAX_FILE_BYTES = 4_000_000


def ship(
    run: Path, score_on: Sequence[Path], models: Path = SHIPPED, weights: Path = SHIPPED_WEIGHTS
) -> None:
    name = read_card(run).name
    _copy(run, score_on, models / name, weights / f"{name}.safetensors")
    if (run / TWIN_FOLDER).is_dir():
        _copy(run / TWIN_FOLDER, score_on, models / name / TWIN_FOLDER, weights / f"{name}-night.safetensors")


def _copy(run: Path, score_on: Sequence[Path], folder: Path, weights: Path) -> None:
    card = read_card(run)
    network = read_network(run, card)
    if len(network) > MAX_FILE_BYTES:
        raise InputError(f"{run / NETWORK_FILE}: a shipped file may have {MAX_FILE_BYTES / 1e6:g} MB at most")
    saved = read_saved(run / WEIGHTS_FILE)
    scores = {path.name: _scores(run, path) for path in score_on}
    with atomic_folder(folder) as partial:
        (partial / NETWORK_FILE).write_bytes(network)
        if int8 := read_int8(run, card):
            (partial / INT8_FILE).write_bytes(int8)
        (partial / CARD_FILE).write_text(replace(card, origin=card.origin | {"scores": scores}).to_json())
    # Kernels in 16 bits halve the file, and are exact enough to fine-tune from.
    tensors = {
        key: value.half() if value.ndim > 1 else value for key, value in saved.under("model.network.").items()
    }
    write_saved(weights, prefixed("model.network.", tensors), saved.header)


def _scores(run: Path, data: Path) -> dict[str, float]:
    labels = read_labels(data)
    metric = default_metric(labels)
    frames = list(score_frames(labels, Detector(str(run.resolve())).detect, metric))
    return {"frames": len(labels)} | {
        name: round(value, 4) for name, value in summarise(frames, metric).items()
    }


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training ship", description=__doc__)
    parser.add_argument("run", type=Path, metavar="DIR", help="the --out of a finished run")
    parser.add_argument("--score", type=Path, nargs="+", default=[], metavar="DATASET", help="for the card")
    return guarded(lambda args: ship(args.run, args.score), parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
