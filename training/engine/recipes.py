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
from training.engine.checkpoint import Saved, initialise
from training.engine.method import Method

EARLIER = "-0.1"
"""Ends the name of a preset as release 0.1.0 had it, where its networks have changed since."""
_EARLIER_FIELDS = {"width", "height", "batch_size", "augmentation", "blur", "averaging"}


def method_names() -> list[str]:
    return sorted(
        recipe.parent.name for recipe in (Path(__file__).parents[1] / "methods").glob("*/recipe.py")
    )


def _recipe(name: str) -> type[Method[Any]]:
    if name not in method_names():
        raise InputError(f"unknown method {name!r}; there are {', '.join(method_names())}")
    recipe: type[Method[Any]] = importlib.import_module(f"training.methods.{name}.recipe").Recipe
    return recipe


def _present_name(name: str, preset: str, settings: Mapping[str, Any]) -> str:
    """Settings that release 0.1.0 stored have all the fields of then, and none of the later ones."""
    earlier = settings.keys() >= _EARLIER_FIELDS and "accumulation" not in settings
    return preset + EARLIER if earlier and preset + EARLIER in _recipe(name).presets else preset


def following(
    header: Mapping[str, Any], name: str, preset: str, changes: Mapping[str, Any], resumed: bool
) -> tuple[str, dict[str, Any]]:
    """The preset and changes of a run that goes on from a stored file, whatever the presets are by now.

    A run that is `resumed` keeps all its settings; one that starts from weights keeps their sizes.
    """
    if header["method"] != name and header["method"] not in _recipe(name).starts_from:
        return preset, dict(changes)
    settings = header.get("settings", {})
    if _present_name(header["method"], header.get("preset", ""), settings) == preset + EARLIER:
        preset += EARLIER
    if header["method"] != name:
        return preset, dict(changes)
    kept = {key: value for key, value in settings.items() if resumed or key in _recipe(name).sized_by}
    return preset, {**kept, **changes}


def stored_method(saved: Saved, changes: Mapping[str, Any] | None = None) -> Method[Any]:
    """The method that wrote `saved`, with its weights."""
    header = saved.header
    method = build_method(header["method"], header["preset"], {**header["settings"], **(changes or {})})
    initialise(method, saved)
    return method


def preset_fields(name: str, preset: str) -> dict[str, Any]:
    presets = _recipe(name).presets
    if preset not in presets:
        raise InputError(f"{name} has no preset {preset!r}; it has {', '.join(presets)}")
    return asdict(presets[preset])


def build_method(name: str, preset: str = "compact", changes: Mapping[str, Any] | None = None) -> Method[Any]:
    """`changes` replaces fields of the preset, by values or by their text."""
    recipe, preset = _recipe(name), _present_name(name, preset, changes or {})
    fields = preset_fields(name, preset)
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
    if min(*chosen.size, chosen.batch_size, chosen.accumulation) < 1:
        raise InputError("width, height, batch_size and accumulation must be at least 1")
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
