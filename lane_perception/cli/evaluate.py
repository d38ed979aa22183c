"""Score a model on labelled pictures.

DATASET is a TuSimple label file, a CULane list, a file in the lines format, or a folder that holds one.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import cv2
from tqdm import tqdm

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.outputs import check_outputs, naming_outputs
from lane_perception.drawing.labels import draw_comparison
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import picture_of, read_labels
from lane_perception.evaluation.scoring import (
    METRICS,
    WORST_FRAMES,
    ScoredFrame,
    default_metric,
    score_frames,
    summarise,
    worst_first,
)
from lane_perception.files.atomic import atomic_folder
from lane_perception.pipeline import Pipeline
from lane_perception.sources.pictures import read_picture

_WORST_NAMES = [f"worst-{rank + 1:02}.jpg" for rank in range(WORST_FRAMES)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", type=Path, metavar="DATASET")
    parser.add_argument("--metric", choices=METRICS, help="default: the data set's own, or else own-lane")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with scores from 0 to 1")
    parser.add_argument(
        "--worst", type=Path, metavar="DIR", help=f"draw the {WORST_FRAMES} worst frames into this folder"
    )
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    labels = read_labels(args.dataset)
    pictures = [picture_of(label) for label in labels]
    metric = args.metric or default_metric(labels)
    settings = settings_from(args)
    if args.worst:
        drawn = [args.worst / name for name in _WORST_NAMES]
        check_outputs({f"--worst ({file.name})": file for file in drawn}, pictures)
    # A folder that cannot be written is refused before minutes of scoring.
    with atomic_folder(args.worst) if args.worst else nullcontext() as folder:
        progress = tqdm(labels, unit="frame", disable=None, leave=False)
        frames = list(score_frames(progress, Pipeline(settings).find_lines, metric))
        scores = summarise(frames, metric)
        if not scores:
            raise InputError(f"{args.dataset}: no label has a line on each side of the image's centre")
        if folder:
            with naming_outputs(args.worst):
                _draw(worst_first(frames, metric), folder)
    counted = sum(frame.terms is not None for frame in frames)
    if args.json:
        print(json.dumps({"model": settings.model, "metric": metric, "frames": counted, **scores}))
    else:
        print(f"{settings.model} on {counted} frames, by the {metric} metric")
        for name, score in scores.items():
            print(f"  {name.replace('_', ' '):<15}{100 * score:6.2f} %")
    return 0


def _draw(frames: Sequence[ScoredFrame], folder: Path) -> None:
    for name, frame in zip(_WORST_NAMES, frames, strict=False):
        picture = draw_comparison(read_picture(picture_of(frame.label)), frame.label.lines, frame.found)
        caption = frame.label.name.encode("ascii", "replace").decode()
        cv2.putText(picture, caption, (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (0, 255, 255))
        (folder / name).write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())
