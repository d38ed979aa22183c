"""What a frame costs by its size and its form, from the image message to the record."""

from __future__ import annotations

import time
from collections.abc import Sequence
from itertools import product
from statistics import median
from types import SimpleNamespace
from typing import Any, NamedTuple

import cv2
import numpy as np

from lane_perception.arrays import Image
from lane_perception.frame import Frame
from lane_perception.pipeline import Pipeline
from lane_perception.pixels.jpeg import REDUCED, reduction
from lane_perception.pixels.picture import Pixels
from lane_perception.settings import Settings
from lane_perception.sources.messages import open_compressed, open_image


class Form(NamedTuple):
    encoding: str
    size: tuple[int, int]

    def opened(self, message: Any) -> Pixels:
        return open_compressed(message) if self.encoding == "jpeg" else open_image(message)


FORMS = {
    "raw 720p": Form("bgr8", (1280, 720)),
    "raw 4K": Form("bgr8", (3840, 2160)),
    "YUV 720p": Form("nv12", (1280, 720)),
    "YUV 4K": Form("nv12", (3840, 2160)),
    "JPEG 1080p": Form("jpeg", (1920, 1080)),
}
_BARE = "its bare decoding"
_TURN = 15
"""The forms take turns of so many frames."""


def time_forms(frames: Sequence[Frame], settings: Settings) -> dict[str, Any]:
    """The frames in every form, each to a pipeline of its own. Making a message is not timed."""
    pipelines = {name: Pipeline(settings) for name in FORMS}
    seconds: dict[str, list[float]] = {name: [] for name in (*FORMS, _BARE)}
    for first, (name, form) in product(range(0, len(frames), _TURN), FORMS.items()):
        for frame in frames[first : first + _TURN]:
            message = message_of(frame.image, form)
            started = time.perf_counter()
            pipelines[name].process(Frame(form.opened(message), frame.stamp, still=frame.still)).to_json()
            seconds[name].append(time.perf_counter() - started)
            if form.encoding == "jpeg":
                started = time.perf_counter()
                cv2.imdecode(message.data, REDUCED[reduction(form.size)])
                seconds[_BARE].append(time.perf_counter() - started)
    ms = {name: 1000 * median(each) for name, each in seconds.items()}
    return {
        "median_ms": {name: round(each, 3) for name, each in ms.items()},
        "raw_4k": round(ms["raw 4K"] / ms["raw 720p"], 2),
        "yuv_4k": round(ms["YUV 4K"] / ms["YUV 720p"], 2),
        "jpeg_1080p": round(ms["JPEG 1080p"] / (ms[_BARE] + ms["raw 720p"]), 2),
    }


def message_of(image: Image, form: Form) -> Any:
    """What a camera's driver would publish."""
    width, height = form.size
    data = cv2.resize(image, form.size)
    if form.encoding == "jpeg":
        return SimpleNamespace(
            format="jpeg", data=cv2.imencode(".jpg", data, (cv2.IMWRITE_JPEG_QUALITY, 90))[1]
        )
    if form.encoding == "nv12":
        data = cv2.cvtColor(data, cv2.COLOR_BGR2YUV_I420)
        data[height:] = np.column_stack(list(data[height:].reshape(2, -1))).reshape(-1, width)
    return SimpleNamespace(
        encoding=form.encoding, width=width, height=height, step=data[0].size, is_bigendian=0, data=data
    )
