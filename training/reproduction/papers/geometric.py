"""Zhang, Xu, Ni and Duan, "Geometric Constrained Joint Lane Segmentation and Lane Boundary Detection".

Tables 1, 2 and 5 are of KITTI, and 3 and 6 of CULane. Table 4's data set is not public.
"""

from __future__ import annotations

from pathlib import Path

import cv2

from lane_perception.evaluation.metrics.area import lane_area
from lane_perception.evaluation.scoring import summarise
from training.data.kitti import ROAD_KINDS, AreaLabel
from training.reproduction.pixel_metrics import (
    boundary_counts,
    boundary_scores,
    overlap_counts,
    overlap_scores,
)
from training.reproduction.scoring import CULANE_TITLES, TUSIMPLE_COLUMNS, Look, culane_scores, looks
from training.reproduction.study import Study
from training.reproduction.table import Column, Row, Scores, Table

METHODS = ("geometric",)

_TITLES = {"f1": "F1", "precision": "P", "recall": "R", "iou": "IoU"}
_SCENES = CULANE_TITLES | {"total": "Total"}
_TABLE_3_ORDER = ("arrow", "crowd", "curve", "hlight", "night", "noline", "normal", "shadow", "total")
_ROWS = (
    Row("multi_task", "Multi-task", "0.920 0.911 0.929 0.852"),
    Row("loss", "Loss", "0.925 0.917 0.933 0.861"),
    Row("link", "Inter-link", "0.927 0.925 0.930 0.865"),
    Row("link_loss", "Inter-link + loss", "0.933 0.936 0.930 0.874"),
)
_COMPARED = ("link_loss", "link")

TABLES = (
    Table(
        "Table 1: the lane area",
        "kitti",
        [Column(title, f"total/area/{key}", 1, 3) for key, title in _TITLES.items()],
        _ROWS,
        _COMPARED,
    ),
    Table(
        "Table 2: the lane area, by the kind of road",
        "kitti",
        [
            Column(f"{kind.upper()} {title}", f"{kind}/area/{key}", 1, 3)
            for kind in ROAD_KINDS
            for key, title in _TITLES.items()
        ],
        [
            Row(
                "multi_task",
                "Multi-task",
                "0.932 0.913 0.951 0.872  0.953 0.932 0.974 0.910  0.919 0.933 0.906 0.850",
            ),
            Row("loss", "Loss", "0.950 0.940 0.961 0.906  0.952 0.932 0.972 0.908  0.922 0.927 0.917 0.855"),
            Row("link", "Link"),
            Row(
                "link_loss",
                "Link + loss",
                "0.954 0.957 0.951 0.912  0.962 0.957 0.967 0.927  0.931 0.947 0.916 0.871",
            ),
        ],
    ),
    Table(
        "Table 5: boundary pixels within 1.5 % of the diagonal. The paper's boundary labels are not public",
        "kitti",
        [Column(_TITLES[key], f"boundary/{key}", 1, 3) for key in ("f1", "precision", "recall")],
        [
            Row("link", "Inter-link", "0.788 0.806 0.771"),
            Row("link_loss", "Inter-link + loss", "0.831 0.838 0.824"),
        ],
        _COMPARED,
    ),
    Table(
        "Table 3: the lane area, by scene",
        "culane",
        [
            Column(f"{_SCENES[scene]} {_TITLES[key]}", f"{scene}/area/{key}", 1, 3)
            for scene in _TABLE_3_ORDER
            for key in ("f1", "iou")
        ],
        [
            Row(
                "link_loss",
                "Inter-link + loss",
                "0.922 0.856  0.913 0.841  0.868 0.765  0.891 0.803  0.876 0.781  - -  - -  - -  0.902 0.824",
            )
        ],
    ),
    Table(
        "Table 6: the F1 of the boundaries, by scene",
        "culane",
        [Column(title, f"{scene}/f1", 1, 3) for scene, title in _SCENES.items()],
        [Row("link_loss", "Inter-link + loss", "0.897 0.765 0.687 0.351 0.655 0.822 0.674 0.632 0.731")],
    ),
    Table(
        "TuSimple's measures, which the paper does not use",
        "",
        TUSIMPLE_COLUMNS,
        [Row(row.key, row.title) for row in _ROWS],
        _COMPARED,
    ),
)


def score(study: Study, row: str) -> Scores:
    frames = study.frames
    areas, boundaries, by_culane, by_tusimple = {}, [], [], []
    for look in looks(study.load(_weights(study, row), links="link" in row), frames.test):
        areas[look.label.name] = _area_counts(look)
        boundaries.append(boundary_counts(cv2.resize(look.outputs[0], look.size) > 0.5, look.label.lines))
        if frames.layout != "kitti":
            by_culane.append(look.scored("culane"))
        if frames.layout == "tusimple":
            by_tusimple.append(look.scored("tusimple"))
    scores = {f"boundary/{key}": value for key, value in boundary_scores(boundaries).items()}
    for group, names in frames.groups.items():
        area = overlap_scores([areas[name] for name in names])
        scores |= {f"{group}/area/{key}": value for key, value in area.items()}
    return (
        scores
        | (culane_scores(by_culane, frames.groups) if by_culane else {})
        | summarise(by_tusimple, "tusimple")
    )


def _weights(study: Study, row: str) -> Path:
    """The rows with links go on from those without."""
    changes = {} if "loss" in row else {"boundary_aware_weight": 0, "area_aware_weight": 0}
    name = "loss" if "loss" in row else "multi_task"
    joint = study.train(name, "geometric", changes | {"linked_steps": 0, "links": False})
    if "link" not in row:
        return joint
    return study.train(row, "geometric", changes | {"area_steps": 0, "joint_steps": 0}, joint)


def _area_counts(look: Look) -> tuple[int, int, int]:
    found = cv2.resize(look.outputs[1], look.size) > 0.5
    if isinstance(look.label, AreaLabel):
        truth, known = look.label.read_area()
        return overlap_counts(found & known, truth)
    return overlap_counts(found, lane_area([line for line in look.label.lines if len(line) >= 2], look.size))
