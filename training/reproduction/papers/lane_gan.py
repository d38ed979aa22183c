"""Liu, Wang, Li, Li and Zhang, "Lane-GAN": Tables 1 to 4."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from lane_perception.arrays import Image
from lane_perception.enhancement.deblur import restore
from lane_perception.evaluation.datasets import Label
from training.data.credit import terms_of
from training.data.derived import frame_rng, write_derived
from training.data.shake import shaken
from training.engine.export import run_network
from training.reproduction.scoring import CULANE_COLUMNS, TUSIMPLE_COLUMNS, culane_scores, line_scores, looks
from training.reproduction.study import Study
from training.reproduction.table import Row, Scores, Table

METHODS = ("resa", "lane_gan")

_ROWS = (
    Row("resa", "RESA, trained on sharp pictures", "93.71 0.0682 0.0867"),
    Row("front_end", "The same, behind the generator"),
    Row("blurred", "RESA, trained on blurred pictures", "96.26 0.0350 0.0368"),
    Row("lane_gan", "Lane-GAN: trained on and given deblurred ones", "96.56 0.0464 0.0254"),
)
TABLES = (
    Table(
        "Tables 1, 2 and 4: blurred frames. The paper's blur and its 1,391 own frames are not public",
        "tusimple",
        TUSIMPLE_COLUMNS,
        _ROWS,
        ("lane_gan", "blurred"),
    ),
    Table(
        "Table 3: F1 on blurred test frames. The paper's figures are not transcribed",
        "culane",
        CULANE_COLUMNS,
        [Row(row.key, row.title) for row in _ROWS[2:]],
        ("lane_gan", "blurred"),
    ),
)

Change = Callable[[np.random.Generator, Image, Label], Image]


def score(study: Study, row: str) -> Scores:
    """Every seed is scored on the same blurred pictures."""
    change = _deblurring(study) if row in ("front_end", "lane_gan") else _blurring
    if row in ("blurred", "lane_gan"):
        weights = study.train(f"resa_{row}", "resa", data=[_changed_set(study, row, change)])
    else:
        weights = study.train("resa", "resa")
    frames = study.frames
    seen = looks(
        study.load(weights), frames.test, lambda image, label: change(frame_rng(0, label.name), image, label)
    )
    if frames.layout == "culane":
        return culane_scores([look.scored("culane") for look in seen], frames.groups)
    return line_scores(seen, "tusimple")


def _blurring(rng: np.random.Generator, image: Image, label: Label) -> Image:
    return shaken(rng, image)


def _deblurring(study: Study) -> Change:
    generator = study.load(study.train("generator", "lane_gan"), guide="")
    network = partial(run_network, generator.network)

    def change(rng: np.random.Generator, image: Image, label: Label) -> Image:
        return restore(network, generator.preset.size, shaken(rng, image), (image.shape[1], image.shape[0]))

    return change


def _changed_set(study: Study, row: str, change: Change) -> Path:
    folder, data = study.place(f"frames_{row}"), study.frames.data
    if not folder.exists():
        terms = f"Made from {data.name} ({terms_of(data)}) by blurring."
        write_derived(folder, data.train, change, terms, study.seed, keep_layout=True)
    return folder
