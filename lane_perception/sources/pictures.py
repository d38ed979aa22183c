"""Picture files, and the same formats inside messages."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import cv2
import numpy as np
import PIL.Image
import PIL.ImageFile

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.frame import MAX_SIDE, check_size
from lane_perception.pixels.depth import BitDepth
from lane_perception.pixels.jpeg import Jpeg
from lane_perception.pixels.packed import Packed, eight_bits
from lane_perception.pixels.picture import Pixels

PICTURE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".bmp", ".webp", ".tif", ".tiff", ".ppm", ".pgm", ".pnm"}
)
_FORMATS = ("JPEG", "PNG", "BMP", "PPM", "WEBP", "TIFF")
_ORIENTATION = 0x0112
_UPRIGHT = {
    2: (0, True),
    3: (2, False),
    4: (2, True),
    5: (3, True),
    6: (3, False),
    7: (1, True),
    8: (1, False),
}
"""For each EXIF orientation: quarter turns anticlockwise, and whether to mirror after them."""
_END_OF_JPEG = b"\xff\xd9"


def open_picture(path: Path, depth: BitDepth | None = None, *, reduce: bool = True) -> Pixels:
    """A picture file, turned upright as its EXIF data says. Give one `depth` for all of a drive's files."""
    try:
        with Path(path).open("rb") as file:
            if not file.peek(1):
                raise InputError(f"{path}: the file is empty")
            return parse_picture(file, str(path), depth, upright=True, reduce=reduce)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def parse_picture(
    file: BinaryIO,
    name: str,
    depth: BitDepth | None = None,
    *,
    upright: bool,
    swapped: bool = False,
    reduce: bool = True,
) -> Pixels:
    """Decode by content, whatever the name says. `swapped`: red and blue were exchanged before encoding.

    Pillow, unlike OpenCV, tells the size before it takes memory, and refuses a file that is cut short.
    """
    try:
        with PIL.Image.open(file, formats=_FORMATS) as picture:
            check_size(picture.width, picture.height, name)
            pixels = _whole_jpeg(picture, file, swapped, reduce) or _loaded(
                picture, file, name, depth, swapped
            )
            # Last: loading turns a TIFF upright, in both libraries, and takes its orientation away.
            orientation = picture.getexif().get(_ORIENTATION, 1) if upright else 1
    except (InputError, MemoryError):
        raise
    except PIL.Image.DecompressionBombError as error:
        raise InputError(f"{name}: far larger than the limit of {MAX_SIDE} px a side") from error
    except PIL.UnidentifiedImageError as error:
        raise InputError(f"{name}: not a JPEG, PNG, BMP, WebP, TIFF or PNM picture") from error
    except Exception as error:  # on damaged data, Pillow's parsers raise errors of many kinds
        raise InputError(f"{name}: a damaged picture ({error})") from error
    quarters, mirror = _UPRIGHT.get(orientation, (0, False))
    return pixels.turned(quarters).mirrored() if mirror else pixels.turned(quarters)


def read_picture(path: Path) -> Image:
    """`open_picture`, in BGR."""
    return open_picture(path, reduce=False).bgr()


def decode_picture(file: BinaryIO, name: str, *, upright: bool) -> Image:
    """`parse_picture`, in BGR."""
    return parse_picture(file, name, upright=upright, reduce=False).bgr()


def to_eight_bits(samples: Array) -> Array:
    """One picture's 16-bit samples as uint8."""
    return eight_bits(samples.astype(np.uint16, copy=False), BitDepth().white(samples))


def _whole_jpeg(picture: PIL.Image.Image, file: BinaryIO, swapped: bool, reduce: bool) -> Pixels | None:
    """OpenCV decodes straight into the array, several times faster, but would fill a cut with grey."""
    if picture.format not in ("JPEG", "MPO") or picture.mode == "CMYK":
        return None
    file.seek(0)
    data = file.read().rstrip(b"\0")  # cameras pad their buffers
    if data.endswith(_END_OF_JPEG):
        with suppress(ValueError):  # Pillow will name the cause
            return Jpeg(data, picture.size, "rgb" if swapped else "bgr", reduce)
    return None


def _loaded(
    picture: PIL.ImageFile.ImageFile, file: BinaryIO, name: str, depth: BitDepth | None, swapped: bool
) -> Pixels:
    # Pillow shows the depth only in the name of the layout that it is about to decode, such as RGB;16B.
    deep_colour = picture.mode in ("RGB", "RGBA") and any(";16" in str(tile[3]) for tile in picture.tile)
    picture.load()  # raises if it is damaged
    depth = depth or BitDepth()
    if picture.mode.startswith(("I", "F")):
        grey = np.asarray(picture)
        if picture.mode == "F" or grey.min() < 0 or grey.max() > 65535:
            raise InputError(f"{name}: holds 32-bit or signed samples, as a depth map does")
        return Packed(grey.astype(np.uint16, copy=False), "mono", depth.white(grey))
    if deep_colour:  # Pillow keeps only the high byte, in which a 12-bit camera leaves next to nothing
        file.seek(0)
        flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
        samples = cv2.imdecode(np.frombuffer(file.read(), np.uint8), flags)
        if samples is not None:
            return Packed(samples, "rgb" if swapped else "bgr", depth.white(samples))
    # By way of RGBA, a palette may have transparency.
    colours = picture.convert("RGBA") if picture.mode == "P" else picture
    rgb = np.array(colours if colours.mode == "RGB" else colours.convert("RGB"))
    return Packed(rgb, "bgr" if swapped else "rgb")
