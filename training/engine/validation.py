"""Scores a network on the frames kept apart, through the same code that serves it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from torch import nn

from lane_perception.arrays import Image
from lane_perception.detection.detector import LineFinder
from lane_perception.drawing.labels import draw_comparison
from lane_perception.evaluation.scoring import default_metric, score_frames, summarise
from lane_perception.inference.card import ModelCard
from lane_perception.sources.pictures import read_picture
from training.data.pool import DataSet
from training.engine.export import run_network

MAX_FRAMES = 200
"""Of each data set, evenly spread."""

Validation = tuple[dict[str, float], dict[str, Image]]
"""Scores and sample pictures, by name."""


def validate_detector(network: nn.Module, card: ModelCard, sets: Sequence[DataSet]) -> Validation:
    finder = LineFinder(card, partial(run_network, network))
    scores: dict[str, float] = {}
    pictures = {}
    for data in sets:
        labels = data.validation[:: len(data.validation) // MAX_FRAMES + 1]
        if not labels:
            continue
        metric = default_metric(labels)
        frames = list(score_frames(labels, finder.detect, metric))
        scores |= {f"{data.name}/{key}": value for key, value in summarise(frames, metric).items()}
        shown = frames[len(frames) // 2]
        assert shown.label.image is not None
        pictures[data.name] = draw_comparison(read_picture(shown.label.image), shown.label.lines, shown.found)
    return scores, pictures
