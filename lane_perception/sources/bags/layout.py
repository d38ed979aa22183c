"""Which paths are bags, and which files make up each."""

from __future__ import annotations

import re
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.files.text import read_text
from lane_perception.sources.folders import pictures_in, visible_entries

METADATA = "metadata.yaml"
_STORAGE_NAME = re.compile(r"(.+?)(\.(mcap|db3)(\.zstd)?|\.bag(\.active)?)", re.IGNORECASE)
# Newer recorders number a part in front, and end its name with the time: 0_NAME_2026_01_31-12_00_00.
_TIMED_PART = re.compile(r"(\d+)_(.+?)_\d[\d_:.TZ-]{7,}")
# The metadata's list of files is read line by line, so that a file which was cut short still serves.
_LISTED_FILE = re.compile(r"""^\s*- +(?!path:)["']?(.+\.(?:mcap|db3)(?:\.zstd)?)["']?\s*$""", re.MULTILINE)


def bag_name(path: Path) -> str:
    """A bag's name without its file extensions."""
    name = path.resolve().name if path.name in ("", "..") else path.name
    match = _STORAGE_NAME.fullmatch(name)
    return match[1] if match and not path.is_dir() else name


def is_bag(path: Path) -> bool:
    """A storage file, or a folder of one recording; one that lost power has no metadata yet."""
    if not path.is_dir():
        return _STORAGE_NAME.fullmatch(path.name) is not None
    names = [bag_name(file) for file in _storage_files_in(path)]
    if (path / METADATA).is_file():
        return bool(names or _listed_files(path))
    if not names or pictures_in(path) or any(entry.is_dir() for entry in visible_entries(path)):
        return False
    numbered = all(re.fullmatch(re.escape(names[0][:-1]) + r"\d+", name) for name in names)
    return names == [path.name] or (numbered and names[0].endswith("_0")) or bool(_part_numbers(names))


def storage_files(bag: Path) -> list[Path]:
    """The bag's files in the order of recording, including any that its metadata lists in vain."""
    if not bag.is_dir():
        return [bag]
    listed, present = _listed_files(bag), _storage_files_in(bag)
    return listed if any(file.exists() for file in listed) or not present else present


def find_bags(path: Path) -> list[Path]:
    """`path` if it is a bag, or else the bags below it."""
    if is_bag(path):
        return [path]
    entries = visible_entries(path) if path.is_dir() else []
    # A link to a folder that is no bag is not followed: it may lead in a circle.
    return [bag for entry in entries if is_bag(entry) or not entry.is_symlink() for bag in find_bags(entry)]


def _storage_files_in(folder: Path) -> list[Path]:
    files = [path for path in visible_entries(folder) if not path.is_dir() and is_bag(path)]
    # A recorder that was killed while compressing leaves a part both ways.
    files = [file for file in files if file.suffix != ".zstd" or not file.with_suffix("").exists()]
    numbers = _part_numbers([bag_name(file) for file in files])
    return [file for _, file in sorted(zip(numbers, files, strict=True))] if numbers else files


def _part_numbers(names: list[str]) -> list[int]:
    """Empty unless all are timed parts of one recording. A circular one has deleted its first parts."""
    parts = [match for name in names if (match := _TIMED_PART.fullmatch(name))]
    numbers = [int(part[1]) for part in parts]
    return numbers if len(set(numbers)) == len(names) and len({part[2] for part in parts}) == 1 else []


def _listed_files(folder: Path) -> list[Path]:
    try:
        text = read_text(folder / METADATA)
    except InputError:
        return []
    return [folder / Path(name).name for name in _LISTED_FILE.findall(text)]
