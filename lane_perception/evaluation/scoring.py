"""Runs a detector over labelled pictures and sums up one metric."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of
from lane_perception.evaluation.metrics import area, culane, own_lane, tusimple
from lane_perception.evaluation.metrics.ignored import mostly_inside
from lane_perception.geometry.lines import Detection
from lane_perception.sources.pictures import read_picture

METRICS = ("tusimple", "culane", "own-lane", "area")
WORST_FRAMES = 12
"""How many of them are shown."""


@dataclass(frozen=True, eq=False)
class ScoredFrame:
    label: Label
    found: list[Array]
    terms: tuple[float, ...] | None
    """What the metric adds up over frames; None if it does not count this frame."""


def default_metric(labels: Sequence[Label]) -> str:
    return "own-lane" if labels[0].layout == "lines" else labels[0].layout


def score_frames(
    labels: Iterable[Label], detect: Callable[[Image], Detection], metric: str
) -> Iterator[ScoredFrame]:
    for label in labels:
        image = read_picture(picture_of(label))
        yield score_frame(label, detect(image), (image.shape[1], image.shape[0]), metric)


def score_frame(label: Label, detection: Detection, size: tuple[int, int], metric: str) -> ScoredFrame:
    found = [line.points for line in detection.lines]
    if label.own_only and metric != "own-lane":
        raise InputError(
            f"{label.name}: only its own lane is labelled, so use --metric own-lane, not {metric}"
        )
    if metric == "area":
        if detection.area is None:
            raise InputError(
                "this model gives no lane area; --metric area needs one that does, such as geometric"
            )
        return ScoredFrame(label, found, area.count_pixels(label.lines, detection.area, size, label.ignored))
    counted, terms = found, _line_terms(label, found, size, metric)
    # A line in an ignored region is left out, unless it is the one that finds a labelled line.
    for doubtful in (line for line in found if mostly_inside(line, label.ignored)):
        others = [line for line in counted if line is not doubtful]
        without = _line_terms(label, others, size, metric)
        if terms and without and _finds(without, metric) >= _finds(terms, metric):
            counted, terms = others, without
    return ScoredFrame(label, found, terms)


def _line_terms(
    label: Label, found: Sequence[Array], size: tuple[int, int], metric: str
) -> tuple[float, ...] | None:
    if metric == "own-lane":
        hit = own_lane.own_lane_hit(label.lines, found, size[0])
        return None if hit is None else (float(hit),)
    if metric == "tusimple":
        rows = np.arange(160, 720, 10) * size[1] / 720 if label.rows is None else label.rows
        return tusimple.score_frame(label.lines, found, rows, size[0], keep_gaps=label.rows is not None)
    return culane.count_frame(label.lines, found, size)


def _finds(terms: tuple[float, ...], metric: str) -> float:
    """Grows with the labelled lines that were found."""
    return -terms[2] if metric == "tusimple" else terms[0]


def summarise(frames: Sequence[ScoredFrame], metric: str) -> dict[str, float]:
    """Scores as shares from 0 to 1, the headline one first; none if no frame counts."""
    terms = np.array([frame.terms for frame in frames if frame.terms is not None], dtype=float)
    if not len(terms):
        return {}
    if metric == "own-lane":
        return {"own_lane": float(terms.mean())}
    if metric == "tusimple":
        return dict(zip(tusimple.FrameScore._fields, terms.mean(axis=0).tolist(), strict=True))
    hits, false, missed = terms.sum(axis=0).tolist()
    scores = {
        "f1": 2 * hits / max(2 * hits + false + missed, 1),
        "precision": hits / max(hits + false, 1),
        "recall": hits / max(hits + missed, 1),
    }
    return {"iou": hits / max(hits + false + missed, 1), **scores} if metric == "area" else scores


def worst_first(frames: Iterable[ScoredFrame], metric: str) -> list[ScoredFrame]:
    counted = [frame for frame in frames if frame.terms is not None]
    return sorted(counted, key=lambda frame: next(iter(summarise([frame], metric).values())))
