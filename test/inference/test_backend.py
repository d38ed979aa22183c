import logging
import platform
import sys

import cv2
import numpy as np
import onnxruntime
import pytest

from lane_perception.cli.main import main
from lane_perception.errors import InputError
from lane_perception.inference import backend
from lane_perception.inference.backend import has_nvidia_driver, open_backend
from lane_perception.inference.interface import BackendMissing
from lane_perception.inference.onnx_runtime import OnnxRuntimeCuda, session_options


def auto(network):
    return open_backend(network, "auto", 1, "tiny.onnx").name


def test_results_do_not_depend_on_the_thread_count(shipped):
    one, three = (open_backend(shipped.network, "cpu", n, shipped.name).run(shipped.batch) for n in (1, 3))
    for first, second in zip(one, three, strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-5, atol=1e-5)


def test_workers_never_spin():
    assert session_options(2).get_session_config_entry("session.intra_op.allow_spinning") == "0"


def test_auto_without_a_driver_touches_no_gpu_library_and_warns_of_nothing(gpu, tiny, monkeypatch, caplog):
    monkeypatch.setattr(backend, "has_nvidia_driver", lambda: False)
    caplog.set_level(logging.INFO)
    assert auto(tiny) == "cpu"
    assert not gpu.calls
    assert [(each.levelname, "no NVIDIA driver" in each.message) for each in caplog.records] == [
        ("INFO", True)
    ]


def test_auto_takes_tensorrt_first(gpu, tiny, caplog):
    caplog.set_level(logging.INFO)
    assert auto(tiny) == "tensorrt"
    assert caplog.messages[-1] == "tiny.onnx runs on tensorrt"


def test_auto_takes_cuda_when_tensorrt_fails(gpu, tiny, monkeypatch):
    gpu.failing["parse"] = 0
    monkeypatch.setattr(OnnxRuntimeCuda, "provider", "CPUExecutionProvider")
    assert auto(tiny) == "cuda"


def test_auto_warns_of_a_back_end_that_fails_and_only_notes_one_that_is_absent(gpu, tiny, caplog):
    caplog.set_level(logging.INFO)
    gpu.failing["parse"] = 0
    assert auto(tiny) == "cpu"
    failed, absent = (each for each in caplog.records if each.message.startswith("passing over"))
    assert failed.levelname == "WARNING" and "parse went wrong" in failed.message
    assert absent.levelname == "INFO" and "onnxruntime-gpu" in absent.message


def test_auto_warns_when_it_leaves_a_gpu_idle(gpu, tiny, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "tensorrt", None)
    assert auto(tiny) == "cpu"
    assert ["although there is an NVIDIA driver" in message for message in caplog.messages] == [True]


def test_auto_warns_of_libraries_that_are_too_new_for_the_driver(gpu, tiny, caplog):
    gpu.failing["cudaGetDeviceProperties"] = 0
    assert auto(tiny) == "cpu"
    assert "no newer than the driver's CUDA" in caplog.text


def test_auto_names_libraries_that_are_for_another_cuda(gpu, tiny, tmp_path, monkeypatch, caplog):
    (tmp_path / "tensorrt.py").write_text(
        "raise ImportError('libcudart.so.13: cannot open shared object file')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tensorrt")
    assert auto(tiny) == "cpu"
    assert "libcudart.so.13" in caplog.text and "one major version of CUDA" in caplog.text


def test_auto_says_when_the_gpu_build_of_onnx_runtime_was_overwritten(
    gpu, tiny, tmp_path, monkeypatch, caplog
):
    (tmp_path / "onnxruntime_gpu-1.23.0.dist-info").mkdir()
    (tmp_path / "onnxruntime_gpu-1.23.0.dist-info" / "METADATA").write_text(
        "Name: onnxruntime-gpu\nVersion: 1.23.0"
    )
    monkeypatch.syspath_prepend(tmp_path)
    gpu.failing["parse"] = 0
    assert auto(tiny) == "cpu"
    assert "has overwritten onnxruntime-gpu" in caplog.text


