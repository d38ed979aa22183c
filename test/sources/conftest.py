import cv2
import numpy as np
import pytest


@pytest.fixture
def scene():
    """96x64 and smooth, with no symmetry and no two channels alike: a turn or a swap of colours shows."""
    rows, columns = np.mgrid[:64, :96]
    return np.dstack([30 + 2 * columns, 40 + 3 * rows, 220 - columns - rows]).astype(np.uint8)


@pytest.fixture
def grey_scene(scene):
    return cv2.cvtColor(cv2.cvtColor(scene, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


@pytest.fixture
def assert_alike():
    def check(image, expected, tolerance=3.0):
        assert (image.shape, image.dtype) == (expected.shape, np.uint8)
        assert np.abs(image.astype(int) - expected).mean() <= tolerance

    return check
