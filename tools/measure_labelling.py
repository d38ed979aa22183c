"""How many of the lines that `lane-perception label` kept are right, by true labels that it was not shown.

    python tools/measure_labelling.py MADE TRUE [--wrong DIR]

Frames are matched by the picture that they came from, or else by their stamp. A line is right if it lies
within the own-lane score's tolerance of a true one. Where only the own lane is labelled, lines outside it
are not judged.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.console.ending import exit_code
from lane_perception.drawing.labels import draw_comparison
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, read_labels
from lane_perception.evaluation.metrics.own_lane import TOLERANCE
from lane_perception.geometry.lines import columns_at, own_pair
from lane_perception.labelling.folder import LABELS_FILE
from lane_perception.labelling.job import folder_name
from lane_perception.sources.pictures import read_picture


def judge(lines: Sequence[Array], truth: Label, width: int) -> list[str]:
    """`right`, `wrong` or `not judged`, for each line."""
    pair = own_pair(truth.lines, width)
    if pair is None:
        return ["not judged" if truth.lines or truth.own_only else "wrong"] * len(lines)
    rows = np.arange(np.floor(min(line[:, 1].min() for line in pair)), max(line[:, 1].max() for line in pair))
    left = columns_at(pair[0], rows)
    span = columns_at(pair[1], rows) - left
    known = np.isfinite(span)
    if known.sum() < 2:
        return ["not judged"] * len(lines)
    # Outer lines leave the picture early, so they are compared farther ahead than the own lane's.
    lane = np.where(span >= np.nanmax(span) / 6, span, np.nan)
    verdicts = []
    for line in lines:
        columns = columns_at(line, rows)
        across = _finite((columns - left) / lane)
        gaps = [_finite((columns - columns_at(true, rows)) / lane) for true in truth.lines]
        if any(len(gap) and abs(np.median(gap)) + gap.std() <= TOLERANCE for gap in gaps):
            verdicts.append("right")
        elif not len(across) or (truth.own_only and abs(np.median(across) - 0.5) > 1):
            verdicts.append("not judged")
        else:
            verdicts.append("wrong")
    return verdicts


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def measure(made: Path, true: Path, wrong: Path | None) -> int:
    labels = read_labels(true)
    named = {(folder_name(label.image.parent), label.image.name): label for label in labels if label.image}
    stamped = {round(label.stamp, 3): label for label in labels if label.stamp is not None}
    counts: Counter[str] = Counter()
    for entry in map(json.loads, (made / LABELS_FILE).read_text(encoding="utf-8").splitlines()):
        picture = Path(entry["image"]).parent.name, entry["source"]
        truth = named.get(picture) or stamped.get(round(entry["stamp"], 3))
        if truth is None:
            continue
        lines = [np.array(line) for line in entry["lines"]]
        verdicts = judge(lines, truth, entry["size"][0])
        counts.update([*verdicts, "frames"])
        if wrong and "wrong" in verdicts:
            wrong.mkdir(parents=True, exist_ok=True)
            drawn = draw_comparison(read_picture(made / entry["image"]), truth.lines, lines)
            cv2.imwrite(str(wrong / entry["image"].replace("/", "-")), drawn)
    judged = counts["right"] + counts["wrong"]
    if not judged:
        raise InputError(f"{true}: labels none of the frames in {made}")
    print(
        f"{counts['right']} of {judged} lines are right ({counts['right'] / judged:.1%}), "
        f"in {counts['frames']} frames; {counts['not judged']} more could not be judged"
    )
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("made", type=Path, metavar="MADE", help="the folder that `label` wrote")
    parser.add_argument("true", type=Path, metavar="TRUE", help="the true labels")
    parser.add_argument("--wrong", type=Path, metavar="DIR", help="draw the frames with a wrong line there")
    args = parser.parse_args()
    return exit_code("measure_labelling", lambda: measure(args.made, args.true, args.wrong))


if __name__ == "__main__":
    sys.exit(main())
