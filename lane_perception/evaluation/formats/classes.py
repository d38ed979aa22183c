"""Which of a data set's classes are lane lines."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.evaluation.formats.fields import numbered_lines
from lane_perception.evaluation.formats.pictures import words_of

CLASSES_FILE = "lane_classes.txt"

_IGNORE = ("ignore", "ignored", "void", "dontcare")
_LINE = re.compile(
    r"(line|lane|laneline|mark(ing|er)?|divider|solid|dash(ed)?|dotted|broken|double|single)s?"
)
_NOT_A_LINE = re.compile(
    r"(cross(walk|ing)?|zebra|pedestrian|stop(line)?|yield|transverse|vertical|horizon(tal)?|arrow|turn|text"
    r"|word|symbol|diamond|hatch(ed|ing)?|chevron|parking|speed|bump|curb|kerb|(guard)?rail|barrier|fence"
    r"|wall|pole|sign|light|area|drive?able|background|sky|sidewalk|pavement|car|vehicle|truck|person|bonnet"
    r"|hood|pothole|crack)s?"
)
_NOT_BY_ITSELF = re.compile(r"(road|bus|bike|bicycle|motorcycle|straight)s?")
"""A `road line` is one, and a `road` is none."""


def stated_classes(path: Path) -> list[str]:
    """Those in a `CLASSES_FILE` in the data set's folder, beside its label file or one folder up."""
    folders = [path] if path.is_dir() else path.absolute().parents[:2]
    files = [folder / CLASSES_FILE for folder in folders if (folder / CLASSES_FILE).is_file()]
    return [name for _, name in numbered_lines(files[0])] if files else []


def means_ignore(name: str) -> bool:
    return "".join(words_of(name)) in _IGNORE or "ignore" in words_of(name)


def chosen_classes(present: Collection[str], wanted: Sequence[str], place: Path) -> set[str]:
    """The `present` names that are `wanted`, in any case."""
    asked = {name.strip().casefold() for name in wanted}
    if unknown := asked - {name.strip().casefold() for name in present}:
        raise InputError(f"{place}: has no class {min(unknown)!r}; its classes are {listed(present)}")
    return {name for name in present if name.strip().casefold() in asked}


def likely_classes(outlined: Collection[str], traced: Collection[str]) -> set[str]:
    """By their names. What is `traced` as an open line counts unless its name speaks against it.

    So does what is `outlined`, if no name at all speaks of a line: they may be numbers, or not English.
    """
    possible = {name for name in (*outlined, *traced) if not _is_something_else(name)}
    likely = {name for name in possible if name in traced or _says(name, _LINE)}
    return likely or possible


def listed(names: Collection[str]) -> str:
    return ", ".join(repr(name) for name in sorted(names)[:30]) + (" and more" if len(names) > 30 else "")


def _says(name: str, words: re.Pattern[str]) -> bool:
    return any(words.fullmatch(word) for word in words_of(name))


def _is_something_else(name: str) -> bool:
    return _says(name, _NOT_A_LINE) or (_says(name, _NOT_BY_ITSELF) and not _says(name, _LINE))
