import array
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.pixels.depth import DARK_FRAMES, BitDepth
from lane_perception.pixels.scaling import resize
from lane_perception.sources.messages import decode_compressed, decode_image, open_image

COLOUR = [f"{order}{bits}" for order in ("rgb", "bgr", "rgba", "bgra") for bits in (8, 16)]
BAYER = [f"bayer_{pattern}{bits}" for pattern in ("rggb", "bggr", "gbrg", "grbg") for bits in (8, 16)]
YUV = ["yuv422", "uyvy", "yuv422_yuy2", "yuyv", "nv12", "nv21", "nv24"]
ENCODINGS = [*COLOUR, "mono8", "mono16", *BAYER, *YUV]


def planes_of(image, encoding):
    """What a camera would send, written from each encoding's definition and with no help from OpenCV."""
    channels = dict(zip("bgr", np.moveaxis(image.astype(float), 2, 0), strict=True), a=0 * image[..., 0])
    name = encoding.removesuffix("8").removesuffix("16")
    if name == "mono":
        return [channels["g"]]
    if name.startswith("bayer"):
        mosaic = np.empty(image.shape[:2])
        for (row, column), letter in zip(np.ndindex(2, 2), name[-4:], strict=True):
            mosaic[row::2, column::2] = channels[letter][row::2, column::2]
        return [mosaic]
    if encoding not in YUV:
        return [np.dstack([channels[letter] for letter in name])]
    luma = 0.299 * channels["r"] + 0.587 * channels["g"] + 0.114 * channels["b"]  # BT.601, video levels
    y = 16 + luma * 219 / 255
    u = 128 + (channels["b"] - luma) / 1.772 * 224 / 255
    v = 128 + (channels["r"] - luma) / 1.402 * 224 / 255
    uyvy = np.dstack([u[:, ::2], y[:, ::2], v[:, ::2], y[:, 1::2]])
    return {
        **{name: [uyvy] for name in ("yuv422", "uyvy")},
        **{name: [uyvy[..., [1, 0, 3, 2]]] for name in ("yuv422_yuy2", "yuyv")},
        "nv12": [y, np.dstack([u, v])[::2, ::2]],
        "nv21": [y, np.dstack([v, u])[::2, ::2]],
        "nv24": [y, np.dstack([u, v])],
    }[encoding]


def message_of(image, encoding, padding=0, big_endian=False):
    wide = encoding.endswith("16")
    sample = (">u2" if big_endian else "<u2") if wide else "u1"
    # A gain of 256, unlike 257, makes the two bytes of a sample differ.
    planes = [
        (plane.round() * (256 if wide else 1)).astype(sample, order="C")
        for plane in planes_of(image, encoding)
    ]
    rows = [plane.reshape(len(plane), -1).view(np.uint8) for plane in planes]
    padded = [np.pad(each, ((0, 0), (0, padding * each.shape[1] // rows[0].shape[1]))) for each in rows]
    return SimpleNamespace(
        height=image.shape[0],
        width=image.shape[1],
        encoding=encoding,
        is_bigendian=int(big_endian),
        step=padded[0].shape[1],
        data=array.array("B", b"".join(each.tobytes() for each in padded)),
    )


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("padding", "big_endian"), [(0, False), (7, False), (32, True)])
def test_every_encoding_gives_the_scene(scene, assert_alike, encoding, padding, big_endian):
    expected = scene[..., [1, 1, 1]] if encoding.startswith("mono") else scene
    assert_alike(decode_image(message_of(scene, encoding, padding, big_endian)), expected, 1.5)


@pytest.fixture
def bridge():
    cv_bridge = pytest.importorskip("cv_bridge")

    class Bridge(cv_bridge.CvBridge):
        def encoding_to_dtype_with_channels(self, encoding):
            """PyPI's build takes type codes apart as OpenCV 4 lays them out, and lacks yuv422's."""
            channels = (
                2 if encoding == "yuv422" else 1 if encoding[:4] in ("mono", "baye") else len(encoding) - 1
            )
            return "uint8", channels

    return Bridge()


@pytest.mark.parametrize("encoding", [name for name in ENCODINGS if name.endswith("8")] + ["yuv422"])
def test_noise_is_decoded_as_cv_bridge_decodes_it(bridge, encoding):
    """PyPI's cv_bridge converts no other encodings; those are held against their definitions above."""
    message = message_of(np.random.default_rng(0).integers(256, size=(64, 96, 3)), encoding)
    try:
        expected = bridge.imgmsg_to_cv2(message, "bgr8")
    except KeyError:  # its table spells bayer_grbg8 without the 8
        expected = bridge.imgmsg_to_cv2(
            SimpleNamespace(**{**vars(message), "encoding": encoding[:-1]}), "bgr8"
        )
    assert np.array_equal(decode_image(message), expected)


@pytest.mark.parametrize("suffix", ["jpg", "png"])
def test_compressed_images_are_decoded_as_cv_bridge_decodes_them(bridge, scene, assert_alike, suffix):
    data = array.array("B", cv2.imencode(f".{suffix}", scene)[1].tobytes())
    message = SimpleNamespace(format=f"rgb8; {suffix} compressed bgr8", data=data)
    assert_alike(decode_compressed(message), bridge.compressed_imgmsg_to_cv2(message, "bgr8"), 0.5)


@pytest.mark.parametrize("kind", ["rgb8; png compressed rgb8", "bgr8; png compressed rgb8"])
def test_channels_that_were_compressed_as_rgb_are_swapped_as_image_transport_does(scene, assert_alike, kind):
    data = cv2.imencode(".png", scene[..., ::-1])[1].tobytes()
    assert_alike(decode_compressed(SimpleNamespace(format=kind, data=data)), scene, 0)


def test_a_compressed_bayer_mosaic_gets_its_colours(scene, assert_alike):
    data = cv2.imencode(".png", planes_of(scene, "bayer_grbg8")[0].astype(np.uint8))[1].tobytes()
    assert_alike(decode_compressed(SimpleNamespace(format="bayer_grbg8; png compressed ", data=data)), scene)


@pytest.mark.parametrize(("encoding", "step"), [("bgr8", 0), ("bgr8", 96), ("nv12", 144), ("nv24", 288)])
def test_a_wrong_step_is_forgiven_where_the_data_leaves_no_doubt(scene, assert_alike, encoding, step):
    message = message_of(scene, encoding)
    message.step = step
    assert_alike(decode_image(message), scene)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": b""}, "0 bytes"),
        ({"data": bytes(96 * 64 * 3 - 1)}, "do not fit"),
        ({"data": bytes(96 * 64 * 4)}, "do not fit"),
        ({"width": 0, "height": 0}, "0x0"),
        ({"width": 2**32 - 1}, "outside"),
        ({"encoding": "16UC1"}, "depth"),
        ({"encoding": "32FC1"}, "depth"),
        ({"encoding": ""}, "not a colour"),
        ({"encoding": "yuyv", "width": 95}, "even"),
        ({"encoding": "nv12", "height": 65}, "even"),
    ],
)
def test_a_bad_image_names_its_fault(scene, change, cause):
    with pytest.raises(InputError, match=cause):
        decode_image(SimpleNamespace(**{**vars(message_of(scene, "bgr8")), **change}))


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("jpeg", b"", "empty"),
        ("h264", b"\0\0\0\1g", "not a JPEG"),
        ("16UC1; compressedDepth png", b"1", "depth"),
    ],
)
def test_a_bad_compressed_image_names_its_fault(kind, data, cause):
    with pytest.raises(InputError, match=cause):
        decode_compressed(SimpleNamespace(format=kind, data=data))


