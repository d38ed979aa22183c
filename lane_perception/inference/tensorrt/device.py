"""The GPU, through CUDA's runtime: its name, its memory and a stream."""

from __future__ import annotations

import ctypes
import logging
import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from cuda.bindings import runtime as cudart

from lane_perception.arrays import Array
from lane_perception.inference.interface import BackendError, DeviceUnusable

_DEVICE = 0
"""Every thread's default. CUDA_VISIBLE_DEVICES says which GPU that is."""

_log = logging.getLogger(__name__)


def gpu_name() -> str:
    """The model and the compute capability: a Jetson's name alone is only "Orin"."""
    try:
        gpu = _call(cudart.cudaGetDeviceProperties, _DEVICE)
    except (BackendError, RuntimeError) as error:  # the bindings raise when they find no library to load
        raise DeviceUnusable(
            f"no usable GPU ({error}); the tensorrt back end needs an NVIDIA GPU, its driver, and"
            ' libraries no newer than the driver\'s CUDA; for CUDA 12: pip install "cuda-bindings==12.*",'
            " and on a desktop tensorrt-cu12 in place of tensorrt"
        ) from error
    return f"{gpu.name.decode(errors='replace')} sm{gpu.major}{gpu.minor} x{gpu.multiProcessorCount}"


class Stream:
    """A queue of work on the GPU, which lasts until `resources` is closed."""

    def __init__(self, resources: ExitStack) -> None:
        self._stream = _call(cudart.cudaStreamCreateWithFlags, cudart.cudaStreamNonBlocking)
        resources.callback(_release, cudart.cudaStreamDestroy, self._stream)
        self.handle = int(self._stream)

    def upload(self, buffer: Buffer) -> None:
        self._copy(buffer.device, buffer.pinned, buffer.size, cudart.cudaMemcpyKind.cudaMemcpyHostToDevice)

    def download(self, buffer: Buffer) -> None:
        self._copy(buffer.pinned, buffer.device, buffer.size, cudart.cudaMemcpyKind.cudaMemcpyDeviceToHost)

    def wait(self) -> None:
        _call(cudart.cudaStreamSynchronize, self._stream)

    def _copy(self, target: int, source: int, size: int, kind: Any) -> None:
        _call(cudart.cudaMemcpyAsync, target, source, size, kind, self._stream)


class Buffer:
    """A float32 tensor in pinned memory and on the GPU, which lasts until `resources` is closed."""

    def __init__(self, shape: tuple[int, ...], resources: ExitStack) -> None:
        self.size = math.prod(shape) * ctypes.sizeof(ctypes.c_float)
        self.pinned = int(_call(cudart.cudaMallocHost, self.size))
        resources.callback(_release, cudart.cudaFreeHost, self.pinned)
        self.device = int(_call(cudart.cudaMalloc, self.size))
        resources.callback(_release, cudart.cudaFree, self.device)
        memory = (ctypes.c_float * math.prod(shape)).from_address(self.pinned)
        self.array: Array = np.ctypeslib.as_array(memory).reshape(shape)
        """A view of the pinned memory: hand out copies only."""


def _call(function: Callable[..., tuple[Any, ...]], *arguments: Any) -> Any:
    """Every function of the bindings returns its status, and then its result if it has one."""
    status, *results = function(*arguments)
    if status != cudart.cudaError_t.cudaSuccess:
        raise BackendError(f"{function.__name__} failed with {status.name}")
    return results[0] if results else None


def _release(function: Callable[..., tuple[Any, ...]], resource: Any) -> None:
    """After a fault of the GPU every call fails, and the first error is the one to raise."""
    try:
        _call(function, resource)
    except BackendError as error:
        _log.info("while freeing the GPU: %s", str(error))
