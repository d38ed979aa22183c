import ctypes
import enum
import platform
import sys
from types import ModuleType, SimpleNamespace

import numpy as np
import onnx
import onnxruntime
import pytest
from onnxruntime.capi.onnxruntime_pybind11_state import InvalidProtobuf

from lane_perception.detection.preprocess import preprocess
from lane_perception.inference import backend
from lane_perception.inference.card import CARD_FILE, SHIPPED, read_card, read_network
from lane_perception.simulation.scenarios import Drive

FOLDERS = sorted(card.parent for card in SHIPPED.rglob(CARD_FILE))
IMPORTERS = [
    f"lane_perception.inference.tensorrt.{name}" for name in ("builder", "device", "messages", "runner")
]


@pytest.fixture(scope="session")
def road_image():
    return Drive("keep", detail=0).frame(0.0).image


@pytest.fixture(scope="session", params=FOLDERS, ids=lambda folder: str(folder.relative_to(SHIPPED)))
def shipped(request, road_image):
    """Each shipped graph, night twins included, with an input and a check against the CPU's outputs."""
    card = read_card(request.param)
    network = read_network(request.param, card)
    batch = preprocess(road_image, card.size, card.normalisation)[None]

    def assert_agrees(outputs):
        expected = backend.open_backend(network, "cpu", 1, card.name).run(batch)
        for output, exact in zip(outputs, expected, strict=True):
            assert (output.shape, output.dtype) == (exact.shape, np.float32)
            error = np.abs(output - exact) / max(np.ptp(exact), 1.0)
            assert error.mean() < 0.002
            assert error.max() < 0.05

    return SimpleNamespace(name=card.name, network=network, batch=batch, assert_agrees=assert_agrees)


@pytest.fixture(scope="session")
def graph():
    """From ONNX's text form of a graph to a file's bytes."""
    header = '<ir_version: 8, opset_import: ["": 17]>'
    return lambda text: onnx.parser.parse_model(header + text).SerializeToString()


@pytest.fixture(scope="session")
def tiny(graph):
    """Its outputs are in neither the order of their names nor that of their making."""
    return graph(
        """tiny (float[1,3,2,4] image) => (float[1,3,2,4] twice, float[1,3,2,4] minus) {
            minus = Neg(image)
            twice = Add(image, image)
        }"""
    )


@pytest.fixture
def gpu(monkeypatch, tmp_path):
    """A stand-in for TensorRT and CUDA. It tries our order of calls and our errors, not theirs."""
    fake = FakeGpu()
    bindings = module("cuda.bindings", runtime=fake.cudart())
    fakes = {
        "tensorrt": fake.tensorrt(),
        "cuda.bindings": bindings,
        "cuda.bindings.runtime": bindings.runtime,
    }
    for name, each in {"cuda": module("cuda", bindings=bindings), **fakes}.items():
        monkeypatch.setitem(sys.modules, name, each)
    monkeypatch.setattr(backend, "has_nvidia_driver", lambda: True)
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: ["CPUExecutionProvider"])
    monkeypatch.setattr(platform, "release", lambda: "6.8.0-generic")
    fake.cache = tmp_path / "cache"
    monkeypatch.setenv("LANE_PERCEPTION_CACHE", str(fake.cache))
    # Those of a real GPU's tests are put back afterwards: TensorRT may still point to their logger.
    for name in IMPORTERS:
        monkeypatch.delitem(sys.modules, name, raising=False)
    yield fake
    for name in IMPORTERS:
        sys.modules.pop(name, None)


def module(name, **members):
    made = ModuleType(name)
    vars(made).update(members)
    return made


Status = enum.IntEnum("Status", {"cudaSuccess": 0, "cudaErrorUnknown": 999})
Severity = enum.IntEnum("Severity", "INTERNAL_ERROR ERROR WARNING INFO VERBOSE", start=0)


