"""YAML as ROS, OpenCV and people write it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from lane_perception.errors import InputError
from lane_perception.files.text import read_text

MAX_YAML_BYTES = 2**18
MAX_DEPTH = 32
MAX_VALUES = 50_000


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{key.value} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_tuple(self, node: yaml.SequenceNode) -> list[Any]:
        return self.construct_sequence(node, deep=True)


_Loader.add_constructor("tag:yaml.org,2002:opencv-matrix", _Loader.construct_mapping)
_Loader.add_constructor("tag:yaml.org,2002:opencv-nd-matrix", _Loader.construct_mapping)
_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_tuple)
# YAML 1.1 takes 1e-05 for text, though Python, ROS and OpenCV all write it.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+0123456789.")
)


def _check_size(text: str) -> None:
    """Bound the nesting, and what aliases expand to, before anything is built."""
    values = 0
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            sizes[event.anchor] = MAX_VALUES  # until it closes, an alias of it would be endless
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        if len(opened) > MAX_DEPTH or values > MAX_VALUES:
            raise ValueError(f"past the limits of {MAX_DEPTH} levels and {MAX_VALUES} values")


def read_mappings(path: Path) -> list[dict[Any, Any]]:
    """The file's documents, of which there is at least one; `ros2 topic echo` writes one for each message."""
    text = read_text(path, MAX_YAML_BYTES)
    try:
        return parse_mappings(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_mappings(text: str) -> list[dict[Any, Any]]:
    text = re.sub(r"\A\s*%YAML[: ]\S+", "", text).rstrip("\x1a \t\n") + "\n"  # OpenCV's header is not YAML
    try:
        _check_size(text)
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML ({error.problem})") from error
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # a tag that its value belies
        raise InputError(f"cannot be read as YAML ({error})") from error
    if not documents:
        raise InputError("is empty")
    if not all(isinstance(document, dict) for document in documents):
        raise InputError("must hold `name: value` lines")
    return documents
