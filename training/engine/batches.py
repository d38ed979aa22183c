"""Batches that depend on nothing but the seed, the rank and the step, so that a resumed run repeats them."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from training.data.pool import ScenePool
from training.engine.method import Batch, Method


class Batches(Dataset[Batch]):
    def __init__(self, method: Method[Any], pool: ScenePool, batch_size: int, seed: int, rank: int) -> None:
        self._example = method.example
        self._pool = pool
        self._batch_size = batch_size
        self._key = (seed, rank)

    def __getitem__(self, step: int) -> Batch:
        rng = np.random.default_rng([*self._key, step])
        examples = [self._example(rng, self._pool) for _ in range(self._batch_size)]
        return {
            key: torch.from_numpy(np.stack([example[key] for example in examples])) for key in examples[0]
        }


def in_parts(batch: Batch, count: int) -> list[Batch]:
    """The batch cut into `count` nearly equal ones, or into single frames if it has fewer."""
    count = min(count, len(batch["image"]))
    pieces = zip(*(value.tensor_split(count) for value in batch.values()), strict=True)
    return [dict(zip(batch, piece, strict=True)) for piece in pieces]
