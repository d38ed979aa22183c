import struct
import zlib
from collections import Counter

import cv2
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest

from lane_perception.errors import InputError
from lane_perception.pixels.depth import BitDepth
from lane_perception.sources.pictures import open_picture, read_picture


def pillow(image):
    return PIL.Image.fromarray(image[..., ::-1])


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("plain.jpg", "RGB", {}),
        ("progressive.JPEG", "RGB", {"progressive": True}),
        ("cmyk.jpg", "CMYK", {}),
        ("alpha.png", "RGBA", {}),
        ("Straße 道路.webp", "RGB", {"lossless": True}),
        ("a.bmp", "RGB", {}),
        ("a.tif", "RGB", {"compression": "tiff_lzw"}),
        ("a.ppm", "RGB", {}),
        ("png_by_another_name.jpg", "RGB", {"format": "PNG"}),
    ],
)
def test_colour_formats_give_the_same_picture(tmp_path, scene, assert_alike, name, mode, options):
    pillow(scene).convert(mode).save(tmp_path / name, **options)
    assert_alike(read_picture(tmp_path / name), scene)


def test_a_palette_with_transparency_gives_its_colours(tmp_path, scene, assert_alike):
    pillow(scene).quantize().save(tmp_path / "a.png", transparency=bytes(range(256)))
    assert_alike(read_picture(tmp_path / "a.png"), scene)


@pytest.mark.parametrize("mode", ["L", "LA"])
def test_grey_pictures_get_three_channels(tmp_path, grey_scene, assert_alike, mode):
    pillow(grey_scene).convert(mode).save(tmp_path / "a.png")
    assert_alike(read_picture(tmp_path / "a.png"), grey_scene, 0)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("gain", [257, 16, 4])
def test_grey_of_16_12_or_10_bits_keeps_its_brightness(tmp_path, grey_scene, assert_alike, name, gain):
    cv2.imwrite(str(tmp_path / name), grey_scene[..., 0].astype(np.uint16) * gain)
    assert_alike(read_picture(tmp_path / name), grey_scene, 1)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("gain", [257, 16, 4])
@pytest.mark.parametrize("conversion", [cv2.COLOR_BGRA2BGR, cv2.COLOR_BGR2BGRA])
def test_colour_of_16_12_or_10_bits_keeps_its_brightness(
    tmp_path, scene, assert_alike, name, gain, conversion
):
    cv2.imwrite(str(tmp_path / name), cv2.cvtColor(scene.astype(np.uint16) * gain, conversion))
    assert_alike(read_picture(tmp_path / name), scene, 1)


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_a_4k_picture_is_read_whole(tmp_path, scene, assert_alike, name):
    cv2.imwrite(str(tmp_path / name), cv2.resize(scene, (3840, 2160), interpolation=cv2.INTER_NEAREST))
    image = read_picture(tmp_path / name)
    assert image.shape == (2160, 3840, 3)
    assert_alike(cv2.resize(image, (96, 64)), scene)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, 1), (8, 3)])
def test_exif_rotation_is_undone(tmp_path, scene, assert_alike, name, orientation, turns):
    exif = PIL.Image.Exif()
    exif[0x0112] = orientation
    pillow(np.rot90(scene, turns)).save(tmp_path / name, exif=exif)
    assert_alike(read_picture(tmp_path / name), scene)


def deep_png(bgr, exif):
    data, body = cv2.imencode(".png", bgr)[1].tobytes(), b"eXIf" + exif.tobytes()[6:]
    return (
        data[:33] + struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body)) + data[33:]
    )


def deep_tiff(bgr, exif):
    pixels = bgr[..., ::-1].astype("<u2").tobytes()
    tags = {
        256: bgr.shape[1],
        257: len(bgr),
        258: 16,
        259: 1,
        262: 2,
        273: 8,
        **exif,
        277: 3,
        279: len(pixels),
    }
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    return (
        b"II*\0"
        + struct.pack("<I", 8 + len(pixels))
        + pixels
        + struct.pack("<H", len(tags))
        + entries
        + bytes(4)
    )


@pytest.mark.parametrize("write", [deep_png, deep_tiff])
@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, 1), (8, 3)])
def test_a_rotated_12_bit_picture_keeps_its_brightness(
    tmp_path, scene, assert_alike, write, orientation, turns
):
    exif = PIL.Image.Exif()
    exif[0x0112] = orientation
    (tmp_path / "a").write_bytes(write(np.rot90(scene, turns).astype(np.uint16) * 16, exif))
    assert_alike(read_picture(tmp_path / "a"), scene, 1)


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize("size", [(20_000, 20_000), (10_000, 10_000), (8193, 64), (63, 64)])
def test_a_size_past_the_limits_is_refused_from_the_header_alone(tmp_path, size):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", *size, 8, 2, 0, 0, 0))
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT"))
    with pytest.raises(InputError, match=r"a\.png.*8192 px a side"):
        read_picture(tmp_path / "a.png")


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_a_picture_cut_short_is_refused_rather_than_filled_with_grey(tmp_path, scene, suffix):
    data = cv2.imencode(suffix, scene)[1].tobytes()
    (tmp_path / "cut").write_bytes(data[: len(data) * 3 // 4])
    with pytest.raises(InputError, match="cut: a damaged picture"):
        read_picture(tmp_path / "cut")


@pytest.mark.parametrize("trailer", [b"\0" * 100, b"a phone's own data"])
def test_what_follows_a_jpeg_does_not_matter(tmp_path, scene, assert_alike, trailer):
    (tmp_path / "a.jpg").write_bytes(cv2.imencode(".jpg", scene)[1].tobytes() + trailer)
    assert_alike(read_picture(tmp_path / "a.jpg"), scene)


def test_a_depth_map_is_refused(tmp_path):
    cv2.imwrite(str(tmp_path / "a.tif"), np.ones((64, 64), np.float32))
    with pytest.raises(InputError, match="depth map"):
        read_picture(tmp_path / "a.tif")


@pytest.mark.filterwarnings("ignore:::PIL")
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".bmp", ".webp", ".tif"])
def test_damage_gives_a_picture_or_an_input_error(tmp_path, scene, damaged, suffix):
    outcomes = Counter()
    for data in damaged(cv2.imencode(suffix, scene)[1].tobytes(), 30):
        (tmp_path / "a").write_bytes(data)
        try:
            image = read_picture(tmp_path / "a")
            outcomes[image.shape[2], image.dtype.name] += 1
        except InputError:
            outcomes["refused"] += 1
    assert {"refused"} <= set(outcomes) <= {"refused", (3, "uint8")}


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif", "a.webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_exif_orientation_is_shown_as_pillow_shows_it(tmp_path, scene, assert_alike, name, orientation):
    exif = PIL.Image.Exif()
    exif[0x0112] = orientation
    pillow(scene).save(tmp_path / name, exif=exif)
    with PIL.Image.open(tmp_path / name) as saved:
        expected = np.asarray(PIL.ImageOps.exif_transpose(saved))[..., ::-1]
    assert_alike(read_picture(tmp_path / name), expected, 0.5)


@pytest.mark.parametrize("channels", [0, slice(3)])
def test_a_12_bit_drive_keeps_its_scale_through_a_dark_picture(tmp_path, scene, assert_alike, channels):
    depth = BitDepth()
    for gain in (16, 3, 16):
        cv2.imwrite(str(tmp_path / "a.png"), scene[..., channels].astype(np.uint16) * gain)
        assert_alike(open_picture(tmp_path / "a.png", depth).bgr()[..., :1], scene[..., :1] * (gain / 16), 1)
