"""Other ways to reach a module or a name, which cost nothing until they are used."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any


def lazy_names(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`. `homes` gives the module, within `package`, that defines each name."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return find


def keep_old_paths(package: str, moved: Mapping[str, str]) -> None:
    """Let each old path within `package` give the very module that its new path gives."""
    # First in line: the usual finder would load a second copy of a moved package's modules.
    sys.meta_path.insert(0, _OldPaths(package, moved))


class _OldPaths:
    """An import finder, and the loader of what it finds."""

    def __init__(self, package: str, moved: Mapping[str, str]) -> None:
        self._moved = {f"{package}.{old}": f"{package}.{new}" for old, new in moved.items()}

    def _new_path(self, name: str) -> str | None:
        parent, _, child = name.rpartition(".")
        if name not in self._moved and parent in self._moved:
            return f"{self._moved[parent]}.{child}"
        return self._moved.get(name)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        new = self._new_path(name)
        if new is None or (found := importlib.util.find_spec(new)) is None:
            return None
        loader: Any = self
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, loader, origin=found.origin, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(self._new_path(module.__name__)))

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        found: Any = importlib.util.find_spec(str(self._new_path(name)))
        code: CodeType = found.loader.get_code(found.name)
        return code
