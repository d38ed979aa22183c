import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real footage, which is not part of the repository."""
    folder = Path(os.environ.get("LANE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real footage: set LANE_DATA to its folder")
    return folder
