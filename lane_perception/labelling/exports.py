"""The labels as LabelMe and CVAT open them, for correction. Each takes entries of the lines format."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from lane_perception.files.atomic import atomic_file

_SHAPES = (("lines", "lane", "linestrip", "polyline"), ("ignore", "ignore", "polygon", "polygon"))
"""The entry's key, the tools' label, and the shape's name in LabelMe and in CVAT."""


def write_labelme(picture: Path, entry: dict[str, Any]) -> None:
    """Beside the picture, where LabelMe looks for it."""
    shapes = [
        {
            "label": label,
            "points": points,
            "group_id": None,
            "description": entry["by"],
            "shape_type": shape,
            "flags": {},
        }
        for key, label, shape, _ in _SHAPES
        for points in entry.get(key, [])
    ]
    width, height = entry["size"]
    file: dict[str, Any] = {
        "version": "5.5.0",
        "flags": {},
        "shapes": shapes,
        "imagePath": picture.name,
        "imageData": None,
    }
    with atomic_file(picture.with_suffix(".json")) as partial:
        partial.write_text(json.dumps(file | {"imageHeight": height, "imageWidth": width}), encoding="utf-8")


def write_cvat(path: Path, entries: Iterable[dict[str, Any]]) -> None:
    """CVAT for images 1.1. A shape whose source is `auto` is shown there as made by a model."""
    labels = "".join(
        f"<label><name>{label}</name><type>{shape}</type><attributes/></label>"
        for _, label, _, shape in _SHAPES
    )
    with atomic_file(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n<annotations>\n<version>1.1</version>\n')
        file.write(f"<meta><task><mode>annotation</mode><labels>{labels}</labels></task></meta>\n")
        for number, entry in enumerate(entries):
            width, height = map(str, entry["size"])
            image = Element("image", id=str(number), name=entry["image"], width=width, height=height)
            for key, label, _, shape in _SHAPES:
                for points in entry.get(key, []):
                    text = ";".join(f"{u},{v}" for u, v in points)
                    SubElement(
                        image, shape, label=label, source="auto", occluded="0", points=text, z_order="0"
                    )
            file.write(tostring(image, encoding="unicode") + "\n")
        file.write("</annotations>\n")
