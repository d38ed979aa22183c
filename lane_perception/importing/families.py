"""The families that can be imported."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from lane_perception.importing import line_families, mask_families
from lane_perception.importing.recipe import Evidence, Recipe


class Family(NamedTuple):
    title: str
    recipe: Callable[[Evidence], Recipe | None]
    sizes: tuple[tuple[int, int], ...]
    """The published inputs' (width, height), for an export that leaves them open."""
    expected: str


# In the order in which they are guessed: `mask` would take several of the others.
FAMILIES = {
    "lstr": Family("LSTR", line_families.lstr, ((640, 360), (820, 295)), "logits 1xNx2 and curves 1xNx8"),
    "ufld2": Family(
        "UFLD v2",
        line_families.ufld2,
        ((1600, 320), (800, 320), (1600, 800)),
        "loc_row and loc_col 1xCELLSxANCHORSxLINES, exist_row and exist_col 1x2xANCHORSxLINES",
    ),
    "clrnet": Family(
        "CLRNet",
        line_families.clrnet,
        ((800, 320),),
        "proposals 1xNx78, or CLRerNet's logits Nx2, anchor_params Nx3, lengths Nx1 and xs Nx72",
    ),
    "ufld": Family("UFLD", line_families.ufld, ((800, 288),), "one grid 1xCELLSxROWSxLINES, as 1x101x56x4"),
    "yolop": Family(
        "YOLOP", mask_families.yolop, ((640, 384), (640, 640)), "boxes, an area 1x2xHxW and lines 1x2xHxW"
    ),
    "twinlitenet": Family(
        "TwinLiteNet",
        mask_families.twinlitenet,
        ((640, 360), (640, 384)),
        "an area 1x2xHxW and lines 1x2xHxW",
    ),
    "egolanes": Family(
        "EgoLanes",
        mask_families.egolanes,
        ((640, 320),),
        "three masks 1x3xHxW at a quarter of the input's size",
    ),
    "mask": Family(
        "a lane segmentation", mask_families.mask, ((640, 384), (512, 256)), "a mask 1xCLASSESxHxW"
    ),
}
ALIASES = {"clrernet": "clrnet", "ufldv2": "ufld2", "yolopv2": "yolop", "twinlitenetplus": "twinlitenet"}
