import array
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from lane_perception.errors import InputError
from lane_perception.ros.line_cloud import from_cloud, to_cloud


@pytest.mark.parametrize("calibrating", [False, True])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_lines_cross_the_wire_exactly(road_lines, count, calibrating):
    sent = road_lines(0.123)[:count]
    wire = serialize_message(to_cloud(Header(), sent, calibrating))
    lines, flag = from_cloud(deserialize_message(wire, PointCloud2))
    assert flag is calibrating
    assert [line.to_dict() for line in lines] == [line.to_dict() for line in sent]
    assert all(np.array_equal(ours.ground, theirs.ground) for ours, theirs in zip(lines, sent, strict=True))


def test_the_layout_is_the_documented_one(road_lines):
    cloud = to_cloud(Header(), road_lines(), False)
    float32, int32 = 7, 5
    assert [(field.name, field.offset, field.datatype) for field in cloud.fields] == [
        ("x", 0, float32),
        ("y", 4, float32),
        ("z", 8, float32),
        ("id", 12, int32),
        ("position", 16, int32),
        ("score", 20, float32),
        ("confidence", 24, float32),
        ("width", 28, float32),
        ("doubt", 32, float32),
        ("kind", 36, int32),
        ("colour", 40, int32),
    ]
    assert len(cloud.data) == cloud.row_step == 44 * cloud.width


def test_all_that_the_warning_needs_travels_with_the_points(road_lines):
    paint = {"kind": "double", "colour": "yellow", "confidence": 0.75, "width": 0.375, "doubt": 0.5}
    first, second, *_ = road_lines()
    lines, _ = from_cloud(to_cloud(Header(), [replace(first, **paint), second], False))
    assert {name: getattr(lines[0], name) for name in paint} == paint
    assert lines[1].width is None


def test_a_cloud_of_the_first_release_is_read_with_its_lines_trusted(road_lines):
    cloud = to_cloud(Header(), road_lines(), False)
    points = np.frombuffer(cloud.data, np.uint8).reshape(cloud.width, -1)[:, :24]
    cloud.fields, cloud.point_step, cloud.row_step = cloud.fields[:6], 24, points.size
    cloud.data = array.array("B", points.tobytes())
    lines, _ = from_cloud(cloud)
    assert [line.to_dict() for line in lines] == [line.to_dict() for line in road_lines()]
    assert {(line.confidence, line.width, line.doubt) for line in lines} == {(1.0, None, 0.0)}


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("fields", [], "layout"),
        ("is_bigendian", True, "layout"),
        ("point_step", 32, "layout"),
        ("width", 99, "fit"),
    ],
)
def test_another_layout_is_refused(road_lines, field, value, cause):
    cloud = to_cloud(Header(), road_lines(), False)
    setattr(cloud, field, value)
    with pytest.raises(InputError, match=cause):
        from_cloud(cloud)


def test_points_that_are_not_numbers_are_refused(road_lines):
    with pytest.raises(InputError, match="NaN"):
        from_cloud(to_cloud(Header(), road_lines(np.nan), False))
