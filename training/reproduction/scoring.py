"""Runs a trained network over test frames, on the trainer's device, and sums up its lines' scores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from torch import nn
from tqdm import tqdm

from lane_perception.arrays import Array, Image
from lane_perception.detection.detector import LineFinder
from lane_perception.evaluation.datasets import Label, picture_of
from lane_perception.evaluation.scoring import ScoredFrame, score_frame, summarise
from lane_perception.geometry.lines import Detection
from lane_perception.sources.pictures import read_picture
from training.engine.export import run_network
from training.engine.method import Method
from training.reproduction.table import Column, Scores

TUSIMPLE_COLUMNS = (
    Column("Accuracy (%)", "accuracy", 100, 2),
    Column("FP", "false_positive"),
    Column("FN", "false_negative"),
)
CULANE_TITLES = {
    "normal": "Normal",
    "crowd": "Crowded",
    "night": "Night",
    "noline": "No line",
    "shadow": "Shadow",
    "arrow": "Arrow",
    "hlight": "Dazzle light",
    "curve": "Curve",
}
CULANE_COLUMNS = (
    *(Column(title, f"{category}/f1", 100, 1) for category, title in CULANE_TITLES.items()),
    Column("Crossroad (FP)", "cross/false_lines", 1, 0),
    Column("Total", "total/f1", 100, 1),
)


class Look(NamedTuple):
    """What a network made of one frame."""

    label: Label
    size: tuple[int, int]
    detection: Detection
    outputs: Sequence[Array]

    def scored(self, metric: str) -> ScoredFrame:
        return score_frame(self.label, self.detection, self.size, metric)


def looks(
    method: Method[Any],
    labels: Sequence[Label],
    change: Callable[[Image, Label], Image] | None = None,
    network: nn.Module | None = None,
    **options: Any,
) -> Iterator[Look]:
    """`change` alters each picture first; `network` replaces the method's own, `options` the decoder's."""
    card = method.card()
    outputs: list[Array] = []

    def run(batch: Array) -> list[Array]:
        outputs[:] = run_network(network or method.network, batch)
        return outputs

    finder = LineFinder(replace(card, options=card.options | options), run)
    for label in tqdm(labels, "scoring", unit="frame", disable=None, leave=False):
        image = read_picture(picture_of(label))
        detection = finder.detect(change(image, label) if change else image)
        yield Look(label, (image.shape[1], image.shape[0]), detection, [output[0] for output in outputs])


def line_scores(seen: Iterator[Look], metric: str) -> Scores:
    return summarise([look.scored(metric) for look in seen], metric)


def culane_scores(frames: Sequence[ScoredFrame], groups: Mapping[str, set[str]]) -> Scores:
    """Each group's F1, and its false lines, which are all that crossroads have: they hold no lane."""
    scores = {}
    for group, names in groups.items():
        members = [frame for frame in frames if frame.label.name in names]
        scores[f"{group}/f1"] = summarise(members, "culane")["f1"]
        scores[f"{group}/false_lines"] = float(sum(frame.terms[1] for frame in members if frame.terms))
    return scores
