"""Score a model on labelled pictures.

DATASET is a label file or a data set's folder: the lines format, TuSimple, CULane, BDD100K, COCO, CVAT,
LabelMe, YOLO segmentation, or marking masks.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import cv2
from tqdm import tqdm

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.outputs import check_outputs, naming_outputs
from lane_perception.drawing.labels import draw_comparison
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, holds_lanes, label_files, picture_of, read_labels
from lane_perception.evaluation.formats import culane
from lane_perception.evaluation.predictions import (
    FORMATS,
    Writer,
    default_format,
    files_written,
    prediction_writer,
)
from lane_perception.evaluation.scoring import (
    METRICS,
    WORST_FRAMES,
    ScoredFrame,
    default_metric,
    score_frame,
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
    parser.add_argument(
        "--classes", nargs="+", metavar="NAME", help="those that are lane lines; for masks, values or #rrggbb"
    )
    parser.add_argument(
        "--predictions",
        type=Path,
        metavar="PATH",
        help="write the lines found as a submission; needs no labels",
    )
    parser.add_argument(
        "--format",
        choices=FORMATS,
        help="of --predictions: one JSON file, or a folder (default: the data set's own)",
    )
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.format and not args.predictions:
        raise InputError("--format needs --predictions")
    labels = read_labels(args.dataset, classes=args.classes, labelled=not args.predictions)
    layout = args.predictions and (args.format or default_format(labels, args.predictions))
    _check_outputs(args, labels, layout)
    metric = (args.metric or default_metric(labels)) if holds_lanes(labels) else None
    settings = settings_from(args)
    with naming_outputs(args.worst, args.predictions), ExitStack() as outputs:
        # What cannot be written is refused before minutes of scoring.
        folder = args.worst and outputs.enter_context(atomic_folder(args.worst))
        write = outputs.enter_context(prediction_writer(args.predictions, layout)) if layout else None
        if not metric and (folder or not write):
            raise InputError(
                f"{args.dataset}: its labels hold no lane at all, so there is nothing to score; "
                "--predictions alone writes the lines found for a benchmark's tasks"
            )
        frames = list(_scored(labels, Pipeline(settings), metric, write))
        scores = summarise(frames, metric) if metric else {}
        if metric and not scores:
            raise InputError(f"{args.dataset}: no label has a line on each side of the image's centre")
        if folder and metric:
            _draw(worst_first(frames, metric), folder)
    counted = sum(frame.terms is not None for frame in frames) if metric else len(labels)
    if write:
        print(f"Wrote the lines of {len(labels)} frames to {args.predictions}", file=sys.stderr)
    if args.json:
        print(json.dumps({"model": settings.model, "metric": metric, "frames": counted, **scores}))
    elif metric:
        print(f"{settings.model} on {counted} frames, by the {metric} metric")
        for name, score in scores.items():
            print(f"  {name.replace('_', ' '):<15}{100 * score:6.2f} %")
    return 0


def _check_outputs(args: argparse.Namespace, labels: Sequence[Label], layout: str | None) -> None:
    pictures = [picture_of(label) for label in labels]
    if args.worst:
        check_outputs({f"--worst ({name})": args.worst / name for name in _WORST_NAMES}, pictures)
    if layout:
        # Beside its picture, a prediction would replace CULane's label, or pass for one.
        beside = (picture.with_suffix(culane.SUFFIX) for picture in pictures if labels[0].layout == "culane")
        inputs = {file.resolve() for file in (*pictures, *beside, *label_files(args.dataset))}
        for file in files_written(labels, args.predictions, layout):
            if file.resolve() in inputs:
                raise InputError(f"{file}: is an input, which --predictions would write over")


def _scored(
    labels: Sequence[Label], pipeline: Pipeline, metric: str | None, write: Writer | None
) -> Iterator[ScoredFrame]:
    if write:  # TuSimple gives no credit for a slow frame, and a network's first is slow
        pipeline.find_lines(read_picture(picture_of(labels[0])))
    for label in tqdm(labels, unit="frame", disable=None, leave=False):
        image = read_picture(picture_of(label))
        size, start = (image.shape[1], image.shape[0]), time.perf_counter()
        detection = pipeline.find_lines(image)
        if write:
            write(label, [line.points for line in detection.lines], size, time.perf_counter() - start)
        if metric:
            yield score_frame(label, detection, size, metric)


def _draw(frames: Sequence[ScoredFrame], folder: Path) -> None:
    for name, frame in zip(_WORST_NAMES, frames, strict=False):
        picture = draw_comparison(read_picture(picture_of(frame.label)), frame.label.lines, frame.found)
        caption = frame.label.name.encode("ascii", "replace").decode()
        cv2.putText(picture, caption, (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (0, 255, 255))
        (folder / name).write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())
