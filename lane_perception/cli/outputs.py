"""The check that a command writes over none of its inputs, and no output over another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path

from lane_perception.errors import InputError


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """`outputs` maps each flag to its path. Links and other spellings of a path count as that path."""
    given = {flag: _identity(path) for flag, path in outputs.items() if path and not path.is_char_device()}
    for first, second in combinations(given, 2):
        if given[first] == given[second]:
            raise InputError(f"{outputs[first]}: is given for both {first} and {second}")
    taken = {_identity(path) for path in inputs}
    for flag, identity in given.items():
        if identity in taken:
            raise InputError(f"{outputs[flag]}: is an input, which {flag} would write over")


def _identity(path: Path) -> tuple[int, int] | Path:
    try:
        status = path.resolve().stat()
    except RuntimeError as error:
        raise InputError(f"{path}: is a link that leads in a circle") from error
    except OSError:
        return path.resolve()
    return status.st_dev, status.st_ino
