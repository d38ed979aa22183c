"""Settings from the nodes' parameter file, so that one file serves the vehicle and the desk."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.files.yaml_file import read_mappings
from lane_perception.settings import DEPARTURE, DETECTOR, SETTINGS

_PARAMETERS = "ros__parameters"
_BY_NAME = {setting.name: setting for setting in SETTINGS}
_FIRST_RELEASED = list(_BY_NAME)[: list(_BY_NAME).index("precision") + 1]
"""A name near a later setting's only gets a warning, since a file that holds it used to be read."""
_PLAYERS_OWN = ("rate",)
_log = logging.getLogger(__name__)


def read_parameters(path: Path) -> dict[str, Any]:
    """The settings that a ROS parameter file, or plain `name: value` lines, give.

    As in ROS, a later section overrides an earlier one. Parameters that only a node knows are passed over.
    """
    documents = read_mappings(path)
    values: dict[str, Any] = {}
    try:
        for section in _our_sections(documents):
            for name, value in section.items():
                if name in _BY_NAME:
                    values[name] = _BY_NAME[name].checked(value)
                else:
                    _refuse_misspelling(str(name), value)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not values:
        _log.warning("%s: holds none of the pipeline's settings, so the defaults apply", path)
    return values


def _sections(mapping: dict[Any, Any], node: str = "") -> Iterator[tuple[str, dict[Any, Any]]]:
    """Each `ros__parameters` block, with the last part of its node's name."""
    for key, value in mapping.items():
        if key == _PARAMETERS:
            if not isinstance(value, dict | None):
                raise InputError(f"{_PARAMETERS} must hold `name: value` lines")
            yield node, value or {}
        elif isinstance(value, dict):
            yield from _sections(value, str(key).rsplit("/", 1)[-1])
        elif node and key in _BY_NAME:
            raise InputError(f"{key} must be indented under {_PARAMETERS}")


def _our_sections(documents: list[dict[Any, Any]]) -> list[dict[Any, Any]]:
    """A robot's file configures other nodes too, whose `model` or `threshold` is not ours."""
    sections = [section for document in documents for section in _sections(document)]
    if not sections:
        return documents
    stray = [key for document in documents for key in document if key in _BY_NAME]
    if stray and not all(isinstance(document.get(stray[0], {}), dict) for document in documents):
        raise InputError(f"{stray[0]} must be indented under {_PARAMETERS}")
    wildcards = {"", "*", "**"}
    named = {node for node, _ in sections} - wildcards
    ours = {node for node in named if node in (DETECTOR, DEPARTURE) or "lane" in node}
    if not ours and len(named) == 1:
        ours = named
    for node in sorted(named - ours):
        if any(name == node and _BY_NAME.keys() & values for name, values in sections):
            _log.warning(
                "the parameters of %s are passed over: it is not %s or %s", node, DETECTOR, DEPARTURE
            )
    return [values for node, values in sections if node in ours | wildcards]


def _refuse_misspelling(name: str, value: Any) -> None:
    close = difflib.get_close_matches(name.lower().strip(), _BY_NAME, n=1, cutoff=0.8)
    if not close or isinstance(value, dict) or name in _PLAYERS_OWN:
        return
    doubt = f"{name} is no setting; did you mean {close[0]}?"
    if close[0] in _FIRST_RELEASED:
        raise InputError(doubt)
    _log.warning(doubt)