def test_any_fields_give_an_image_of_the_stated_size_or_an_input_error(fuzz):
    random, decoded = np.random.default_rng(1), set()
    for _ in range(4000 * fuzz):
        width, height = random.choice([0, 64, 65, 66], size=2, p=[0.1, 0.3, 0.3, 0.3]).tolist()
        step = int(width * random.choice([0, 1, 1.5, 2, 3, 4, 6, 8]) + random.choice([0, 0, 1, 4]))
        length = int(height * step * random.choice([0.5, 1, 1, 1.5, 3]))
        encoding = str(random.choice(ENCODINGS))
        fields = {
            "encoding": encoding,
            "step": step,
            "is_bigendian": length % 2,
            "data": random.bytes(length),
        }
        try:
            image = decode_image(SimpleNamespace(width=width, height=height, **fields))
        except InputError:
            continue
        assert (image.shape, image.dtype) == ((height, width, 3), np.uint8)
        decoded.add(encoding)
    assert decoded == set(ENCODINGS)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("padding", [0, 7])
def test_every_encoding_is_scaled_and_sampled_as_its_bgr_form(scene, assert_alike, encoding, padding):
    pixels = open_image(message_of(cv2.GaussianBlur(scene, (0, 0), 3), encoding, padding))
    assert_alike(pixels.small((32, 24)), resize(pixels.bgr(), (32, 24)), 1.5)
    assert_alike(pixels.sample(np.mgrid[:96, :64].T), pixels.bgr(), 1.5)


def road_levels(pictures):
    """What each mono16 picture's first pixel becomes, on one topic."""
    depth = BitDepth()
    fields = {"width": 64, "height": 64, "step": 128, "encoding": "mono16", "is_bigendian": 0}
    messages = (SimpleNamespace(data=each.astype("<u2").tobytes(), **fields) for each in pictures)
    return [int(open_image(message, depth).bgr()[0, 0, 0]) for message in messages]


@pytest.mark.parametrize("lamp_first", [True, False])
def test_a_passing_lamp_does_not_make_a_12_bit_camera_flicker(lamp_first):
    dark, lit = np.full((2, 64, 64), 800)
    lit[20:26, 20:26] = 4095
    assert len(set(road_levels([lit, dark] * 3 if lamp_first else [dark, lit] * 3))) == 1


def test_the_scale_gives_way_to_daylight_once_and_recovers_from_a_frame_of_rubbish():
    night, day, rubbish = (np.full((64, 64), level) for level in (800, 3200, 65535))
    assert road_levels([night, day, night, day]) == [199, 199, 50, 199]
    assert road_levels([day, rubbish] + [day] * (DARK_FRAMES + 1))[-2:] == [12, 199]
