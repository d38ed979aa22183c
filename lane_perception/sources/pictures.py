"""Picture files, and the same formats inside messages, as BGR arrays."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

import cv2
import numpy as np
import PIL.Image
import PIL.ImageFile
import PIL.ImageOps

from lane_perception.arrays import Array, Image
from lane_perception.errors import InputError
from lane_perception.frame import MAX_SIDE, check_size

PICTURE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".bmp", ".webp", ".tif", ".tiff", ".ppm", ".pgm", ".pnm"}
)
_FORMATS = ("JPEG", "PNG", "BMP", "PPM", "WEBP", "TIFF")
_ORIENTATION = 0x0112
_END_OF_JPEG = b"\xff\xd9"


def read_picture(path: Path) -> Image:
    """Read a picture, turned upright as its EXIF data says."""
    try:
        with Path(path).open("rb") as file:
            if not file.peek(1):
                raise InputError(f"{path}: the file is empty")
            return decode_picture(file, str(path), upright=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def decode_picture(file: BinaryIO, name: str, *, upright: bool) -> Image:
    """Decode by content, whatever the name says.

    Pillow, unlike OpenCV, tells the size before it takes memory, and refuses a file that is cut short.
    """
    try:
        with PIL.Image.open(file, formats=_FORMATS) as picture:
            check_size(picture.width, picture.height, name)
            if _is_deep_colour(picture):  # first: the search for EXIF data may decode the picture
                picture.load()  # raises if it is damaged
                _restore_low_bits(picture, file)
            if upright and picture.getexif().get(_ORIENTATION, 1) != 1:
                return _to_bgr(PIL.ImageOps.exif_transpose(picture) or picture, name)
            image = _whole_jpeg(file) if picture.format == "JPEG" and picture.mode != "CMYK" else None
            return _to_bgr(picture, name) if image is None else image
    except (InputError, MemoryError):
        raise
    except PIL.Image.DecompressionBombError as error:
        raise InputError(f"{name}: far larger than the limit of {MAX_SIDE} px a side") from error
    except PIL.UnidentifiedImageError as error:
        raise InputError(f"{name}: not a JPEG, PNG, BMP, WebP, TIFF or PNM picture") from error
    except Exception as error:  # on damaged data, Pillow's parsers raise errors of many kinds
        raise InputError(f"{name}: a damaged picture ({error})") from error


def to_eight_bits(samples: Array) -> Array:
    """Scale 16-bit samples to uint8.

    Many cameras put 10 or 12 bits in the low end, which a fixed scale would turn nearly black.
    """
    peak = int(samples.max())
    full_scale = next(scale for scale in (255, 1023, 4095, 65535) if peak <= scale)
    return cv2.convertScaleAbs(samples.astype(np.uint16, copy=False), alpha=255 / full_scale)


def _whole_jpeg(file: BinaryIO) -> Image | None:
    """OpenCV decodes straight into the array, several times faster, but would fill a cut with grey."""
    file.seek(0)
    data = file.read().rstrip(b"\0")  # cameras pad their buffers
    if not data.endswith(_END_OF_JPEG):
        return None
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION)


def _is_deep_colour(picture: PIL.ImageFile.ImageFile) -> bool:
    """Pillow shows the depth only in the name of the layout that it is about to decode, such as RGB;16B."""
    return picture.mode in ("RGB", "RGBA") and any(";16" in str(tile[3]) for tile in picture.tile)


def _restore_low_bits(picture: PIL.Image.Image, file: BinaryIO) -> None:
    """Pillow keeps only the high byte of 16-bit colour, in which a 12-bit camera leaves next to nothing."""
    file.seek(0)
    flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    samples = cv2.imdecode(np.frombuffer(file.read(), np.uint8), flags)
    if samples is not None:  # both libraries have turned a TIFF upright by now, and neither a PNG
        picture.paste(PIL.Image.fromarray(cv2.cvtColor(to_eight_bits(samples), cv2.COLOR_BGR2RGB)))


def _to_bgr(picture: PIL.Image.Image, name: str) -> Image:
    picture.load()
    if picture.mode.startswith(("I", "F")):
        samples = np.asarray(picture)
        if picture.mode == "F" or samples.min() < 0 or samples.max() > 65535:
            raise InputError(f"{name}: holds 32-bit or signed samples, as a depth map does")
        return cv2.cvtColor(to_eight_bits(samples), cv2.COLOR_GRAY2BGR)
    if picture.mode == "P":  # the way to RGB that allows for a palette with transparency
        picture = picture.convert("RGBA")
    if picture.mode != "RGB":
        picture = picture.convert("RGB")
    return cv2.cvtColor(np.asarray(picture), cv2.COLOR_RGB2BGR)
