"""Finds a method by name and builds it from a preset."""

from __future__ import annotations

import importlib
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from training.data.augmentation import AUGMENTATIONS
from training.engine.method import Method


def method_names() -> list[str]:
    return sorted(
        recipe.parent.name for recipe in (Path(__file__).parents[1] / "methods").glob("*/recipe.py")
    )


def build_method(name: str, preset: str = "compact", changes: Mapping[str, Any] | None = None) -> Method[Any]:
    """`changes` replaces fields of the preset, by values or by their text."""
    if name not in method_names():
        raise InputError(f"unknown method {name!r}; there are {', '.join(method_names())}")
    recipe: type[Method[Any]] = importlib.import_module(f"training.methods.{name}.recipe").Recipe
    if preset not in recipe.presets:
        raise InputError(f"{name} has no preset {preset!r}; it has {', '.join(recipe.presets)}")
    fields = asdict(recipe.presets[preset])
    values = {}
    for key, value in (changes or {}).items():
        if key not in fields:
            raise InputError(f"{name} has no setting {key!r}; it has {', '.join(fields)}")
        try:
            values[key] = _like(fields[key], value)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{key}={value}: needs a value like {fields[key]!r}, and none below 0"
            ) from error
    chosen = replace(recipe.presets[preset], **values)
    if chosen.augmentation not in AUGMENTATIONS:
        raise InputError(f"augmentation={chosen.augmentation}: must be one of {', '.join(AUGMENTATIONS)}")
    if min(*chosen.size, chosen.batch_size) < 1:
        raise InputError("width, height and batch_size must be at least 1")
    return recipe(chosen)


def _like(default: Any, value: Any) -> Any:
    """`value` as the type of `default`."""
    if isinstance(default, tuple):
        return tuple(
            _like(default[0], part) for part in (value.split(",") if isinstance(value, str) else value)
        )
    if isinstance(default, bool):
        return bool(["false", "true"].index(str(value).lower()))
    result = type(default)(value)
    if isinstance(result, int | float) and not 0 <= result < math.inf:
        raise ValueError(value)
    return result
