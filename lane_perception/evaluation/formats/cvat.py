"""CVAT's XML for images."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

from lane_perception.evaluation.formats.drawings import Drawing, Shape, box, drawn_size, from_runs, outlines
from lane_perception.evaluation.formats.fields import image_name, numbers, reading
from lane_perception.evaluation.formats.pictures import PictureFinder
from lane_perception.files.text import read_text

_FORMS = {"polyline": "line", "polygon": "outline"}


def read_cvat(file: Path) -> list[Drawing]:
    text, finder = read_text(file), PictureFinder(file)
    if "<!ENTITY" in text:  # they can expand without bound
        raise ValueError("declares XML entities, which CVAT never writes")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"not XML ({error})") from error
    if root.tag != "annotations" or root.find("track") is not None:
        raise ValueError('not in the format "CVAT for images 1.1"; export it as that')
    drawings = []
    for image in root.findall("image"):
        name = image_name(image.attrib, "name")
        with reading(f"{file}: {name}"):
            picture = finder.find(name)
            size = drawn_size(picture, image.get("width"), image.get("height"))
            drawings.append(
                Drawing(picture, size, [shape for each in image for shape in _shapes(each, size)])
            )
    return drawings


def _shapes(element: ElementTree.Element, size: tuple[int, int]) -> list[Shape]:
    given = element.attrib
    if element.tag in _FORMS:
        points = [
            [float(number) for number in pair.split(",")] for pair in given["points"].strip("; ").split(";")
        ]
        return [Shape(given["label"], numbers(points, "points", pairs=True), _FORMS[element.tag])]
    if element.tag == "box":
        corners = numbers([float(given[key]) for key in ("xtl", "ytl", "xbr", "ybr")], "box").tolist()
        return [box(given["label"], corners[:2], corners[2:])]
    if element.tag == "mask":
        left, top, width, height = (int(given[key]) for key in ("left", "top", "width", "height"))
        if not (0 < width <= size[0] + 1 and 0 < height <= size[1] + 1):
            raise ValueError("a mask does not fit its image")
        runs = [int(run) for run in given["rle"].split(",")]
        return outlines(given["label"], from_runs(runs, (height, width)), (left, top))
    return []
