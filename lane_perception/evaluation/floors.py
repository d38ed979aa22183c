"""The least that decoding and the network could take on this machine."""

from __future__ import annotations

import json
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
import numpy as np

from lane_perception.sources.source import Source
from lane_perception.sources.videos import VideoSource

_PRODUCT = (1024, 512, 512)
"""Rows, depth and columns: large enough to hide the cost of a call, small enough for the caches."""
_TRIALS = 12
_FLOAT, _UINT8, _INT8, _INT32 = 1, 2, 3, 6  # ONNX's element types


def bare_decoding(source: Source, count: int) -> list[float]:
    """Seconds for each of a video's first frames, on one thread and with no conversion; none for others."""
    if not isinstance(source, VideoSource):
        return []
    moments = []
    with suppress(av.FFmpegError, UnicodeError), av.open(str(source.path.absolute())) as container:
        stream = container.streams.best("video")
        assert isinstance(stream, av.VideoStream)
        stream.codec_context.thread_count = 1
        moments.append(time.perf_counter())
        moments += [time.perf_counter() for _ in zip(range(count), container.decode(stream), strict=False)]
    return list(np.diff(moments))


def network_floor(graph: bytes, threads: int) -> dict[str, float]:
    """The time of the network's multiply-adds at the rate of one large matrix product in its precision."""
    count, in_integers = multiply_adds(graph)
    peak = _peak_rate(in_integers, threads)
    return {"multiply_adds": count, "peak_per_second": round(peak), "ms": round(1000 * count / peak, 3)}


def multiply_adds(graph: bytes) -> tuple[int, bool]:
    """Of its convolutions and matrix products, and whether it is an 8-bit network."""
    count, in_integers = 0, False
    for layer in _layers(graph):
        kind = layer["op_name"]
        in_integers |= kind == "QuantizeLinear"
        if kind in ("Conv", "ConvTranspose", "MatMul", "Gemm"):
            given, weights, *_ = (next(iter(each.values())) for each in layer["input_type_shape"])
            (made,) = layer["output_type_shape"][0].values()
            if kind.startswith("Conv"):
                count += math.prod(made if kind == "Conv" else given) * math.prod(weights[1:])
            else:
                count += math.prod(given) * made[-1] if kind == "Gemm" else math.prod(made) * given[-1]
    return count, in_integers


def _layers(graph: bytes) -> Iterator[dict[str, Any]]:
    """Each layer's kind and shapes, from ONNX Runtime's profile of one run with nothing fused."""
    import onnxruntime  # not at the top: the tensorrt back end must do without it

    from lane_perception.inference.onnx_runtime import open_session, session_options

    options = session_options(1)
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    options.add_session_config_entry("session.disable_prepacking", "1")  # packed weights lose their shapes
    with tempfile.TemporaryDirectory() as folder:
        options.enable_profiling, options.profile_file_prefix = True, str(Path(folder) / "profile")
        session = open_session(graph, options, "the network")
        (image,) = session.get_inputs()
        session.run(None, {image.name: np.zeros(image.shape, "u1" if "uint8" in image.type else "f4")})
        events = json.loads(Path(session.end_profiling()).read_text(encoding="utf-8"))
    return (event["args"] for event in events if event["name"].endswith("_kernel_time"))


def _peak_rate(in_integers: bool, threads: int) -> float:
    import onnxruntime

    from lane_perception.inference.onnx_runtime import session_options

    graph = (
        _product("MatMulInteger", _UINT8, _INT8, _INT32) if in_integers else _product("MatMul", *[_FLOAT] * 3)
    )
    session = onnxruntime.InferenceSession(graph, session_options(threads), ["CPUExecutionProvider"])
    left, right = ("u1", "i1") if in_integers else ("f4", "f4")
    feed = {"a": np.ones(_PRODUCT[:2], left), "b": np.ones(_PRODUCT[1:], right)}
    moments = [time.perf_counter()]
    for _ in range(_TRIALS):
        session.run(None, feed)
        moments.append(time.perf_counter())
    return math.prod(_PRODUCT) / float(np.diff(moments).min())


def _product(operator: str, *element_types: int) -> bytes:
    """The ONNX file of c = a b. It is spelt out, as a vehicle has no `onnx` package to write it."""

    def field(number: int, content: int | bytes) -> bytes:
        """In protobuf's encoding, for numbers and lengths below 128."""
        if isinstance(content, int):
            return bytes([number << 3, content])
        return bytes([number << 3 | 2, len(content)]) + content

    a, b, c = (
        field(1, name) + field(2, field(1, field(1, kind)))
        for name, kind in zip((b"a", b"b", b"c"), element_types, strict=True)
    )
    node = field(1, b"a") + field(1, b"b") + field(2, b"c") + field(4, operator.encode())
    graph = field(1, node) + field(2, b"product") + field(11, a) + field(11, b) + field(12, c)
    ir_version, opset = field(1, 8), field(8, field(2, 17))
    return ir_version + opset + field(7, graph)