class FakeGpu:
    """An engine is its ONNX file. Work waits in the stream until it is synchronised, as on a real one."""

    def __init__(self):
        self.name = b"Test GPU/1"
        self.failing = {}
        """For a function's name, how many more calls succeed before one fails."""
        self.calls = []
        self.held = {}
        """By address or handle: (the function that must free it, its memory)."""
        self._queue = []

    def works(self, function):
        self.calls.append(function)
        self.failing[function] = self.failing.get(function, -1) - 1
        return self.failing[function] != -1

    def cudart(self):
        def take(size, freed_by):
            memory = ctypes.create_string_buffer(size)
            self.held[ctypes.addressof(memory)] = (freed_by, memory)
            return ctypes.addressof(memory)

        def free(address, by):
            assert not self._queue
            assert self.held.pop(address)[0] == by

        def copy(target, source, size, kind, stream):
            assert (self.held[source][0], self.held[target][0]) == kind
            assert size == len(self.held[source][1]) == len(self.held[target][1])
            self._enqueue(stream, lambda: ctypes.memmove(target, source, size))

        def synchronise(stream):
            while self._queue:
                self._queue.pop(0)()

        def reporting(name, function):
            def call(*arguments):
                if not self.works(name):
                    if name == "cudaStreamSynchronize":
                        self._queue.clear()
                    return (Status.cudaErrorUnknown,)
                result = function(*arguments)
                return (Status.cudaSuccess,) if result is None else (Status.cudaSuccess, result)

            call.__name__ = name
            return call

        functions = {
            "cudaGetDeviceProperties": lambda device: SimpleNamespace(
                name=self.name, major=8, minor=7, multiProcessorCount=16
            ),
            "cudaStreamCreateWithFlags": lambda flags: take(1, "stream"),
            "cudaStreamDestroy": lambda stream: free(stream, "stream"),
            "cudaMalloc": lambda size: take(size, "device"),
            "cudaFree": lambda address: free(address, "device"),
            "cudaMallocHost": lambda size: take(size, "host"),
            "cudaFreeHost": lambda address: free(address, "host"),
            "cudaMemcpyAsync": copy,
            "cudaStreamSynchronize": synchronise,
        }
        kinds = {"cudaMemcpyHostToDevice": ("host", "device"), "cudaMemcpyDeviceToHost": ("device", "host")}
        return module(
            "cuda.bindings.runtime",
            cudaError_t=Status,
            cudaMemcpyKind=SimpleNamespace(**kinds),
            cudaStreamNonBlocking=1,
            **{name: reporting(name, function) for name, function in functions.items()},
        )

    def tensorrt(self):
        def reporting(logger, **functions):
            def call(name, *arguments):
                if self.works(name):
                    return functions[name](*arguments)
                return logger.log(Severity.ERROR, f"{name} went wrong")

            return SimpleNamespace(**{name: lambda *a, name=name: call(name, *a) for name in functions})

        def builder(logger):
            return reporting(
                logger,
                create_network=lambda flags: [],
                create_builder_config=lambda: SimpleNamespace(set_memory_pool_limit=lambda pool, size: None),
                build_serialized_network=lambda definition, config: memoryview(definition[0]),
            )

        def parser(definition, logger):
            return SimpleNamespace(
                parse=lambda network: self.works("parse") and not definition.append(network),
                num_errors=1,
                get_error=lambda index: "parse went wrong",
            )

        def engine(logger, serialised):
            options = onnxruntime.SessionOptions()
            options.intra_op_num_threads = 1
            try:
                session = onnxruntime.InferenceSession(serialised, options, ["CPUExecutionProvider"])
            except InvalidProtobuf:
                return logger.log(Severity.ERROR, "not an engine")
            shapes = {each.name: each.shape for each in (*session.get_inputs(), *session.get_outputs())}
            made = reporting(logger, create_execution_context=lambda: context(logger, session, shapes))
            made.num_io_tensors, made.get_tensor_name = len(shapes), sorted(shapes).__getitem__
            made.get_tensor_shape, made.get_tensor_dtype = shapes.__getitem__, lambda name: "float"
            return made

        def context(logger, session, shapes):
            addresses = {}

            def tensor(name):
                kind, memory = self.held[addresses[name]]
                assert kind == "device"
                return np.frombuffer(memory, np.float32).reshape(shapes[name])

            def infer():
                feed = {each.name: tensor(each.name) for each in session.get_inputs()}
                for each, values in zip(session.get_outputs(), session.run(None, feed), strict=True):
                    tensor(each.name)[...] = values

            return reporting(
                logger,
                set_tensor_address=lambda name, address: not addresses.update({name: address}),
                execute_async_v3=lambda stream: not self._enqueue(stream, infer),
            )

        return module(
            "tensorrt",
            __version__="10.3.0",
            ILogger=type("ILogger", (), {"Severity": Severity}),
            Builder=builder,
            OnnxParser=parser,
            Runtime=lambda logger: reporting(
                logger, deserialize_cuda_engine=lambda data: engine(logger, data)
            ),
            DataType=SimpleNamespace(FLOAT="float"),
            MemoryPoolType=SimpleNamespace(WORKSPACE=0),
            NetworkDefinitionCreationFlag=SimpleNamespace(STRONGLY_TYPED=1),
        )

    def _enqueue(self, stream, work):
        assert self.held[stream][0] == "stream"
        self._queue.append(work)
