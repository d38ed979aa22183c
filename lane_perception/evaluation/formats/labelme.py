"""LabelMe's files, one beside each picture."""

from __future__ import annotations

import base64
import json
from pathlib import Path
from typing import Any

from lane_perception.evaluation.formats.drawings import Drawing, Shape, box, drawn_size, outlines
from lane_perception.evaluation.formats.fields import image_name, numbers
from lane_perception.evaluation.formats.pictures import PictureFinder, decoded_mask
from lane_perception.files.text import read_text

_FORMS = {"line": "line", "linestrip": "line", "polygon": "outline"}


def read_labelme(file: Path) -> list[Drawing]:
    document = json.loads(read_text(file))
    picture = PictureFinder(file).find(image_name(document, "imagePath"))
    size = drawn_size(picture, document.get("imageWidth"), document.get("imageHeight"))
    return [Drawing(picture, size, [shape for entry in document["shapes"] for shape in _shapes(entry)])]


def _shapes(entry: dict[str, Any]) -> list[Shape]:
    name, points = str(entry["label"]), numbers(entry["points"], "points", pairs=True)
    kind = entry.get("shape_type") or "polygon"
    if not len(points):
        return []
    if kind == "mask":
        return outlines(name, decoded_mask(base64.b64decode(entry["mask"])), points[0].tolist())
    if kind in _FORMS:
        return [Shape(name, points, _FORMS[kind])]
    return [box(name, points.min(axis=0), points.max(axis=0))]
