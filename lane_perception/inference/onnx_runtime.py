"""ONNX Runtime, on the CPU and on CUDA."""

from __future__ import annotations

import importlib.metadata
import io
from contextlib import redirect_stdout, suppress

import numpy as np
import onnxruntime

from lane_perception.arrays import Array
from lane_perception.inference.interface import LEVELS_KEYS, SAME_CUDA, BackendError, BackendMissing, Levels

_FATAL_ONLY = 4
_CUDA_ADVICE = "the cuda back end needs an NVIDIA GPU and driver, and in place of onnxruntime"
_CUDA_INSTALL = 'pip install "onnxruntime-gpu[cuda,cudnn]"'
_OVERWRITTEN = (
    "onnxruntime has overwritten onnxruntime-gpu; run: pip uninstall onnxruntime onnxruntime-gpu,"
    f" and then: {_CUDA_INSTALL}"
)


def session_options(threads: int) -> onnxruntime.SessionOptions:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.log_severity_level = _FATAL_ONLY
    # A worker that spins takes time from other programs, and on few cores it can double the slowest frames.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return options


def open_session(
    network: bytes, options: onnxruntime.SessionOptions, name: str, provider: str = "CPUExecutionProvider"
) -> onnxruntime.InferenceSession:
    """A session of a network with one fixed float32 input, which an error will not move to the CPU."""
    try:
        # Releases that don't know `enable_fallback` announce their retry on standard output.
        with redirect_stdout(io.StringIO()):
            session = onnxruntime.InferenceSession(network, options, [provider], enable_fallback=False)
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise BackendError(f"{name}: ONNX Runtime cannot load it: {error}") from error
    session.disable_fallback()
    kind = "tensor(uint8)" if _levels(session) else "tensor(float)"
    if [each.type for each in session.get_inputs()] != [kind]:
        raise BackendError(f"{name}: the network must have exactly one input, of float32")
    if not all(isinstance(side, int) for side in session.get_inputs()[0].shape):
        raise BackendError(f"{name}: the input's shape must be fixed, not {session.get_inputs()[0].shape}")
    return session


def _levels(session: onnxruntime.InferenceSession) -> Levels | None:
    notes = session.get_modelmeta().custom_metadata_map
    try:
        step, zero = (notes[key] for key in LEVELS_KEYS)
        return Levels(float(step), int(zero))
    except (KeyError, ValueError):
        return None


class OnnxRuntime:
    """Unlike the other back ends, it may be run by several threads at once."""

    name = "cpu"

    def __init__(self, network: bytes, threads: int, name: str) -> None:
        self._file = name
        self._session = self._open(network, session_options(threads))
        first = self._session.get_inputs()[0]
        self._input = first.name
        self.levels = _levels(self._session)
        self.input_shape = (1, 3, *first.shape[1:3]) if self.levels else tuple(first.shape)

    def run(self, batch: Array) -> list[Array]:
        if self.levels and batch.dtype != np.uint8:
            levels = np.rint(batch[:, [0, 1, 2, 2]] / np.float32(self.levels.step)) + self.levels.zero
            batch = levels.clip(0, 255).astype(np.uint8).transpose(0, 2, 3, 1)
        try:
            return list(self._session.run(None, {self._input: batch}))
        except Exception as error:
            raise BackendError(f"{self._file}: ONNX Runtime cannot run it on {self.name}: {error}") from error

    def _open(self, network: bytes, options: onnxruntime.SessionOptions) -> onnxruntime.InferenceSession:
        return open_session(network, options, self._file)


class OnnxRuntimeCuda(OnnxRuntime):
    name = "cuda"
    provider = "CUDAExecutionProvider"

    def __init__(self, network: bytes, threads: int, name: str) -> None:
        super().__init__(network, threads, name)
        # A cuDNN that lacks this GPU fails only when run, and `auto` must know before it settles.
        self.run(np.zeros(self.input_shape, np.float32))

    def _open(self, network: bytes, options: onnxruntime.SessionOptions) -> onnxruntime.InferenceSession:
        advice = f"{_CUDA_ADVICE}: {_CUDA_INSTALL}"
        if self.provider not in onnxruntime.get_available_providers():
            with suppress(importlib.metadata.PackageNotFoundError):
                importlib.metadata.version("onnxruntime-gpu")
                raise BackendError(_OVERWRITTEN)
            raise BackendMissing(f"this ONNX Runtime has no CUDA; {advice}")
        complaint = _preload_libraries()
        # The provider reports a missing library through the process's logger, in many lines.
        onnxruntime.set_default_logger_severity(_FATAL_ONLY)
        try:
            session = open_session(network, options, self._file, self.provider)
        except BackendError as error:
            raise BackendError(f"{error}; {SAME_CUDA}") from error
        if self.provider not in session.get_providers():  # it takes the CPU without an error
            raise BackendError(f"CUDA did not start ({complaint or 'no device, or no cuDNN'}); {SAME_CUDA}")
        return session


def _preload_libraries() -> str:
    """Load the CUDA and cuDNN that pip installed, off the linker's path. Returns the first complaint."""
    with redirect_stdout(io.StringIO()) as printed:  # standard output may be carrying records
        if hasattr(onnxruntime, "preload_dlls"):  # from 1.21
            onnxruntime.preload_dlls()
    return printed.getvalue().partition("\n")[0]
