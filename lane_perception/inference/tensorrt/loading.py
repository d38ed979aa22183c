"""From an ONNX network to a running engine: from the cache where it can be, or else built."""

from __future__ import annotations

import importlib
import logging
import platform
import re
from pathlib import Path

from lane_perception.errors import InputError
from lane_perception.inference.interface import SAME_CUDA, Backend, BackendError, BackendMissing
from lane_perception.inference.tensorrt.cache import engine_path, read_engine, write_engine

OLDEST_VERSION = (10, 3)

_log = logging.getLogger(__name__)


def open_tensorrt(network: bytes, name: str) -> Backend:
    """A cache that cannot be read or written costs time, and nothing else."""
    path = _locate(network)
    if (backend := _from_cache(path, network, name)) is not None:
        return backend
    backend, engine = _build(network, name)
    try:
        write_engine(path, engine)
    except InputError as error:
        _log.warning("the engine will be built again at the next start: %s", str(error))
    return backend


def prepare_engine(network: bytes, name: str, rebuild: bool = False) -> tuple[Path, bool]:
    """Leave a working engine in the cache, or raise. Returns its file, and whether it had to be built."""
    path = _locate(network)
    if not rebuild and _from_cache(path, network, name) is not None:
        return path, False
    write_engine(path, _build(network, name)[1])
    return path, True


def _locate(network: bytes) -> Path:
    """The engine's place in the cache. The other functions rely on the libraries that this finds."""
    version = _tensorrt_version()
    from lane_perception.inference.tensorrt.device import gpu_name

    return engine_path(network, gpu_name(), version)


def _tensorrt_version() -> str:
    for module in ("tensorrt", "cuda.bindings.runtime", "onnx"):
        try:
            importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise BackendMissing(f"{module} cannot be imported ({error}); {_advice()}") from error
        except (ImportError, OSError) as error:  # it is there, and lacks a library
            raise BackendError(f"{module} cannot be imported ({error}); {SAME_CUDA}") from error
    # Type stubs alone can be imported too, as an empty package.
    version = getattr(importlib.import_module("tensorrt"), "__version__", "")
    if tuple(int(number) for number in re.findall(r"\d+", version)) < OLDEST_VERSION:
        raise BackendMissing(
            f"TensorRT {'.'.join(map(str, OLDEST_VERSION))} or later is needed, and {version or 'none'} is"
            f" installed; {_advice()}"
        )
    return version


def _advice() -> str:
    if "tegra" in platform.release():  # the test by which TensorRT's own package refuses to install
        return (
            "a Jetson needs JetPack 6.1 or later, a virtual environment with --system-site-packages, and:"
            ' pip install onnx "cuda-bindings==12.*" (13.* on JetPack 7)'
        )
    return 'in the checkout, run: pip install ".[tensorrt]"'


def _from_cache(path: Path, network: bytes, name: str) -> Backend | None:
    from lane_perception.inference.tensorrt.runner import TensorRt

    try:
        engine = read_engine(path)
        return None if engine is None else TensorRt(engine, network, name)
    except InputError as error:
        # As text: a handler that kept the error would keep these frames, and the GPU's memory with them.
        _log.warning("not using %s: %s", path, str(error))
        return None


def _build(network: bytes, name: str) -> tuple[Backend, bytes]:
    """An engine that has been seen to run, and its bytes."""
    from lane_perception.inference.tensorrt.builder import build_engine
    from lane_perception.inference.tensorrt.runner import TensorRt

    # A warning, so that a command which is otherwise quiet does not seem to hang.
    _log.warning("building a TensorRT engine for %s; this can take minutes", name)
    engine = build_engine(network, name)
    return TensorRt(engine, network, name), engine
