"""Lane lines in metres and a lane departure warning, from one camera."""

from lane_perception.aliases import keep_old_paths, lazy_names
from lane_perception.moved import MOVED

__version__ = "0.2.0"

_PUBLIC = {
    "Camera": "geometry.camera",
    "Departure": "record",
    "Detection": "geometry.lines",
    "Detector": "detection.detector",
    "Frame": "frame",
    "ImageLine": "geometry.lines",
    "InputError": "errors",
    "Intrinsics": "geometry.camera",
    "Lane": "record",
    "Pipeline": "pipeline",
    "Record": "record",
    "Settings": "settings",
    "Source": "sources.source",
    "TrackedLine": "record",
    "VehicleState": "frame",
    "draw_overlay": "drawing.overlay",
    "open_source": "sources.opening",
    "overlapped": "overlap",
    "read_camera": "files.camera_file",
    "write_camera": "files.camera_file",
}
__all__ = list(_PUBLIC)
__getattr__ = lazy_names(__name__, _PUBLIC)


def __dir__() -> list[str]:
    return sorted({*globals(), *_PUBLIC})


keep_old_paths(__name__, MOVED)
