"""Short looping animations, for pages that show no video."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import PIL.Image

from lane_perception.arrays import Image
from lane_perception.files.atomic import atomic_file


def write_animation(path: Path, images: Sequence[Image], fps: float) -> None:
    """Write an animated WebP."""
    first, *rest = (PIL.Image.fromarray(image[..., ::-1]) for image in images)
    with atomic_file(path) as partial:
        first.save(partial, "WEBP", save_all=True, append_images=rest, duration=round(1000 / fps), quality=45)
