"""Runs a detector over labelled pictures and sums up one metric."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import MAX_LINES, Label, load_mask, picture_of
from lane_perception.evaluation.formats.strands import lines_along, strands_of
from lane_perception.evaluation.formats.tusimple import sampled_rows
from lane_perception.evaluation.metrics import area, culane, own_lane, paint, tusimple
from lane_perception.evaluation.metrics.ignored import mostly_inside
from lane_perception.geometry.lines import Detection
from lane_perception.sources.pictures import read_picture

METRICS = ("tusimple", "culane", "own-lane", "area", "paint")
WORST_FRAMES = 12
"""How many of them are shown."""


@dataclass(frozen=True, eq=False)
class ScoredFrame:
    label: Label
    found: list[Array]
    terms: tuple[float, ...] | None
    """What the metric adds up over frames; None if it does not count this frame."""


def default_metric(labels: Sequence[Label]) -> str:
    if labels[0].mask:
        return "paint"
    return labels[0].layout if labels[0].layout in METRICS else "own-lane"


def score_frames(
    labels: Iterable[Label], detect: Callable[[Image], Detection], metric: str
) -> Iterator[ScoredFrame]:
    for label in labels:
        image = read_picture(picture_of(label))
        yield score_frame(label, detect(image), (image.shape[1], image.shape[0]), metric)


def score_frame(label: Label, detection: Detection, size: tuple[int, int], metric: str) -> ScoredFrame:
    found = [line.points for line in detection.lines]
    if label.mask or metric == "paint":
        return _score_on_mask(label, found, size, metric)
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
    if metric == "own-lane":
        return _score_own_lane(label, found, size)
    counted, terms = found, _line_terms(label, found, size, metric)
    # A line in an ignored region is left out, unless it is the one that finds a labelled line.
    for doubtful in (line for line in found if mostly_inside(line, label.ignored)):
        others = [line for line in counted if line is not doubtful]
        without = _line_terms(label, others, size, metric)
        if _finds(without, metric) >= _finds(terms, metric):
            counted, terms = others, without
    return ScoredFrame(label, found, terms)


def _score_on_mask(label: Label, found: list[Array], size: tuple[int, int], metric: str) -> ScoredFrame:
    """The frame's label gains lines along the paint."""
    if not label.mask:
        raise InputError(f"{label.name}: --metric paint needs masks for labels")
    if metric not in ("paint", "own-lane"):
        raise InputError(
            f"{label.name}: a mask does not say how far lines run, so use --metric paint or own-lane"
        )
    painted, known = (
        cv2.resize(mask.astype(np.uint8) * 255, size, interpolation=cv2.INTER_LINEAR) > 127
        for mask in load_mask(label)
    )
    longest = sorted(strands_of(painted), key=lambda strand: -len(strand.rows))[:MAX_LINES]
    label = replace(label, lines=tuple(lines_along(longest, size)))
    if metric == "paint":
        return ScoredFrame(label, found, paint.count_frame(painted, known, found))
    return _score_own_lane(label, found, size)


def _score_own_lane(label: Label, found: list[Array], size: tuple[int, int]) -> ScoredFrame:
    hit = own_lane.own_lane_hit(label.lines, found, size[0], label.ignored)
    return ScoredFrame(label, found, None if hit is None else (float(hit),))


def _line_terms(
    label: Label, found: Sequence[Array], size: tuple[int, int], metric: str
) -> tuple[float, ...]:
    if metric == "tusimple":
        rows = sampled_rows(label, size[1])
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
    if metric == "paint":
        followed, painted, backed, judged = terms.sum(axis=0).tolist()
        # With nothing to find, finding nothing is right.
        precision, recall = (
            backed / judged if judged else float(not painted),
            followed / painted if painted else 1.0,
        )
        return {
            "f1": 2 * precision * recall / max(precision + recall, 1e-9),
            "precision": precision,
            "recall": recall,
        }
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
