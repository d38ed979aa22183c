"""The choice between the back ends."""

from __future__ import annotations

import ctypes
import logging

from lane_perception.errors import InputError
from lane_perception.inference.interface import Backend, BackendError, BackendMissing

__all__ = ["Backend", "open_backend"]

GPU_BACKENDS = ("tensorrt", "cuda")
"""The best first."""
_IDLE_GPU = (
    "%s runs on cpu although there is an NVIDIA driver; the back end tensorrt or cuda, asked for by name,"
    " says what it lacks, and cpu silences this"
)

_log = logging.getLogger(__name__)


def open_backend(
    network: bytes, backend: str, threads: int, name: str, for_cpu: bytes | None = None
) -> Backend:
    """Load an ONNX network; `name` is the file to blame. Only `auto` ever falls back.

    The CPU runs `for_cpu` in its place, if that is given.
    """
    if backend == "auto":
        return _best(network, threads, name, for_cpu)
    if backend == "tensorrt":
        from lane_perception.inference.tensorrt.loading import open_tensorrt

        return open_tensorrt(network, name)
    # Only now: up to 1.26, importing ONNX Runtime aborts the process on a Jetson with cores switched off.
    try:
        from lane_perception.inference.onnx_runtime import OnnxRuntime, OnnxRuntimeCuda
    except ImportError as error:
        raise BackendMissing(
            f"onnxruntime cannot be imported ({error}); install it, or onnxruntime-gpu, but never both"
        ) from error

    if backend == "cuda":
        return OnnxRuntimeCuda(network, threads, name)
    if backend == "cpu":
        return OnnxRuntime(for_cpu or network, threads, name)
    raise InputError(f"back end {backend!r} is unknown; use auto, {', '.join(GPU_BACKENDS)} or cpu")


def has_nvidia_driver() -> bool:
    """Asked before any GPU library is imported, which takes seconds."""
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True


def _best(network: bytes, threads: int, name: str, for_cpu: bytes | None) -> Backend:
    if not has_nvidia_driver():
        best = open_backend(network, "cpu", threads, name, for_cpu)
        _log.info("%s runs on cpu: there is no NVIDIA driver for tensorrt or cuda", name)
        return best
    passed_over = []
    for backend in GPU_BACKENDS:
        try:
            best = open_backend(network, backend, threads, name)
            break
        except BackendError as error:
            # Not to install a library is a choice; one that is installed and fails is a fault.
            level = logging.INFO if type(error) is BackendMissing else logging.WARNING
            passed_over.append((level, backend, str(error)))
    else:
        # Before any log, so that a broken file is reported once, and not as a fault of each GPU back end.
        best = open_backend(network, "cpu", threads, name, for_cpu)
    for level, backend, cause in passed_over:
        _log.log(level, "passing over %s: %s", backend, cause)
    if best.name == "cpu":
        _log.warning(_IDLE_GPU, name)
    else:
        _log.info("%s runs on %s", name, best.name)
    return best
