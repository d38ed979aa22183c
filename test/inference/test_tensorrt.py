"""The TensorRT back end's own logic, on a stand-in for the GPU."""

import shutil
import sys

import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.errors import InputError
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import find_model
from lane_perception.inference.tensorrt.cache import cache_folder, write_engine

BATCH = np.arange(24, dtype=np.float32).reshape(1, 3, 2, 4)
BUILD = "build_serialized_network"


def load(network):
    return open_backend(network, "tensorrt", 1, "tiny.onnx")


def assert_runs(network):
    twice, minus = network.run(BATCH)
    network.run(np.zeros_like(BATCH))
    assert (twice.tolist(), minus.tolist()) == ((2 * BATCH).tolist(), (-BATCH).tolist())


def test_outputs_come_in_the_files_order_and_outlast_the_next_run(gpu, tiny):
    assert_runs(load(tiny))


def test_memory_is_taken_once_and_all_given_back(gpu, tiny):
    network = load(tiny)
    gpu.calls.clear()
    network.run(BATCH)
    assert set(gpu.calls) == {"cudaMemcpyAsync", "execute_async_v3", "cudaStreamSynchronize"}
    assert len(gpu.held) == 7  # a stream, and three tensors on both sides
    del network
    assert not gpu.held


@pytest.mark.parametrize(
    ("function", "successes"),
    [
        ("cudaGetDeviceProperties", 0),
        ("create_network", 0),
        ("create_builder_config", 0),
        ("parse", 0),
        (BUILD, 0),
        ("deserialize_cuda_engine", 0),
        ("create_execution_context", 0),
        ("cudaStreamCreateWithFlags", 0),
        ("cudaMallocHost", 1),
        ("cudaMalloc", 2),
        ("set_tensor_address", 1),
        ("cudaMemcpyAsync", 0),
        ("cudaMemcpyAsync", 2),
        ("execute_async_v3", 0),
        ("cudaStreamSynchronize", 0),
    ],
)
def test_a_failed_call_is_named_and_leaves_nothing_behind(gpu, tiny, function, successes):
    gpu.failing[function] = successes
    with pytest.raises(InputError, match=function):
        load(tiny)
    assert not gpu.held
    assert not gpu.cache.exists()


def test_a_failure_to_free_one_buffer_does_not_keep_the_others(gpu, tiny):
    gpu.failing["cudaFree"] = 0
    load(tiny)
    assert len(gpu.held) == 1


def test_an_input_of_another_shape_is_refused(gpu, tiny):
    with pytest.raises(InputError, match="takes an input of"):
        load(tiny).run(BATCH[:, :1])


def test_an_engine_whose_outputs_are_not_finite_is_refused(gpu, graph):
    root = graph("g (float[8] x) => (float[8] y) { y = Sqrt(x) }")
    with pytest.raises(InputError, match="not finite"):
        load(root)


def test_an_engine_is_built_once_for_each_network_gpu_and_version(gpu, tiny, graph, caplog):
    load(tiny)
    load(tiny)
    assert gpu.calls.count(BUILD) == caplog.text.count("building a TensorRT engine for tiny.onnx") == 1
    load(graph("g (float[1] x) => (float[1] y) { y = Neg(x) }"))
    gpu.name = b"Another GPU"
    load(tiny)
    sys.modules["tensorrt"].__version__ = "11.1.0.106"
    load(tiny)
    assert gpu.calls.count(BUILD) == len(list(gpu.cache.iterdir())) == 4


@pytest.mark.parametrize("fault", ["empty", "cut", "flipped", "another network's", "refused", "does not run"])
def test_a_bad_engine_is_rebuilt_and_replaced(gpu, tiny, graph, fault, caplog):
    load(tiny)
    [file] = gpu.cache.iterdir()
    good = file.read_bytes()
    file.write_bytes({"empty": b"", "cut": good[:-9], "flipped": good[:-1] + b"?"}.get(fault, good))
    if fault == "another network's":
        write_engine(file, graph("g (float[1] x) => (float[1] y) { y = Neg(x) }"))
    elif fault == "refused":
        write_engine(file, b"from another machine")
    elif fault == "does not run":
        gpu.failing["execute_async_v3"] = 0
    assert_runs(load(tiny))
    assert f"not using {file}" in caplog.text
    load(tiny)
    assert gpu.calls.count(BUILD) == 2
    assert not gpu.held


def test_an_unwritable_cache_stops_engines_but_not_a_run(gpu, tiny, caplog, capsys):
    gpu.cache.write_text("a file in the way, since permissions do not hold for root")
    assert_runs(load(tiny))
    assert "built again at the next start" in caplog.text
    assert main(["engines", "tracer"]) == 2
    assert "set LANE_PERCEPTION_CACHE" in capsys.readouterr().err


def test_the_cache_follows_xdg(monkeypatch, tmp_path):
    monkeypatch.delenv("LANE_PERCEPTION_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "lane_perception"


def test_engines_builds_a_model_with_its_night_twin_and_a_run_then_builds_nothing(gpu, tmp_path, capsys):
    model = tmp_path / "mine"
    for folder in (model, model / "night"):
        shutil.copytree(find_model("tracer"), folder)
    assert main(["engines", str(model), "--rebuild"]) == 0
    built = [line.partition(": built ")[0] for line in capsys.readouterr().out.splitlines()]
    assert built == [str(model / "model.onnx"), str(model / "night" / "model.onnx")]
    assert main(["engines", str(model)]) == 0
    assert capsys.readouterr().out.count("already in") == 2
    load((model / "model.onnx").read_bytes())
    assert gpu.calls.count(BUILD) == 2


def test_engines_checks_every_name_before_it_builds(gpu, capsys):
    assert main(["engines", "tracer", "tracre"]) == 2
    assert "unknown model 'tracre'" in capsys.readouterr().err
    assert not gpu.calls
