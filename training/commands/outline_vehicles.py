"""Outline the whole, large vehicles in a folder's pictures, so that training can paste them over roads.

DETR finds them and Segment Anything outlines them; both are downloaded from Hugging Face.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from tqdm import tqdm

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError, import_extra
from lane_perception.files.atomic import atomic_file
from lane_perception.sources.pictures import PICTURE_SUFFIXES, read_picture
from training.commands.ending import guarded
from training.data.props import outline_line

FINDER, OUTLINER = "facebook/detr-resnet-50", "facebook/sam-vit-base"
VEHICLES = ("car", "truck", "bus")
LEAST_SCORE = 0.9
LEAST_WIDTH = 0.085
"""Of the picture's. A smaller vehicle is too coarse to stand near the camera."""
TILE, TILES = 256, 4
"""The outliner takes 1,024 px a side whatever it is shown, so it is shown sixteen vehicles at once."""
_MARGIN = 0.12


class _Found(NamedTuple):
    name: str
    tile: Image
    box: Array
    """Left, top, right and bottom, in the tile."""
    to_picture: Array
    """(2, 3), from the tile's pixels."""


def _find(folder: Path, files: Sequence[Path]) -> Iterator[_Found]:
    transformers = import_extra("transformers", "outlines")
    prepare = transformers.AutoImageProcessor.from_pretrained(FINDER)
    model = transformers.DetrForObjectDetection.from_pretrained(FINDER).eval()
    for file in tqdm(files, unit="picture", disable=None):
        image = read_picture(file)
        inputs = prepare(image[..., ::-1].copy(), size={"height": 288, "width": 512}, return_tensors="pt")
        (seen,) = prepare.post_process_object_detection(model(**inputs), LEAST_SCORE, [image.shape[:2]])
        kinds = [model.config.id2label[int(label)] for label in seen["labels"]]
        boxes = [box for box, kind in zip(seen["boxes"].numpy(), kinds, strict=True) if kind in VEHICLES]
        for box in boxes:
            if _is_whole(box, boxes, image.shape[1]):
                yield _tiled(file.relative_to(folder).as_posix(), image, box)


def _is_whole(box: Array, boxes: Sequence[Array], width: int) -> bool:
    """Large, within the picture, and not behind a nearer vehicle."""
    size = box[2:] - box[:2]
    hidden = sum(
        np.prod(np.maximum(np.minimum(box[2:], other[2:]) - np.maximum(box[:2], other[:2]), 0))
        for other in boxes
        if other[3] > box[3]
    )
    inside = box[0] > 0.01 * width and box[2] < 0.99 * width
    return bool(inside and size[0] >= LEAST_WIDTH * width and hidden < 0.08 * np.prod(size))


def _tiled(name: str, image: Image, box: Array) -> _Found:
    margin = _MARGIN * (box[2:] - box[:2])
    corner, scale = box[:2] - margin, (box[2:] - box[:2] + 2 * margin) / TILE
    to_picture = np.column_stack([np.diag(scale), corner])
    tile = cv2.warpAffine(image, to_picture, (TILE, TILE), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    return _Found(name, tile, ((box.reshape(2, 2) - corner) / scale).ravel(), to_picture)


def _outline(found: Sequence[_Found]) -> Iterator[str]:
    transformers = import_extra("transformers", "outlines")
    prepare = transformers.SamProcessor.from_pretrained(OUTLINER)
    model = transformers.SamModel.from_pretrained(OUTLINER).eval()
    corners = [(TILE * column, TILE * row) for row in range(TILES) for column in range(TILES)]
    for start in tqdm(range(0, len(found), len(corners)), unit="sheet", disable=None):
        placed = list(zip(found[start:], corners, strict=False))
        sheet = np.zeros((TILE * TILES, TILE * TILES, 3), np.uint8)
        for vehicle, (u, v) in placed:
            sheet[v : v + TILE, u : u + TILE] = vehicle.tile[..., ::-1]
        boxes = [[(vehicle.box + np.tile(corner, 2)).tolist() for vehicle, corner in placed]]
        masks = model(**prepare(sheet, input_boxes=boxes, return_tensors="pt"), multimask_output=False)
        for (vehicle, (u, v)), logits in zip(placed, masks.pred_masks[0, :, 0].numpy(), strict=True):
            mask = cv2.resize(logits, sheet.shape[:2])[v : v + TILE, u : u + TILE] > 0
            contours = cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
            contour = max(contours, key=cv2.contourArea, default=None)
            if contour is not None and cv2.contourArea(contour) > 0.35 * TILE**2:
                points = cv2.approxPolyDP(contour, 2.0, True).astype(np.float32)
                yield outline_line(vehicle.name, cv2.transform(points, vehicle.to_picture)[:, 0])


def _run(args: argparse.Namespace) -> None:
    if args.out.exists():
        raise InputError(f"{args.out}: exists; choose another --out")
    every = sorted(file for file in args.folder.rglob("*") if file.suffix.lower() in PICTURE_SUFFIXES)
    with torch.no_grad():
        found = list(_find(args.folder, every[:: max(args.every, 1)])) if every else []
        if not found:
            raise InputError(f"{args.folder}: holds no picture with a large, whole vehicle")
        rows = list(_outline(found))
    with atomic_file(args.out) as file:
        file.write_text("".join(f"{row}\n" for row in rows), encoding="utf-8")
    print(f"{args.out}: {len(rows)} vehicles")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training outline-vehicles", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR/vehicles.jsonl")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="look at every Nth picture")
    return guarded(_run, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
