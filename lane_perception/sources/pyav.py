"""Whether the installed PyAV can be used."""

from __future__ import annotations

import re

from lane_perception.errors import InputError

OLDEST = (14, 1)


def require_av() -> None:
    """Call it before PyAV is used: apt's is older, and would fail later with an AttributeError."""
    cure = "pip install --upgrade 'av>={}.{}'".format(*OLDEST)
    try:
        import av
    except ImportError as error:
        raise InputError(f"video needs PyAV, which cannot be imported ({error}); run: {cure}") from error
    if tuple(map(int, re.findall(r"\d+", av.__version__)[:2])) < OLDEST:
        raise InputError(f"video needs a newer PyAV than the installed {av.__version__}; run: {cure}")
