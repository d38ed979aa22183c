"""How much a model gains from a few labelled frames of one drive.

For each count, it is fine-tuned on that many frames of the drive's first half, and scored on the second half.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import torch

from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, read_labels
from lane_perception.evaluation.scoring import score_frames, summarise
from training.commands.ending import guarded
from training.data.derived import write_derived
from training.engine.checkpoint import read_saved
from training.engine.hardware import open_hardware
from training.engine.run import Run, train


def _score_after(frames: Sequence[Label], later: Sequence[Label], args: argparse.Namespace) -> float:
    """With no frames to learn from, the score of the weights as they are."""
    steps = {"steps": str(args.steps), "learning_rate": str(args.learning_rate)}
    method = read_saved(args.init).header["method"]
    with tempfile.TemporaryDirectory() as folder, open_hardware() as hardware:
        model = method
        if frames:
            data, out = Path(folder) / "frames", Path(folder) / "run"
            write_derived(data, frames, lambda rng, image, label: image, "", 0)
            train(Run(method, [data], out, changes=steps, init=args.init), hardware)
            model = str(out)
        scored = list(score_frames(later, Detector(model, threads=1).detect, "own-lane"))
    return 100 * summarise(scored, "own-lane").get("own_lane", 0.0)


def _compare(args: argparse.Namespace) -> None:
    labels = [label for label in read_labels(args.data, "train") if fnmatchcase(label.name, args.drive)]
    earlier, later = labels[: len(labels) // 2], labels[len(labels) // 2 :]
    if not all(0 < count <= len(earlier) for count in args.counts):
        raise InputError(f"--counts must be from 1 to {len(earlier)}, half of the frames that match --drive")
    torch.set_num_threads(max(args.threads, 1))
    print(f"frames given   own-lane score on {len(later)} later frames")
    for count in [0, *args.counts]:
        chosen = [earlier[index] for index in np.linspace(0, len(earlier) - 1, count).round().astype(int)]
        print(f"{count:12}   {_score_after(chosen, later, args):.1f}", flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training few-frames", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="a labelled set, with each drive's frames in their order")
    add("--drive", default="*", metavar="PATTERN", help="the pictures of a drive that training left out")
    add("--init", type=Path, required=True, metavar="WEIGHTS", help="a shipped model's, in training/weights")
    add("--counts", type=int, nargs="+", default=[5, 20], metavar="N")
    add("--steps", type=int, default=150)
    add("--learning-rate", type=float, default=3e-4)
    add("--threads", type=int, default=2)
    return guarded(_compare, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
