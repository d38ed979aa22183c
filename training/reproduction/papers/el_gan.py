"""Ghafoorian et al., "EL-GAN": Tables 1 to 4."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import fmean, pvariance
from typing import Any

from lane_perception.evaluation.datasets import Label
from training.engine.trainer import Trainer
from training.reproduction.scoring import TUSIMPLE_COLUMNS, line_scores, looks
from training.reproduction.study import Study
from training.reproduction.table import Column, Row, Scores, Table

METHODS = ("el_gan",)
VALIDATION = "clips/0601/*"
CHECKS = 15
"""Table 3 scores the adversarial stage after each 10,000 of its 150,000 steps."""

TABLES = (
    Table(
        "Table 1: the validation sequence",
        "tusimple",
        TUSIMPLE_COLUMNS,
        [
            Row("val_baseline_basic", "Baseline, basic", "86.2 0.089 0.213"),
            Row("val_baseline", "Baseline, basic++", "94.3 0.084 0.070"),
            Row("val_el_gan_basic", "EL-GAN, basic", "93.3 0.061 0.104"),
            Row("val_el_gan", "EL-GAN, basic++", "94.9 0.059 0.067"),
        ],
        ("val_el_gan", "val_baseline"),
    ),
    Table(
        "Table 2: the test set",
        "tusimple",
        TUSIMPLE_COLUMNS,
        [
            Row("baseline", "Baseline (no GAN)", "94.54 0.0733 0.0476"),
            Row("as_long", "Baseline, given EL-GAN's steps"),
            Row("el_gan", "EL-GAN", "96.39 0.0412 0.0336"),
        ],
        ("el_gan", "as_long"),
    ),
    Table(
        "Table 3: validation accuracy along training, by the generator's and the discriminator's loss",
        "tusimple",
        [Column(name, name, 1, 3) for name in ("mean", "var", "max")],
        [
            Row("val_ce_ce", "Cross entropy, cross entropy", "33.84 511.71 58.11"),
            Row("val_ce_emb", "Cross entropy, embedding", "0.00 0.00 0.02"),
            Row("val_el_gan", "Embedding, cross entropy", "93.97 0.459 94.65"),
            Row("val_emb_emb", "Embedding, embedding", "94.17 0.429 94.98"),
        ],
    ),
    Table(
        "Table 4: the dense block that gives the embedding",
        "tusimple",
        TUSIMPLE_COLUMNS,
        [
            Row("val_first_block", "The first after joining (3)", "93.91 0.1013 0.1060"),
            Row("val_middle_block", "Halfway (5 of 7)", "94.01 0.0733 0.0878"),
            Row("val_el_gan", "The last (7)", "94.94 0.0592 0.0673"),
        ],
    ),
)

_STAGES = ("generator_steps", "discriminator_steps", "adversarial_steps")


def score(study: Study, row: str) -> Scores:
    """Rows that begin with `val_` are trained without the validation sequence, and scored on it."""
    validating, variant = row.startswith("val_"), row.removeprefix("val_").removesuffix("_basic")
    apart = [label for label in study.frames.data.train if validating and fnmatchcase(label.name, VALIDATION)]
    labels, prefix = apart or study.frames.test, "val_" * validating

    def stage(name: str, length: str, start: Path | None, changes: dict[str, Any], **more: Any) -> Path:
        alone = {key: 0 for key in _STAGES if key != length} | changes
        return study.train(
            prefix + name, "el_gan", alone, start, hold_out=[VALIDATION] if apart else [], **more
        )

    weights = stage("generator", _STAGES[0], None, {})
    if variant != "baseline":
        changes = _changes(study, variant)
        if variant != "as_long":
            loss = changes.get("discriminator_loss", "cross_entropy")
            weights = stage(f"discriminator_{loss}", _STAGES[1], weights, {"discriminator_loss": loss})
        watch = _checks(study, variant, labels) if validating and "block" not in variant else None
        weights = stage(variant, _STAGES[2], weights, changes, watch=watch)
    options = {"polylines": "basic" if row.endswith("_basic") else "basic++"} if validating else {}
    scores = line_scores(looks(study.load(weights), labels, None, None, **options), "tusimple")
    noted = study.ledger.scores(study.seed)
    if along := [100 * noted[key]["accuracy"] for key in noted if key.startswith(f"{row}@")]:
        scores |= {"mean": fmean(along), "var": pvariance(along), "max": max(along)}
    return scores


def _changes(study: Study, variant: str) -> dict[str, Any]:
    changes: dict[str, dict[str, Any]] = {
        "el_gan": {},
        "as_long": {"adversarial_weight": 0},
        "ce_ce": {"generator_loss": "cross_entropy"},
        "ce_emb": {"generator_loss": "cross_entropy", "discriminator_loss": "embedding"},
        "emb_emb": {"discriminator_loss": "embedding"},
        "first_block": {"embedding_block": 3},
        "middle_block": {"embedding_block": (3 + len(study.settings("el_gan")["discriminator_depths"])) // 2},
    }
    return changes[variant]


def _checks(study: Study, variant: str, labels: Sequence[Label]) -> Callable[[Trainer], None]:
    def watch(trainer: Trainer) -> None:
        step, total = trainer.step, trainer.total_steps
        if step * CHECKS // total > (step - 1) * CHECKS // total:
            seen = looks(trainer.method, labels, network=trainer.average, polylines="basic++")
            study.ledger.note(study.seed, f"val_{variant}@{step}", line_scores(seen, "tusimple"))

    return watch
