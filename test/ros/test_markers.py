import math
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from lane_perception.record import Departure
from lane_perception.ros.markers import centre_path, departure_markers, lane_markers

HEADER = Header(frame_id="front_axle")


def test_rviz_accepts_every_marker_and_lets_it_expire(road_lines):
    lines = [replace(line, id=index) for index, line in enumerate(road_lines())]
    lines.append(replace(lines[0], id=9, position=-2, ground=np.empty((0, 2))))
    for array in (lane_markers(HEADER, lines), departure_markers(HEADER, Departure("left"), lines, 1.8)):
        assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
        clear, *shapes = array.markers
        assert (clear.action, clear.ns) == (Marker.DELETEALL, "")
        for marker in shapes:
            assert marker.lifetime.sec == 0 < marker.lifetime.nanosec
            assert marker.color.a > 0 and marker.scale.x > 0 and marker.pose.orientation.w == 1
            assert marker.type != Marker.LINE_STRIP or len(marker.points) > 1


def test_the_surface_covers_the_own_lane_and_faces_up(road_lines):
    [surface] = [marker for marker in lane_markers(HEADER, road_lines()).markers if marker.ns == "surface"]
    a, b, c = np.array([(p.x, p.y, p.z) for p in surface.points]).reshape(-1, 3, 3).transpose(1, 0, 2)
    areas = np.cross(b - a, c - a)[:, 2] / 2
    assert (areas > 0).all()
    assert areas.sum() == pytest.approx(3.6 * 38, rel=1e-5)


def test_without_an_own_lane_there_is_no_surface_and_no_path(road_lines):
    one_side = road_lines()[:2]
    assert {marker.ns for marker in lane_markers(HEADER, one_side).markers} == {"", "lines"}
    assert not centre_path(HEADER, one_side).poses


def test_the_path_runs_along_the_middle_and_faces_that_way(road_lines):
    turning = [replace(line, ground=line.ground @ [[1, 0.1], [0, 1]]) for line in road_lines(0.5)]
    poses = [each.pose for each in centre_path(HEADER, turning).poses]
    assert [pose.position.y for pose in poses] == pytest.approx(
        [0.1 * pose.position.x - 0.5 for pose in poses], abs=1e-5
    )
    assert 2 * math.atan2(poses[3].orientation.z, poses[3].orientation.w) == pytest.approx(math.atan(0.1))


def test_the_warning_marks_the_crossed_line_and_the_caption_gives_the_reason(road_lines):
    right = {
        each.ns: each for each in departure_markers(HEADER, Departure("right"), road_lines(), 2.5).markers
    }
    assert right["crossed"].points[0].y == pytest.approx(-1.8)
    assert right["vehicle"].scale.y == 2.5
    blind = departure_markers(HEADER, Departure("unavailable", "no_lane"), road_lines(), 1.8).markers
    assert [each.text for each in blind if each.text] == ["unavailable (no_lane)"]
    assert "crossed" not in {each.ns for each in blind}


def test_a_dashed_yellow_line_is_drawn_as_one_and_stays_whole_in_its_namespace(road_lines):
    line = replace(road_lines()[1], kind="dashed", colour="yellow", confidence=0.5)
    _, whole, dashes = lane_markers(HEADER, [line]).markers
    assert (whole.ns, whole.id, whole.type) == ("lines", line.id, Marker.LINE_STRIP)
    assert np.allclose([(point.x, point.y) for point in whole.points], line.ground)
    assert (dashes.ns, dashes.id, dashes.type) == ("paint", line.id, Marker.LINE_LIST)
    assert len(dashes.points) % 2 == 0 and dashes.scale.x > 5 * whole.scale.x
    assert dashes.color.b < 0.2 < 0.8 < dashes.color.g and 0.5 < dashes.color.a < 0.8
