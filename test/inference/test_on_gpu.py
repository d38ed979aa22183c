"""The real back ends on a real GPU. They skip without one, unless LANE_BACKENDS names them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lane_perception.detection.detector import Detector
from lane_perception.inference.backend import GPU_BACKENDS, has_nvidia_driver, open_backend
from lane_perception.inference.interface import BackendMissing


@pytest.fixture(params=GPU_BACKENDS)
def backend(request, tiny):
    if request.param not in os.environ.get("LANE_BACKENDS", "").split(","):
        if not has_nvidia_driver():
            pytest.skip("no NVIDIA driver")
        try:
            open_backend(tiny, request.param, 1, "tiny.onnx")
        except BackendMissing as error:
            pytest.skip(str(error))
    return request.param


def test_each_model_agrees_with_the_cpu(backend, shipped):
    network = open_backend(shipped.network, backend, 1, shipped.name)
    outputs = network.run(shipped.batch)
    network.run(np.zeros_like(shipped.batch))  # which must not change the outputs before it
    assert network.name == backend
    shipped.assert_agrees(outputs)


def test_a_network_runs_on_another_thread_than_loaded_it(backend, tiny):
    with ThreadPoolExecutor(1) as loader:
        network = loader.submit(open_backend, tiny, backend, 1, "tiny.onnx").result()
    twice, minus = network.run(np.ones(network.input_shape, np.float32))
    assert (twice == 2).all() and (minus == -1).all()


def test_the_default_model_finds_the_same_lines(backend, road_image):
    detectors = (Detector(backend=each, precision="float") for each in ("cpu", backend))
    exact, found = (detector.detect(road_image).lines for detector in detectors)
    assert len(found) == len(exact) >= 2
    for line in exact:
        assert min(np.linalg.norm(line.points[0] - other.points[0]) for other in found) < 3


@pytest.mark.parametrize("backend", ["tensorrt"], indirect=True)
def test_tensorrt_refuses_a_foreign_engine_and_it_is_rebuilt(backend, tiny, tmp_path, monkeypatch):
    from lane_perception.inference.tensorrt.cache import write_engine
    from lane_perception.inference.tensorrt.loading import prepare_engine

    monkeypatch.setenv("LANE_PERCEPTION_CACHE", str(tmp_path))
    path, _ = prepare_engine(tiny, "tiny.onnx")
    assert prepare_engine(tiny, "tiny.onnx") == (path, False)
    write_engine(path, bytes(4096))
    assert prepare_engine(tiny, "tiny.onnx") == (path, True)
