"""What the commands that write share: no output replaces an input, and one that fails is named."""

from __future__ import annotations

import errno
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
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


@contextmanager
def naming_outputs(*outputs: Path | str | None) -> Iterator[None]:
    """A failed write, unlike a failed open, does not say which file it was."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        names = " or ".join(str(output) for output in outputs if output)
        raise InputError(f"{names}: cannot be written ({error.strerror})") from error


def _identity(path: Path) -> tuple[int, int] | Path:
    try:
        status = path.resolve().stat()
    except RuntimeError as error:
        raise InputError(f"{path}: is a link that leads in a circle") from error
    except OSError:
        return path.resolve()
    return status.st_dev, status.st_ino
