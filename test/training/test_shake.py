import cv2
import numpy as np
import pytest

from lane_perception.detection.preprocess import resize
from training.data.pool import ScenePool, open_data
from training.data.shake import PATHS, blur_kernel, shaken
from training.engine.recipes import build_method


@pytest.mark.parametrize("name", PATHS)
@pytest.mark.parametrize("size", [(1280, 720), (384, 224), (64, 64)])
def test_kernels_keep_brightness_and_position(name, size):
    rng = np.random.default_rng(0)
    for span in rng.uniform(1, 80, 20):
        path = PATHS[name](rng, span)
        assert np.linalg.norm(path[:, None] - path, axis=2).max() == pytest.approx(span)
        kernel = blur_kernel(path, size)
        assert kernel.sum() == pytest.approx(1, abs=1e-4)
        centre = (np.indices(kernel.shape) * kernel).sum((1, 2))
        assert centre == pytest.approx((np.array(kernel.shape) - 1) / 2, abs=1e-2)


def test_shake_is_curved():
    rng = np.random.default_rng(0)
    spreads = [np.linalg.eigvalsh(np.cov(PATHS["shake"](rng, 50).T)) ** 0.5 for _ in range(30)]
    assert np.median([narrow / wide for narrow, wide in spreads]) > 0.15


def test_a_seed_gives_the_same_blur_at_any_size():
    image = cv2.resize(np.random.default_rng(0).integers(0, 256, (36, 64, 3), np.uint8), (1280, 720))
    small = resize(image, (384, 224))
    first, other = (shaken(np.random.default_rng(seed), small) for seed in (1, 2))
    shrunk = resize(shaken(np.random.default_rng(1), image), (384, 224))
    assert cv2.PSNR(first, shrunk) > 40 > cv2.PSNR(other, shrunk)


def test_the_augmentation_blurs_the_picture_and_leaves_the_targets(painted_set):
    pool = ScenePool(open_data([painted_set], None, []), 384)
    sharp, blurred = (
        build_method("tracer", changes={"augmentation": "none", "blur": share}).example(
            np.random.default_rng(0), pool
        )
        for share in (0, 1)
    )
    assert np.diff(blurred.pop("image")).std() < 0.7 * np.diff(sharp.pop("image")).std()
    np.testing.assert_equal(blurred, sharp)
