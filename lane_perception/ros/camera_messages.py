"""Arrays and lenses as `sensor_msgs` messages. The way back is in `sources.messages`."""

from __future__ import annotations

import array

import cv2
import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header

from lane_perception import arrays
from lane_perception.geometry.camera import Intrinsics

JPEG_QUALITY = 75


def camera_header(stamp: float, frame_id: str = "camera") -> Header:
    seconds, nanoseconds = divmod(round(stamp * 10**9), 10**9)
    return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame_id)


def image_message(header: Header, image: arrays.Image) -> Image:
    height, width = image.shape[:2]
    message = Image(header=header, height=height, width=width, encoding="bgr8", step=3 * width)
    message.data = _data(image)
    return message


def jpeg_message(header: Header, image: arrays.Image) -> CompressedImage:
    _, encoded = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])
    return CompressedImage(header=header, format="bgr8; jpeg compressed bgr8", data=_data(encoded))


def _data(values: arrays.Array) -> array.array[int]:
    """Any other type is checked byte by byte."""
    data = array.array("B")
    data.frombytes(np.ascontiguousarray(values).reshape(-1).data)
    return data


def camera_info_message(header: Header, lens: Intrinsics) -> CameraInfo:
    fx, fy, cx, cy = map(float, (lens.fx, lens.fy, lens.cx, lens.cy))
    return CameraInfo(
        header=header,
        width=lens.width,
        height=lens.height,
        distortion_model=lens.model,
        d=[float(value) for value in lens.distortion],
        k=[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        r=[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        p=[fx, 0.0, cx, 0.0, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
    )
