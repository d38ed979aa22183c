"""The notations of camera files, each read into what the same file would be in YAML.

A `mount` may be added to any of them as YAML lines.
"""

from __future__ import annotations

import re
from collections import ChainMap
from typing import Any
from xml.etree import ElementTree

from lane_perception.errors import InputError
from lane_perception.files.yaml_file import MAX_DEPTH, parse_mappings

RECTIFIED = "rectified"
"""The key under which a camera keeps the lens of its rectified images, where those have another size."""
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_OST_START = re.compile(r"^\s*\[image\]\s*$", re.MULTILINE)
_KITTI_ROW = re.compile(r"^[ \t]*([SKDRTP](?:_rect)?)_(\d\d):(.*)$", re.MULTILINE)
_KITTI_FIRST = "02"
"""The left colour camera."""


def parse_camera(text: str) -> dict[Any, Any]:
    """The notation is told by the contents, whatever the file is called."""
    if text.lstrip().startswith("<"):
        return _opencv_xml(text)
    if _OST_START.search(text):
        return _ost(text)
    if _KITTI_ROW.search(text):
        return _kitti(text)
    return _yaml(text.replace("\t", " ") if text.lstrip().startswith("{") else text)  # JSON allows tabs


def _yaml(text: str) -> dict[Any, Any]:
    # Of several echoed messages the first counts, and a mount may have been added after the last.
    return dict(ChainMap(*parse_mappings(text)))


def _with_additions(document: dict[str, Any], lines: str) -> dict[Any, Any]:
    has_any = any(line.strip(" \t\x1a") and not line.lstrip().startswith("#") for line in lines.split("\n"))
    for key, value in _yaml(lines).items() if has_any else ():
        _put(document, key, value)
    return document


def _put(mapping: dict[str, Any], key: str, value: Any) -> None:
    if key in mapping:
        raise InputError(f"{key} is given twice")
    mapping[key] = value


def _values(text: str) -> list[Any]:
    return [float(word) if _NUMBER.fullmatch(word) else word.strip('"') for word in text.split()]


def _opencv_xml(text: str) -> dict[Any, Any]:
    """As `cv::FileStorage` writes it."""
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise InputError("an XML camera file may declare no DOCTYPE")
    stored, end, additions = text.partition("</opencv_storage>")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*(<\?xml.*?\?>)?", "", stored) + end)
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML ({error})") from error
    document = _element(root, MAX_DEPTH)
    if root.tag != "opencv_storage" or not isinstance(document, dict):
        raise InputError("is XML, but holds no fields in OpenCV's <opencv_storage>")
    if additions.lstrip().startswith("<mount"):
        raise InputError("<mount> must stand before </opencv_storage>")
    additions = re.sub("<!--.*?-->", "", additions, flags=re.DOTALL)
    return _with_additions(document, "\n" * stored.count("\n") + additions)


def _element(element: ElementTree.Element, levels: int) -> Any:
    if not levels:
        raise InputError(f"past the limit of {MAX_DEPTH} levels")
    if len(element) == 0:
        values = _values(element.text or "")
        return values if len(values) > 1 or element.tag == "data" else next(iter(values), None)
    if all(child.tag == "_" for child in element):
        return [_element(child, levels - 1) for child in element]
    mapping: dict[str, Any] = {}
    for child in element:
        _put(mapping, child.tag, _element(child, levels - 1))
    return mapping


def _ost(text: str) -> dict[Any, Any]:
    """`camera_calibration`'s ost.txt and ROS's .ini: sections, in which numbers follow their label."""
    document: dict[str, Any] = {}
    size: dict[str, Any] = {}
    section: dict[str, Any] = {}
    values: list[Any] = []
    additions = []
    for whole in text.split("\n"):
        line = re.split("[#;\x1a]", whole)[0].strip()
        additions.append(whole if ":" in line else "")
        if not line or ":" in line:
            continue
        if name := re.fullmatch(r"\[(.+)\]", line):
            section, values = {}, []
            if name[1] == "image":
                size = section
            elif name[1] != "externals":
                _put(document, name[1], section)
                section.update({} if name[1] == "mount" else size)
        elif line[0].isalpha():
            label, numbers = re.findall(r"([^\d+.-]*)(.*)", line)[0]
            _put(section, label.strip(), values := _values(numbers))
        else:
            values += _values(line)
    for section in document.values():
        section.update({key: each[0] for key, each in section.items() if len(each) == 1})
        # Its writers always give a distortion, so a camera without one was cut off.
        distortion = section.setdefault("distortion", None) if "camera matrix" in section else None
        if isinstance(distortion, list) and len(distortion) == 4:  # a pinhole's are five at least
            section["distortion_model"] = "equidistant"
    return _with_additions(document, "\n".join(additions))


def _kitti(text: str) -> dict[Any, Any]:
    """calib_cam_to_cam.txt: S, K and D are a camera's raw images, S_rect and P_rect its rectified ones."""
    rows: dict[str, Any] = {}
    for kind, number, values in _KITTI_ROW.findall(text):
        _put(rows, f"{kind}_{number}", _values(values))
    document: dict[str, Any] = {}
    for number in sorted({key[-2:] for key in rows}, key=lambda number: (number != _KITTI_FIRST, number)):
        names = {"S": "resolution", "K": "camera_matrix", "D": "distortion_coefficients"}
        raw = {name: rows[f"{kind}_{number}"] for kind, name in names.items() if f"{kind}_{number}" in rows}
        size, projection = rows.get(f"S_rect_{number}"), rows.get(f"P_rect_{number}")
        if projection is not None and (len(projection) != 12 or size is None):
            raise InputError(f"P_rect_{number} must have 12 values, and S_rect_{number} beside it")
        matrix = [value for index, value in enumerate(projection or ()) if index % 4 != 3]
        rectified = {"resolution": size, "camera_matrix": matrix} if projection else {}
        if raw and rectified and size != raw.get("resolution"):
            raw[RECTIFIED] = rectified
        if raw or rectified:
            document[number] = raw or rectified
    return _with_additions(document, _KITTI_ROW.sub("", text))