@pytest.mark.parametrize("name", ["auto", "tensorrt"])
def test_tensorrt_builds_and_runs_without_importing_onnx_runtime(gpu, tiny, monkeypatch, name):
    for module in ("onnx_runtime", "tensorrt.half", "tensorrt.graph"):
        monkeypatch.delitem(sys.modules, f"lane_perception.inference.{module}", raising=False)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert open_backend(tiny, name, 1, "tiny.onnx").name == "tensorrt"
    with pytest.raises(BackendMissing, match="onnxruntime cannot be imported"):
        open_backend(tiny, "cpu", 1, "tiny.onnx")


@pytest.mark.parametrize(
    ("name", "lack", "advice"),
    [
        ("tensorrt", "tensorrt", 'pip install ".[tensorrt]"'),
        ("tensorrt", "cuda.bindings.runtime", 'pip install ".[tensorrt]"'),
        ("tensorrt", "version", "10.3 or later is needed, and 8.6.2 is installed"),
        ("tensorrt", "device", "needs an NVIDIA GPU"),
        ("cuda", "provider", 'pip install "onnxruntime-gpu'),
    ],
)
def test_a_named_back_end_that_is_missing_exits_2_with_one_line(
    gpu, name, lack, advice, road_image, tmp_path, monkeypatch, capfd
):
    if lack in ("tensorrt", "cuda.bindings.runtime"):
        monkeypatch.setitem(sys.modules, lack, None)
    elif lack == "version":
        sys.modules["tensorrt"].__version__ = "8.6.2"
    elif lack == "device":
        gpu.failing["cudaGetDeviceProperties"] = 0
    cv2.imwrite(str(tmp_path / "road.png"), road_image)
    assert main(["detect", str(tmp_path / "road.png"), "--backend", name]) == 2
    out, err = capfd.readouterr()
    assert out == "" and err.count("\n") == 1 and advice in err


def test_a_jetson_is_not_told_to_install_tensorrt_with_pip(gpu, tiny, monkeypatch):
    monkeypatch.setattr(platform, "release", lambda: "5.15.148-tegra")
    monkeypatch.setitem(sys.modules, "tensorrt", None)
    with pytest.raises(BackendMissing, match=r"JetPack.*--system-site-packages") as raised:
        open_backend(tiny, "tensorrt", 1, "tiny.onnx")
    assert "[tensorrt]" not in str(raised.value)


@pytest.mark.skipif(has_nvidia_driver(), reason="this machine has a driver")
def test_the_real_cuda_bindings_report_that_there_is_no_device():
    pytest.importorskip("cuda.bindings.runtime")
    from lane_perception.inference.tensorrt.device import gpu_name

    with pytest.raises(BackendMissing, match="no usable GPU"):
        gpu_name()


@pytest.mark.skipif("CUDAExecutionProvider" in onnxruntime.get_available_providers(), reason="it has CUDA")
@pytest.mark.filterwarnings("ignore:Specified provider")
def test_cuda_does_not_accept_a_session_that_moved_to_the_cpu(tiny, monkeypatch, capfd):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: ["CUDAExecutionProvider"])
    monkeypatch.setattr(onnxruntime, "preload_dlls", lambda: print("Failed to load libcudnn"), raising=False)
    with pytest.raises(InputError, match=r"CUDA did not start \(Failed to load libcudnn\)"):
        open_backend(tiny, "cuda", 1, "tiny.onnx")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["auto", "cpu", "tensorrt"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot load"),
        ("g (float[1] a, float[1] b) => (float[1] y) { y = Add(a, b) }", "exactly one input"),
        ("g (int64[1] x) => (int64[1] y) { y = Neg(x) }", "of float32"),
        ("g (float[N] x) => (float[N] y) { y = Neg(x) }", "must be fixed"),
    ],
)
def test_a_network_that_cannot_be_served_is_blamed_by_name(gpu, graph, name, text, cause):
    with pytest.raises(InputError, match=rf"^odd\.onnx: .*{cause}"):
        open_backend(graph(text) if text else b"not a network", name, 1, "odd.onnx")
