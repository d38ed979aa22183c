"""COCO's instances: polygons, and masks as run lengths."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from lane_perception.evaluation.formats.drawings import Drawing, Shape, box, drawn_size, from_runs, outlines
from lane_perception.evaluation.formats.fields import image_name, numbers, reading
from lane_perception.evaluation.formats.pictures import PictureFinder
from lane_perception.files.text import read_text


def read_coco(file: Path) -> list[Drawing]:
    document, finder = json.loads(read_text(file)), PictureFinder(file)
    names = {category["id"]: str(category["name"]) for category in document["categories"]}
    drawings = {}
    for image in document["images"]:
        if image["id"] in drawings:
            raise ValueError(f"two images have the id {image['id']!r}")
        picture = finder.find(image_name(image, "file_name"))
        drawings[image["id"]] = Drawing(picture, drawn_size(picture, image.get("width"), image.get("height")))
    for number, entry in enumerate(document["annotations"], start=1):
        with reading(f"{file}: annotation {number}"):
            if entry["image_id"] not in drawings or entry["category_id"] not in names:
                raise ValueError("its image or its category is not in the file")
            drawing = drawings[entry["image_id"]]
            drawing.shapes.extend(_shapes(entry, names[entry["category_id"]], drawing.size))
    return list(drawings.values())


def _shapes(entry: dict[str, Any], name: str, size: tuple[int, int]) -> list[Shape]:
    segmentation = entry.get("segmentation")
    if not segmentation:
        left, top, width, height = numbers(entry["bbox"], "bbox")
        return [box(name, (left, top), (left + width, top + height))]
    if isinstance(segmentation, dict):
        if tuple(segmentation["size"]) != size[::-1]:
            raise ValueError("its mask is not of its image's size")
        counts = segmentation["counts"]
        # COCO's runs go down the columns.
        return outlines(name, from_runs(_unpacked(counts) if isinstance(counts, str) else counts, size).T)
    polygons = [numbers(polygon, "segmentation") for polygon in segmentation]
    if any(len(polygon) % 2 for polygon in polygons):
        raise ValueError("a polygon has an odd count of coordinates")
    return [Shape(name, polygon.reshape(-1, 2), "outline") for polygon in polygons if len(polygon)]


def _unpacked(text: str) -> list[int]:
    """Each character holds five bits of a signed number, low bits first, and a sixth if more follow.

    From the fourth on, a number is the difference from the run two before.
    """
    runs: list[int] = []
    value = bits = 0
    for code in (ord(character) - ord("0") for character in text):
        if not 0 <= code < 64 or bits > 60:
            raise ValueError('"counts" is not a packed run-length mask')
        value, bits = value | (code & 31) << bits, bits + 5
        if not code & 32:
            value -= (1 << bits) if code & 16 else 0
            runs.append(value + (runs[-2] if len(runs) > 2 else 0))
            value = bits = 0
    return runs
