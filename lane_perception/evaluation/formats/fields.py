"""Checks on the values in a label file. They raise ValueError, to which a reader adds the place."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.errors import InputError
from lane_perception.files.text import read_text

MAX_LINES = 64
MAX_POINTS = 10_000
MAX_COORDINATE = 1e6


@contextmanager
def reading(place: Path | str) -> Iterator[None]:
    """Turn whatever a damaged file makes a reader raise into one line that names the place."""
    try:
        yield
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{place}:{error.lineno}: not JSON ({error.msg})") from error
    except RecursionError as error:
        raise InputError(f"{place}: nested too deeply") from error
    except KeyError as error:
        raise InputError(f"{place}: {error} is missing") from error
    except (TypeError, AttributeError, IndexError) as error:
        raise InputError(
            f"{place}: a value is not of the kind that the format has there ({error})"
        ) from error
    except (ValueError, OverflowError) as error:
        raise InputError(f"{place}: {error}") from error


def numbered_lines(file: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_text(file).split("\n"), start=1):
        if line.strip():
            yield number, line.strip()


def image_name(entry: dict[str, Any], key: str) -> str:
    if not isinstance(entry[key], str) or not entry[key] or "\0" in entry[key]:
        raise ValueError(f'"{key}" must be a path')
    return str(entry[key]).replace("\\", "/")


def list_of_lines(entry: dict[str, Any], key: str) -> list[Any]:
    lines = entry.get(key)
    if not isinstance(lines, list) or len(lines) > MAX_LINES:
        raise ValueError(f'"{key}" must be a list of at most {MAX_LINES} lines')
    return lines


def numbers(value: Any, key: str, pairs: bool = False) -> Array:
    """`value` as a float array, if it is a list of pixel coordinates or of pairs of them."""
    wanted = f'"{key}" must hold lists of at most {MAX_POINTS} {"[u, v] pairs" if pairs else "numbers"}'
    if not isinstance(value, list) or len(value) > MAX_POINTS:
        raise ValueError(wanted)
    if pairs and not all(isinstance(pair, list) and len(pair) == 2 for pair in value):
        raise ValueError(wanted)
    flat = [number for pair in value for number in pair] if pairs else value
    if not all(type(number) in (int, float) and abs(number) <= MAX_COORDINATE for number in flat):
        raise ValueError(f'"{key}" holds something that is not a pixel coordinate')
    return np.array(flat, dtype=float).reshape((-1, 2) if pairs else -1)


def near_end_first(points: Array) -> Array:
    return points[::-1].copy() if len(points) and points[0, 1] < points[-1, 1] else points
