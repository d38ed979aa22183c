"""The compiled kernels, built afresh from their source, against the NumPy code that they stand in for."""

import importlib.util
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import cv2
import numpy as np
import pytest

from lane_perception.detection import kernels
from lane_perception.detection.decoders import traces
from lane_perception.detection.detector import Detector
from lane_perception.detection.fitting import Scatter, distinct, fit_lines
from lane_perception.detection.linking import link
from lane_perception.pixels.packed import as_pixels
from lane_perception.simulation.scenarios import Drive


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    compiler, headers = shlex.split(sysconfig.get_config_var("LDSHARED")), sysconfig.get_path("include")
    if not shutil.which(compiler[0]) or not Path(headers, "Python.h").exists():
        pytest.skip("needs a C compiler and Python's headers")
    modules = {}
    for name in ("linking", "fitting"):
        source, library = (
            Path(kernels.__file__).with_name(f"_{name}.c"),
            tmp_path_factory.mktemp(name) / "a.so",
        )
        subprocess.run(
            [*compiler, "-fPIC", "-O1", "-Wall", "-Werror", f"-I{headers}", source, "-o", library], check=True
        )
        spec = importlib.util.spec_from_file_location(f"_{name}", library)
        modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(modules[name])
    return modules


@pytest.fixture
def both(built, monkeypatch):
    """A call's result without the kernels, and with them."""

    def call(function, *arguments, **keywords):
        for modules in (dict.fromkeys(built), built):
            for name, module in modules.items():
                monkeypatch.setattr(kernels, name, module)
            yield function(*arguments, **keywords)

    return call


def assert_same_lines(plain, compiled):
    assert [line and line.score for line in compiled] == pytest.approx(
        [line and line.score for line in plain]
    )
    for one, other in zip(filter(None, plain), filter(None, compiled), strict=True):
        np.testing.assert_allclose(other.points, one.points, atol=1e-3)


def test_a_road_gives_the_same_lines(both):
    detector = Detector(threads=1)
    outputs = detector.infer(detector.shrink(as_pixels(Drive("keep", detail=0).frame(0.0).image)))
    plain, compiled = both(detector.decode, outputs, (640, 360))
    assert len(plain.lines) >= 2
    assert_same_lines(plain.lines, compiled.lines)


def test_tangled_maps_give_the_same_chains(both, fuzz):
    random, chains = np.random.default_rng(0), 0
    for _ in range(60 * fuzz):
        coarse = random.normal(size=(*random.integers(2, 14, 2), 3)).astype(np.float32)
        maps = np.moveaxis(cv2.resize(coarse, random.integers(1, 70, 2).tolist()), 2, 0)
        maps += random.normal(0, random.choice([0, 0.1]), maps.shape)
        plain, compiled = both(link, maps, 0.1)
        for one, other in zip(plain, compiled, strict=True):
            np.testing.assert_allclose(other, one, atol=1e-5)
        chains += len(plain)
    assert chains > 60


def test_any_scatters_give_the_same_lines(both, fuzz):
    random, unfitted, dropped = np.random.default_rng(0), 0, 0
    for _ in range(60 * fuzz):
        scatters = []
        for count in random.integers(1, 30, 6):
            y = random.choice(56, count, replace=False)
            x = random.uniform(-20, 116) + random.normal(0, 1) * y + random.normal(0, 1, count)
            top = random.choice([None, y.min() + random.uniform(-2, 0.9)])
            scatters.append(
                Scatter(np.column_stack([x, y]), random.uniform(0.1, 1, count), random.random(), top)
            )
        lines, compiled = both(fit_lines, scatters, (96, 56), (640, 360))
        assert_same_lines(lines, compiled)
        kept, kept_compiled = both(distinct, lines, 640)
        assert kept == kept_compiled
        unfitted, dropped = unfitted + lines.count(None), dropped + 6 - lines.count(None) - len(kept)
    assert unfitted and dropped


def test_maps_of_the_wrong_shape_are_refused_and_values_that_are_not_finite_do_no_harm(built, monkeypatch):
    for name, module in built.items():
        monkeypatch.setattr(kernels, name, module)
    with pytest.raises(ValueError, match="three maps"):
        link(np.zeros((2, 8, 8)), 0.1)
    maps = np.random.default_rng(0).choice([np.nan, np.inf, -np.inf, 1, -1, 0.1], (3, 56, 96))
    assert all(
        np.isfinite(line.points).all() for line in traces.decode([maps], (640, 360), threshold=0.1).lines
    )
