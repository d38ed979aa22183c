"""BDD100K's lane markings, which are drawn along both their sides as straight pieces and Bézier curves."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lane_perception.arrays import Array
from lane_perception.evaluation.formats.drawings import Drawing, Shape
from lane_perception.evaluation.formats.fields import image_name, numbers, reading
from lane_perception.evaluation.formats.pictures import PictureFinder, size_of
from lane_perception.files.text import read_text

MAX_BYTES = 2 * 2**30
"""One file holds the labels of all 70,000 training pictures."""
_SIZE = (1280, 720)
_MARKINGS = re.compile(r"crosswalk|road curb|(single|double) (white|yellow|other)")
_BETWEEN = re.compile(r"\s*,?\s*")
_T = np.linspace(0, 1, 13)[1:, None]
_BEZIER = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


def read_bdd100k(file: Path) -> list[Drawing]:
    finder, drawings = PictureFinder(file), []
    for frame in _frames(read_text(file, MAX_BYTES).strip()):
        name = image_name(frame, "name")
        with reading(f"{file}: {name}"):
            picture = finder.find(name)
            entries = frame["frames"][0]["objects"] if "frames" in frame else frame.get("labels") or []
            shapes = [shape for entry in entries for shape in _shapes(entry)]
            drawings.append(Drawing(picture, size_of(picture) if picture.is_file() else _SIZE, shapes))
    return drawings


def _frames(text: str) -> Iterator[dict[str, Any]]:
    """A list is decoded a frame at a time: whole, it would take many times the file's size."""
    if not text.startswith("["):
        document = json.loads(text)
        yield from [document] if "name" in document else document["frames"]
        return
    decoder, at = json.JSONDecoder(), 1
    while (between := _BETWEEN.match(text, at)) and text[between.end() : between.end() + 2] != "]":
        frame, at = decoder.raw_decode(text, between.end())
        yield frame


def _shapes(entry: dict[str, Any]) -> list[Shape]:
    """The three releases put a marking's type in `category`, after `lane/` in it, or in an attribute."""
    category, attributes = str(entry.get("category")), entry.get("attributes") or {}
    name = str(attributes.get("laneType") or attributes.get("laneTypes") or category.removeprefix("lane/"))
    is_marking = category.split("/")[0] == "lane" or _MARKINGS.fullmatch(name)
    if not is_marking or "vertical" in (attributes.get("laneDirection"), attributes.get("direction")):
        return []
    curves = entry.get("poly2d") or []
    if curves and isinstance(curves[0], list):  # the first release: [u, v, type], a curve's start marked C
        kinds = "L" + "".join(point[2] for point in curves[:-1])
        curves = [{"vertices": [point[:2] for point in curves], "types": kinds}]
    return [
        Shape(name, _flattened(curve), "outline" if curve.get("closed") else "side")
        for curve in curves
        if curve["vertices"]
    ]


def _flattened(curve: dict[str, Any]) -> Array:
    """Three vertices of type C are the two controls and the end of a curve from the vertex before."""
    vertices = numbers(curve["vertices"], "vertices", pairs=True)
    types = curve.get("types") or "L" * len(vertices)
    if len(types) != len(vertices):
        raise ValueError(f'a line has {len(types)} "types" for {len(vertices)} "vertices"')
    pieces, at = [vertices[:1]], 1
    while at < len(vertices):
        curved = types[at] == "C" and at + 3 <= len(vertices)
        pieces.append(_BEZIER @ vertices[at - 1 : at + 3] if curved else vertices[at : at + 1])
        at += 3 if curved else 1
    return np.vstack(pieces)
