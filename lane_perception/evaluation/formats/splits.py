"""Which of a data set's files are for training, and which for scoring."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from lane_perception.evaluation.formats.pictures import words_of

T = TypeVar("T")

SPLIT_WORDS = {
    "train": ("train", "training"),
    "val": ("val", "valid", "validation"),
    "test": ("test", "testing", "val", "valid", "validation", "train", "training"),
}
"""In the order of preference. A set that has only its training split is scored on that."""


def of_split(items: Sequence[T], split: str, name_of: Callable[[T], str]) -> list[T]:
    """Those whose name has the split's word, or else those whose name has the word of no split."""
    words = [set(words_of(name_of(item))) & set(SPLIT_WORDS["test"]) for item in items]
    for word in SPLIT_WORDS[split]:
        if chosen := [item for item, its in zip(items, words, strict=True) if word in its]:
            return chosen
    return [item for item, its in zip(items, words, strict=True) if not its]
