import array

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image

from lane_perception.ros.camera_messages import camera_header, image_message
from lane_perception.ros.image_view import view_image
from lane_perception.sources.messages import decode_image


@pytest.mark.parametrize("frame_id", ["", "a", "ab", "abc", "kamera/höhe"])
@pytest.mark.parametrize("encoding", ["", "bgr8", "mono8", "mono16", "bayer_rggb8"])
def test_it_reads_what_the_middleware_wrote_at_every_alignment(frame_id, encoding):
    fields = {"height": 2, "width": 3, "encoding": encoding, "is_bigendian": 1, "step": 5}
    message = Image(header=camera_header(-1.25, frame_id), data=array.array("B", range(10)), **fields)
    view = view_image(serialize_message(message))
    assert {name: getattr(view, name) for name in fields} == fields
    assert (view.header, bytes(view.data)) == (message.header, bytes(message.data))


def test_the_pixels_are_not_copied():
    picture = np.random.default_rng(0).integers(256, size=(64, 80, 3), dtype=np.uint8)
    serialised = serialize_message(image_message(camera_header(0), picture))
    image = decode_image(view_image(serialised))
    assert np.array_equal(image, picture)
    assert np.shares_memory(image, np.frombuffer(serialised, np.uint8))
