"""`python -m training`: trains the method that is named, or runs one of the commands."""

from __future__ import annotations

import ast
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from lane_perception.console.ending import exit_code
from lane_perception.errors import import_extra
from training.commands import train

_ROOT = Path(__file__).parent


def commands() -> dict[str, Path]:
    """Each module of `training.commands` that has a `main`, by the word that runs it."""
    files = sorted((_ROOT / "commands").glob("*.py"))
    return {
        file.stem.strip("_").replace("_", "-"): file
        for file in files
        if file.stem != "train" and "\ndef main(" in file.read_text(encoding="utf-8")
    }


def _listing() -> str:
    """Read from the files and not imported, so that the help needs no torch."""
    methods = sorted(recipe.parent.name for recipe in _ROOT.glob("methods/*/recipe.py"))
    rows = [f"methods: {', '.join(methods)}", "", "other commands, as `python -m training COMMAND --help`:"]
    for name, file in commands().items():
        summary = ast.get_docstring(ast.parse(file.read_text(encoding="utf-8"))) or ""
        rows.append(f"  {name:18}{summary.splitlines()[0]}")
    return "\n".join(rows)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    file = commands().get(words[0]) if words else None
    if file is None:
        return train.main(words, _listing())
    module = f"training.commands.{file.stem}"

    def load() -> int:
        import_extra(module, "training")
        return 0

    return exit_code("training", load) or int(importlib.import_module(module).main(words[1:]))


if __name__ == "__main__":
    sys.exit(main())
