"""ONNX Runtime on the CPU."""

from __future__ import annotations

import onnxruntime

from lane_perception.arrays import Array
from lane_perception.errors import InputError

_FATAL_ONLY = 4


class OnnxRuntime:
    name = "cpu"

    def __init__(self, network: bytes, threads: int, name: str) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = _FATAL_ONLY
        # Workers spin between one frame's layers, but sleep between frames.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        try:
            self._session = onnxruntime.InferenceSession(network, options, ["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no narrower base
            raise InputError(f"{name}: ONNX Runtime cannot load it: {error}") from error
        first = self._session.get_inputs()[0]
        self._input = first.name
        self.input_shape = tuple(first.shape)

    def run(self, batch: Array) -> list[Array]:
        return list(self._session.run(None, {self._input: batch}))
