import os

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


@pytest.fixture
def damaged():
    """Seeded copies of some bytes, cut or with a few bytes changed. LANE_FUZZ multiplies their number."""

    def copies(data, count):
        random = np.random.default_rng(0)
        for _ in range(count * int(os.environ.get("LANE_FUZZ", 1))):
            copy = np.frombuffer(data, np.uint8).copy()
            reach = min(len(copy), random.choice([64, 1024, len(copy)]))  # headers break in the most ways
            copy[random.integers(reach, size=3)] = random.integers(256, size=3)
            yield copy[: random.integers(1, len(copy)) if random.random() < 0.3 else None].tobytes()

    return copies
