"""Zhang, Lu, Ma, Xue and Liao, "Ripple-GAN": Tables II to VI, and the measures of Figure 12."""

from __future__ import annotations

from pathlib import Path
from statistics import fmean

import numpy as np

from lane_perception.evaluation.metrics.tusimple import COUNTED_LINES
from lane_perception.evaluation.scoring import summarise
from training.data.maps import line_map
from training.data.scene import Scene
from training.reproduction.pixel_metrics import mean_iou, overlap_counts, overlap_scores, with_f1
from training.reproduction.scoring import looks
from training.reproduction.study import Study
from training.reproduction.table import Column, Row, Scores, Table

METHODS = ("rilld", "ripple_gan")

_RECALL, _PRECISION, _F1 = Column("Recall", "recall"), Column("Precision", "precision"), Column("F1", "f1")
_RATES = (_RECALL, Column("FN", "false_negative"), Column("FP", "false_positive"))
_PIXELS = (
    Column("Precision", "pixel/precision"),
    Column("Recall", "pixel/recall"),
    Column("MIoU", "mean_iou"),
)
_MAIN_ROWS = (
    Row("rilld", "RiLLD-Net", "0.9513 0.0502 0.0189 0.9264 0.9386"),
    Row("noise_0.0", "Ripple-GAN, no noise", "0.9652 0.0301 0.0123 0.9515 0.9538"),
    Row("ripple_gan", "Ripple-GAN, with noise", "0.9728 0.0289 0.0048 0.9806 0.9767"),
)
_NOISES = {
    "0.0": "0.9478 0.0683 0.0103",
    "0.01": "0.9613 0.0464 0.0061",
    "0.03": "0.9631 0.0532 0.0085",
    "0.07": "0.9665 0.0332 0.0084",
    "0.08": "0.9617 0.0459 0.0062",
    "0.09": "0.9631 0.0532 0.0085",
    "0.1": "0.9569 0.0599 0.0082",
    "0.11": "0.9592 0.0586 0.0089",
    "0.12": "0.9631 0.0396 0.0105",
    "0.13": "0.9564 0.0599 0.0113",
    "0.3": "0.9502 0.0748 0.0105",
    "0.5": "0.9438 0.0838 0.0104",
    "0.7": "0.9386 0.1203 0.0160",
    "1.0": "0.9518 0.0548 0.0141",
}

TABLES = (
    Table(
        "Table VI: the test set", "tusimple", [*_RATES, _PRECISION, _F1], _MAIN_ROWS, ("ripple_gan", "rilld")
    ),
    Table(
        "Figure 12: pixels of the line map; the paper prints no numbers",
        "tusimple",
        _PIXELS,
        [Row(row.key, row.title) for row in _MAIN_ROWS],
        ("ripple_gan", "rilld"),
    ),
    Table(
        "Table II: the targets of the segmentation",
        "tusimple",
        _RATES,
        [
            Row("one_target", "One", "0.9677 0.0407 0.0049"),
            Row("ripple_gan", "Three", "0.9728 0.0289 0.0048"),
        ],
        ("ripple_gan", "one_target"),
    ),
    Table(
        "Table V: the gradient map",
        "tusimple",
        [_RECALL, _PRECISION, _F1],
        [Row("no_gradient", "No", "0.9669 0.9801 0.9734"), Row("ripple_gan", "Yes", "0.9728 0.9806 0.9767")],
        ("ripple_gan", "no_gradient"),
    ),
    Table(
        "Tables III and IV: the noise. The paper scores 185 hard frames that it does not list; we score all",
        "tusimple",
        _RATES,
        [Row(f"noise_{noise}", f"Deviation {noise}", figures) for noise, figures in _NOISES.items()],
    ),
)


def precision_of(recall: float, false_positive: float) -> float:
    """Table VI's precision. The paper calls TuSimple's accuracy recall; this fits all its rows."""
    false = COUNTED_LINES * max(false_positive, 0.0)
    return recall / (recall + false) if recall else 0.0


def score(study: Study, row: str) -> Scores:
    method = study.load(_rilld(study) if row == "rilld" else _ripple_gan(study, row))
    frames, counts, overlaps = [], [], []
    for look in looks(method, study.frames.test):
        frames.append(look.scored("tusimple"))
        lines = tuple(line for line in look.label.lines if len(line) >= 2)
        scene = Scene(np.empty((*look.size[::-1], 0), np.uint8), lines, (0.0, 0.0))
        maps = look.outputs[0] > 0.5, line_map(scene, method.preset.grid, method.preset.line_sigma) > 0.5
        counts.append(overlap_counts(*maps))
        overlaps.append(mean_iou(*maps))
    scores = summarise(frames, "tusimple")
    scores |= with_f1(precision_of(scores["accuracy"], scores["false_positive"]), scores["accuracy"])
    return (
        scores
        | {f"pixel/{key}": value for key, value in overlap_scores(counts).items()}
        | {"mean_iou": fmean(overlaps)}
    )


def _rilld(study: Study) -> Path:
    """A compact Ripple-GAN goes on from RiLLD-Net, so that is given as many steps again."""
    weights = study.train("rilld", "rilld")
    if study.full_size("rilld"):
        return weights
    ripple = study.settings("ripple_gan")
    changes = {"steps": ripple["steps"] + ripple["refiner_steps"], "learning_rate": ripple["learning_rate"]}
    return study.train("rilld_as_long", "rilld", changes, weights)


def _ripple_gan(study: Study, row: str) -> Path:
    start = None if study.full_size("ripple_gan") else study.train("rilld", "rilld")
    noise = (
        float(row.removeprefix("noise_"))
        if row.startswith("noise_")
        else study.settings("ripple_gan")["noise"]
    )
    changes = {"noise": noise, "one_target": row == "one_target"}
    name = f"noise_{noise}" + "_one_target" * (row == "one_target")
    segmenter = study.train(f"segmenter_{name}", "ripple_gan", changes | {"refiner_steps": 0}, start)
    changes |= {"steps": 0, "refiner_gradient": row != "no_gradient"}
    return study.train(row if row == "no_gradient" else name, "ripple_gan", changes, segmenter)
