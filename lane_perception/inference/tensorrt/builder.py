"""From an ONNX network to a serialised FP16 engine."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor

import tensorrt as trt

from lane_perception.inference.interface import BackendError
from lane_perception.inference.tensorrt.half import to_half
from lane_perception.inference.tensorrt.messages import MESSAGES

WORKSPACE_BYTES = 2**30
"""The default is all of the GPU's memory, which on a Jetson is the whole vehicle's."""


def build_engine(network: bytes, name: str) -> bytes:
    half = to_half(network, name).SerializeToString()
    if threading.current_thread() is not threading.main_thread():
        return _build(half, name)
    # On the main thread Ctrl-C would be raised inside the logger, whose errors the bindings swallow.
    with ThreadPoolExecutor(1) as aside:
        return aside.submit(_build, half, name).result()


def _build(half: bytes, name: str) -> bytes:
    try:
        builder = trt.Builder(MESSAGES)
    except TypeError as error:  # how the bindings report a constructor that returned nothing
        raise MESSAGES.failure("TensorRT's builder cannot start") from error
    # Strong typing is the one way to FP16 that versions 10 and 11 share.
    definition = builder.create_network(1 << int(trt.NetworkDefinitionCreationFlag.STRONGLY_TYPED))
    config = builder.create_builder_config()
    if definition is None or config is None:
        raise MESSAGES.failure("TensorRT's builder cannot start")
    config.set_memory_pool_limit(trt.MemoryPoolType.WORKSPACE, WORKSPACE_BYTES)

    parser = trt.OnnxParser(definition, MESSAGES)  # it owns the weights until the engine is built
    if not parser.parse(half):
        causes = "; ".join(str(parser.get_error(index)) for index in range(parser.num_errors))
        raise BackendError(f"{name}: TensorRT cannot parse it: {causes}")
    engine = builder.build_serialized_network(definition, config)
    if engine is None:
        raise MESSAGES.failure(f"{name}: TensorRT cannot build its engine")
    return bytes(engine)
