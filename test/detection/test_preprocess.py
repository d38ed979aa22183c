import numpy as np
import pytest

from lane_perception.detection.preprocess import preprocess, resize


def test_channels_come_first_and_in_rgb_order():
    blue = np.full((90, 160, 3), (255, 0, 0), np.uint8)
    planes = preprocess(blue, (32, 16), "symmetric")
    assert (planes.shape, planes.dtype) == ((3, 16, 32), np.float32)
    assert planes[:, 0, 0] == pytest.approx([-1, -1, 1])


def test_exposure_and_white_balance_hardly_show():
    image = np.random.default_rng(0).integers(0, 200, (16, 32, 3)).astype(np.uint8)
    other = (image * 0.6 + (40, 10, 0)).astype(np.uint8)
    assert preprocess(other, (32, 16), "per_image") == pytest.approx(
        preprocess(image, (32, 16), "per_image"), abs=0.1
    )


@pytest.mark.parametrize("width", [200, 640, 1280, 1920, 3840])
def test_thin_paint_keeps_its_place_and_brightness_at_any_size(width):
    for column in range(width // 2, width // 2 + 7):
        image = np.zeros((width * 9 // 16, width, 3), np.uint8)
        thick = max(width // 400, 1)
        image[:, column : column + thick] = 240
        row = resize(image, (384, 224))[100, :, 0].astype(float)
        assert row.sum() == pytest.approx(240 * thick * 384 / width, rel=0.35)
        assert row @ (np.arange(384) + 0.5) / row.sum() == pytest.approx(
            (column + thick / 2) * 384 / width, abs=0.5
        )
