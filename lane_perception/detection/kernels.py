"""The compiled forms of linking and fitting. An install builds them if it finds a C compiler."""

from __future__ import annotations

import importlib
from types import ModuleType


def _built(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(f"{__package__}.{name}")
    except ImportError:
        return None


linking, fitting = _built("_linking"), _built("_fitting")
