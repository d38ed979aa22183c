"""What is known of one frame, whatever format it came in."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from lane_perception.arrays import Array
from lane_perception.evaluation.formats.masks import MaskKey


@dataclass(frozen=True, eq=False)
class Label:
    """The lane lines of one frame, which is a picture or, in a bag, a stamp."""

    image: Path | None
    stamp: float | None
    lines: tuple[Array, ...]
    """Each (n, 2) pixels (u, v), near end first."""
    own_only: bool = False
    """Only the own lane's lines are labelled; the rest of the road is unknown."""
    layout: str = "lines"
    """`lines`, `tusimple`, `culane`, `mask`, `yolo`, `coco`, `labelme`, `cvat` or `bdd100k`."""
    name: str = ""
    """The picture's path as the label file spells it."""
    rows: Array | None = None
    """The rows on which TuSimple samples its lines."""
    ignored: tuple[Array, ...] = ()
    """Polygons, each (n, 2) pixels, inside which nothing is known."""
    by: str = ""
    """Who or what made the label, such as `model: tracer`."""
    mask: Path | None = None
    """A picture of where paint is, for `load_mask`. Such a label has no `lines`."""
    mask_key: MaskKey | None = None
    """What the mask's values mean; None to tell it from this mask alone."""

    @property
    def recording(self) -> str:
        """Frames of one recording are too alike to be split between training and validation."""
        return str(PurePosixPath(self.name).parent)

    @property
    def drive(self) -> str:
        """One camera on one day. TuSimple files its one-second recordings under their day."""
        return str(PurePosixPath(self.recording).parent) if self.layout == "tusimple" else self.recording
