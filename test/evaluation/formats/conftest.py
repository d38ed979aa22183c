import shutil
from pathlib import Path

import numpy as np
import pytest

from lane_perception.evaluation.datasets import read_labels
from lane_perception.geometry.lines import columns_at

SAMPLES = Path(__file__).parents[2] / "samples" / "formats"


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "samples")


@pytest.fixture
def lay_out(tmp_path):
    """Copies samples to the places given for them, and returns the data set's folder."""

    def lay_out(places):
        for place, name in places.items():
            target = tmp_path / "set" / place
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if (SAMPLES / name).is_dir() else shutil.copy)(SAMPLES / name, target)
        return tmp_path / "set"

    return lay_out


@pytest.fixture(scope="session")
def true_lines():
    return {label.image.stem: label.lines for label in read_labels(SAMPLES / "true.jsonl")}


@pytest.fixture
def assert_true(true_lines):
    def assert_true(labels):
        assert sorted(label.image.stem for label in labels) == sorted(true_lines)
        for label in labels:
            assert label.image.is_file()
            lines = sorted(label.lines, key=lambda line: line[0, 0])
            for line, true in zip(lines, true_lines[label.image.stem], strict=True):
                errors = np.abs(columns_at(line, true[:, 1]) - true[:, 0])
                assert np.isfinite(errors).mean() >= 0.65
                assert np.nanmedian(errors) < 1.5 and np.nanmax(errors) < 4
                assert (np.diff(line[:, 1]) < 0).all()

    return assert_true
