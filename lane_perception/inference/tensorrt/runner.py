"""An engine, loaded on the GPU."""

from __future__ import annotations

import weakref
from contextlib import ExitStack

import numpy as np
import tensorrt as trt

from lane_perception.arrays import Array
from lane_perception.inference.interface import BackendError, Levels
from lane_perception.inference.tensorrt.device import Buffer, Stream
from lane_perception.inference.tensorrt.graph import read_model
from lane_perception.inference.tensorrt.messages import MESSAGES


class TensorRt:
    """All memory is taken here, once, and given back when this is dropped or fails to load."""

    name = "tensorrt"
    levels: Levels | None = None

    def __init__(self, serialised: bytes, network: bytes, name: str) -> None:
        """`network` is the ONNX file that the engine was built from, and `name` the file to blame."""
        self._file = name
        engine = self._deserialise(serialised)
        # The bindings keep the engine alive for its context, and the runtime for its engine.
        self._context = engine.create_execution_context()
        if self._context is None:
            raise MESSAGES.failure(f"{name}: TensorRT cannot make a context for its engine")
        # Decoders go by the order of the file's outputs, which an engine need not keep.
        tensors = _tensor_names(network, name)
        if {engine.get_tensor_name(index) for index in range(engine.num_io_tensors)} != set(tensors):
            raise BackendError(f"{name}: its engine has other inputs or outputs than {', '.join(tensors)}")

        with ExitStack() as resources:
            self._stream = Stream(resources)
            self._input, *self._outputs = [self._bind(engine, tensor, resources) for tensor in tensors]
            self.input_shape = tuple(self._input.array.shape)
            self._try_out()
            # At exit the driver frees it all, and a thread may still be running the engine.
            weakref.finalize(self, resources.pop_all().close).atexit = False

    def run(self, batch: Array) -> list[Array]:
        if batch.shape != self.input_shape:  # NumPy would broadcast it
            raise BackendError(f"{self._file}: takes an input of {self.input_shape}, not {batch.shape}")
        np.copyto(self._input.array, batch)
        try:
            self._stream.upload(self._input)
            if not self._context.execute_async_v3(self._stream.handle):
                raise MESSAGES.failure(f"{self._file}: TensorRT cannot run its engine")
            for output in self._outputs:
                self._stream.download(output)
        finally:  # no copy may be under way when the buffers are next written, or freed
            self._stream.wait()
        return [output.array.copy() for output in self._outputs]

    def _deserialise(self, serialised: bytes) -> trt.ICudaEngine:
        try:
            runtime = trt.Runtime(MESSAGES)
        except TypeError as error:  # how the bindings report a constructor that returned nothing
            raise MESSAGES.failure("TensorRT's runtime cannot start") from error
        engine = runtime.deserialize_cuda_engine(serialised)
        if engine is None:
            raise MESSAGES.failure(f"{self._file}: TensorRT cannot load its engine")
        return engine

    def _bind(self, engine: trt.ICudaEngine, tensor: str, resources: ExitStack) -> Buffer:
        sides = engine.get_tensor_shape(tensor)
        shape = tuple(sides[axis] for axis in range(len(sides)))
        if engine.get_tensor_dtype(tensor) != trt.DataType.FLOAT or any(side < 1 for side in shape):
            raise BackendError(f"{self._file}: for TensorRT, {tensor!r} must be float32 and of a fixed shape")
        buffer = Buffer(shape, resources)
        if not self._context.set_tensor_address(tensor, buffer.device):
            raise MESSAGES.failure(f"{self._file}: TensorRT refuses the memory for {tensor!r}")
        return buffer

    def _try_out(self) -> None:
        """An engine can load and still not run, and a network can overflow in FP16."""
        noise = np.random.default_rng(0).uniform(-1, 1, self.input_shape).astype(np.float32)
        if not all(np.isfinite(output).all() for output in self.run(noise)):
            raise BackendError(f"{self._file}: its FP16 engine gives values that are not finite; use cuda")


def _tensor_names(network: bytes, name: str) -> list[str]:
    """The one input, and then the outputs."""
    graph = read_model(network, name).graph
    return [tensor.name for tensor in (*graph.input, *graph.output)]
