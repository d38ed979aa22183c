from dataclasses import replace

import numpy as np
import pytest

from lane_perception.drawing import pen
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.record import Departure, Lane, Record, TrackedLine

NO_POINTS = np.empty((0, 2))


def road(width=640, height=360):
    return np.full((height, width, 3), 100, np.uint8)


def record(state="none", reason=None, size=(640, 360)):
    lines = tuple(
        TrackedLine(
            side,
            side,
            0.9,
            np.array([[0.5 - 0.3 * side, 1], [0.5 - 0.1 * side, 0.6]]) * size,
            np.array([[0, 1.8 * side], [40, 1.8 * side]]),
        )
        for side in (1, -1)
    )
    return Record(0, 0.0, "", lines, Lane(3.6, 0.1, 0, 0), Departure(state, reason, 0.7, 0.9), "given")


def shows(picture, colour):
    return (np.abs(picture.astype(int) - colour).max(axis=-1) < 40).any()


def test_the_lane_is_tinted_on_a_copy():
    image = road()
    picture = draw_overlay(image, record())
    assert picture[330, 320].argmax() == 1
    assert (picture[330, 50] == 100).all() and (image == 100).all()


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_warning_reddens_the_line_on_its_side_in_the_frame_and_the_inset(side):
    picture = draw_overlay(road(), record(side))
    for part in (picture[220:, 40:600], picture[10:140, 516:620]):
        left, right = np.array_split(part, 2, axis=1)
        assert (shows(left, pen.RED), shows(right, pen.RED)) == (side == "left", side == "right")


def test_an_unwatched_lane_is_not_green_and_each_reason_reads_differently():
    pictures = [
        draw_overlay(road(), record("unavailable", why)) for why in ("calibrating", "no_lane", "still")
    ]
    assert all(np.ptp(picture[330, 320]) < 5 for picture in pictures)
    assert len({picture.tobytes() for picture in pictures}) == 3


def test_without_a_calibration_there_is_no_inset():
    uncalibrated = replace(record(), lines=tuple(replace(line, ground=NO_POINTS) for line in record().lines))
    assert (draw_overlay(road(), uncalibrated)[:150, 500:] == 100).all()


def test_the_area_is_stretched_over_the_frame():
    area = np.zeros((9, 16), bool)
    area[6:, :8] = True
    picture = draw_overlay(road(), replace(record(), lines=(), area=area))
    assert picture[300, 100].argmax() == 0 and np.ptp(picture[300, 100]) > 20
    assert (picture[300, 330:] == 100).all() and (picture[100:230] == 100).all()


@pytest.mark.parametrize("size", [(64, 64), (65, 8192), (8192, 64), (321, 181), (3840, 2160)])
def test_a_warning_shows_at_any_size(size):
    picture = draw_overlay(road(*size), record("right", size=size), caption="Simulated")
    assert picture.shape == (size[1], size[0], 3)
    assert shows(picture[size[1] // 2, -2:], pen.RED)


@pytest.mark.parametrize("points", [NO_POINTS, [[np.nan, 300], [1e12, -1e12]], [[10, -500], [20, -900]]])
def test_lines_outside_the_frame_leave_its_road_alone(points):
    lines = tuple(replace(line, image=np.array(points, float)) for line in record().lines)
    assert (draw_overlay(road(), replace(record(), lines=lines))[200:] == 100).all()


def drawn_along_the_left_line(**marking):
    shown = record()
    shown = replace(shown, lines=(replace(shown.lines[0], **marking),))
    u, v = np.linspace(*shown.lines[0].image, 100, endpoint=False)[2:].round().astype(int).T
    return draw_overlay(road(), shown)[v, u].astype(int)


def test_a_dashed_yellow_line_is_drawn_as_one():
    solid, dashed, dots = (
        drawn_along_the_left_line(kind=kind, colour="yellow") for kind in ("solid", "dashed", "dots")
    )
    cover = [(np.abs(each - pen.YELLOW).max(axis=1) < 40).mean() for each in (solid, dashed, dots)]
    assert cover[0] == 1 and 0.4 < cover[1] < 0.75 and 0.1 < cover[2] < cover[1]
    assert (dashed == 100).all(axis=1).mean() > 0.15


def test_a_double_line_has_a_gap_and_a_doubted_line_fades():
    assert np.median(drawn_along_the_left_line(kind="double", colour="white")) < 100
    assert not shows(drawn_along_the_left_line(kind="solid", colour="yellow", confidence=0.1), pen.YELLOW)
