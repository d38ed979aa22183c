"""Liu, Chen, Yang, Wu and Li, "Lane Detection in Low-light Conditions": Tables I and II."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, label_line, picture_of
from lane_perception.files.atomic import atomic_file
from training.data.credit import terms_of
from training.data.night import chosen, day_and_night, write_nights
from training.reproduction.scoring import CULANE_COLUMNS, culane_scores, line_scores, looks
from training.reproduction.study import Study
from training.reproduction.table import Column, Row, Scores, Table

METHODS = ("erfnet", "better_cyclegan")
SCORES_OWN_LANES = True
NIGHT_SHARE = 13_000 / 88_880
"""At N = 1 the paper makes as many frames as CULane has in low light. Other sets get the same share."""
TRANSLATOR_FRAMES = 2400
"""Of the day, and of the night."""
CYCLEGAN_SIDE = 256 / 820
"""Of the square that plain CycleGAN works on, as a share of Better-CycleGAN's width."""

_COLUMNS = (*CULANE_COLUMNS, Column("Own lane", "own_lane", 100, 1))
_BEST = "91.8 71.8 69.4 46.1 76.2 87.8 66.4 72.4 2346 73.9"
TABLES = (
    Table(
        "Table I: F1 on the test set",
        "culane",
        _COLUMNS,
        [
            Row("erfnet", "ERFNet", "91.5 71.6 67.1 45.1 71.3 87.2 66.0 71.6 2199 73.1"),
            Row("cyclegan", "CycleGAN + ERFNet", "91.7 71.5 68.9 45.2 73.1 87.2 67.5 69.0 2402 73.6"),
            Row("better_cyclegan", "Better-CycleGAN + ERFNet", _BEST),
        ],
        ("better_cyclegan", "erfnet"),
    ),
    Table(
        "Table II: the ratio N of made to real low-light frames",
        "culane",
        _COLUMNS,
        [
            Row("n_0.25", "N = 0.25", "91.5 71.3 67.5 45.0 71.8 87.1 66.0 71.6 3300 73.2"),
            Row("n_0.5", "N = 0.5", "91.7 72.1 68.9 45.5 72.3 87.0 66.3 67.5 2861 73.7"),
            Row("better_cyclegan", "N = 1", _BEST),
            Row("n_2", "N = 2", "91.7 71.9 68.7 46.6 63.2 87.0 65.1 65.8 2393 73.4"),
            Row("n_4", "N = 4", "91.5 71.6 69.4 45.6 69.3 86.9 65.1 70.5 2620 73.4"),
        ],
    ),
)


def score(study: Study, row: str) -> Scores:
    frames = study.frames
    _days_and_nights(study)  # a lack of either is told before anything is trained
    data, changes = [frames.source], {}
    if row != "erfnet":
        added = NIGHT_SHARE * (float(row.removeprefix("n_")) if row.startswith("n_") else 1)
        data.append(_night_set(study, row, math.ceil(round(added * len(frames.data.train), 6))))
        if study.full_size("erfnet"):  # the paper counts epochs
            changes["steps"] = round(study.settings("erfnet")["steps"] * (1 + added))
    seen = looks(study.load(study.train(row, "erfnet", changes, data=data)), frames.test)
    if any(label.own_only for label in frames.test):
        return line_scores(seen, "own-lane")
    return culane_scores([look.scored("culane") for look in seen], frames.groups)


def _days_and_nights(study: Study) -> tuple[list[Label], list[Label]]:
    if "light" not in study.memory:
        study.memory["light"] = day_and_night(study.frames.data.train)
    days, nights = study.memory["light"]
    if not days:
        raise InputError(f"{study.frames.source}: all its frames are night already")
    if not nights and not study.settings("better_cyclegan")["night"]:
        raise InputError(f"{study.frames.source}: has no night frames; add --set night=FOLDER")
    return days, nights


def _night_set(study: Study, row: str, count: int) -> Path:
    folder, data = study.place(f"frames_{row}"), study.frames.data
    if not folder.exists():
        translator: Any = study.load(_translator(study, plain=row == "cyclegan"))
        days = chosen(_days_and_nights(study)[0], count, study.seed)
        terms = f"Made from {data.name} ({terms_of(data)}), and turned into night."
        write_nights(folder, days, partial(translator.translate, translator.network), terms, study.seed)
    return folder


def _translator(study: Study, plain: bool) -> Path:
    settings, (days, nights) = study.settings("better_cyclegan"), _days_and_nights(study)
    changes: dict[str, Any] = {"night": settings["night"] or str(_listed(study, "night", nights))}
    if plain:
        # A compact square has as many pixels as the compact frame, so that only the shape differs.
        width, height = settings["width"], settings["height"]
        side = CYCLEGAN_SIDE * width if study.full_size("better_cyclegan") else math.sqrt(width * height)
        changes |= dict.fromkeys(("width", "height"), max(8 * round(side / 8), 32)) | {
            "scale_matching": False
        }
    name = "translator_plain" if plain else "translator"
    return study.train(name, "better_cyclegan", changes, data=[_listed(study, "day", days)])


def _listed(study: Study, name: str, labels: Sequence[Label]) -> Path:
    """A label file that names some of these pictures where they are. A translator needs no lines."""
    path = study.place(name) / "labels.jsonl"
    some = chosen(labels, min(len(labels), TRANSLATOR_FRAMES), study.seed)
    with atomic_file(path) as file:
        file.write_text(
            "".join(f"{label_line([], str(picture_of(label).resolve()))}\n" for label in some), "utf-8"
        )
    return path
