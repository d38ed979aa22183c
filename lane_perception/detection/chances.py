"""From a network's logits to chances."""

from __future__ import annotations

import numpy as np

from lane_perception.arrays import Array

_SURE = 80.0
"""No logit counts for more, so that one that overflowed in float16 stays a number."""


def sigmoid(logits: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))


def softmax(logits: Array, axis: int) -> Array:
    finite = np.nan_to_num(logits, nan=-_SURE, posinf=_SURE, neginf=-_SURE)
    weights = np.exp(finite - finite.max(axis, keepdims=True))
    return np.asarray(weights / weights.sum(axis, keepdims=True))


def class_chances(scores: Array, axis: int) -> Array:
    """The softmax along `axis`, unless the export has taken it already."""
    taken = (scores >= 0).all() and np.allclose(scores.sum(axis), 1, atol=0.01)
    return scores if taken else softmax(scores, axis)
