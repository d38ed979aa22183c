import os
from pathlib import Path

import numpy as np
import pytest

import lane_perception.inference  # noqa: F401 (turns telemetry off before a test imports onnxruntime)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real footage, which is not part of the repository."""
    folder = Path(os.environ.get("LANE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real footage: set LANE_DATA to its folder")
    return folder


@pytest.fixture
def fuzz():
    """How many times their usual number of cases the property tests try."""
    return int(os.environ.get("LANE_FUZZ", 1))


@pytest.fixture
def damaged(fuzz):
    """Seeded copies of some bytes, cut or with a few bytes changed."""

    def copies(data, count):
        random = np.random.default_rng(0)
        for _ in range(count * fuzz):
            copy = np.frombuffer(data, np.uint8).copy()
            reach = min(len(copy), random.choice([64, 1024, len(copy)]))  # headers break in the most ways
            copy[random.integers(reach, size=3)] = random.integers(256, size=3)
            yield copy[: random.integers(1, len(copy)) if random.random() < 0.3 else None].tobytes()

    return copies
