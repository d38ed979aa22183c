"""Errors that the user can mend, each told in one line."""

from __future__ import annotations

import importlib
from types import ModuleType


class InputError(Exception):
    """Bad input. The message is one line that names the file, field or topic at fault."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{module} cannot be imported ({error}); in the checkout, run: pip install ".[{extra}]"'
        ) from error
