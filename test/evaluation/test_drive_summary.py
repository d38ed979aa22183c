import pytest

from lane_perception.evaluation.drive_summary import DriveSummary, describe
from lane_perception.evaluation.replay.timeline import HEIGHT, WIDTH, Timeline
from lane_perception.geometry.camera import Camera, Intrinsics, Mount
from lane_perception.record import Departure, Lane, Record

DEPARTURES = {
    "c": Departure("unavailable", "calibrating"),
    "x": Departure("unavailable", "no_lane"),
    ".": Departure("none"),
    "s": Departure("none", "slow"),
    "L": Departure("left"),
    "R": Departure("right"),
}


def drive(letters, stamps=None):
    """A frame a letter, ten a second, half a metre left of the centre."""
    summary, timeline = DriveSummary(), Timeline()
    for index, letter in enumerate(letters):
        lane = None if letter in "cx" else Lane(3.6, 0.5, 0, 0)
        record = Record(
            index, stamps[index] if stamps else index / 10, "", (), lane, DEPARTURES[letter], "given"
        )
        summary.add(record)
        timeline.add(record, summary.elapsed)
    return summary.to_dict(), timeline.plot()


def test_a_run_of_frames_is_one_event_and_the_start_is_no_loss():
    summary, _ = drive("cc.LLLRxxs")
    events = [
        (each["kind"], each["frame"], each["duration"])
        for each in summary["warnings"] + summary["lane_losses"]
    ]
    assert events == [("left", 3, 0.3), ("right", 6, 0.1), ("lane_lost", 7, 0.2)]
    assert (summary["availability"], summary["lane_share"]) == (0.6, 0.6)
    assert (summary["unavailable"], summary["held_back"]) == ({"calibrating": 2, "no_lane": 2}, {"slow": 1})


def test_elapsed_time_runs_on_where_the_stamps_jump():
    summary, _ = drive("......", [5, 5.5, 0, 0.5, 0.5, 1.7e9])
    assert summary["duration"] == pytest.approx(2.5)


def test_left_is_plotted_upwards_and_the_curve_breaks_without_a_lane():
    _, plot = drive("..xx..")
    assert plot.path.startswith(f"M0 {HEIGHT / 4:.1f}")
    assert plot.path.count("M") == 2
    assert [state for state, _, _ in plot.spans] == ["none", "unavailable", "none"]


def test_one_frame_of_warning_shows_in_a_long_drive_whose_plot_stays_small():
    _, plot = drive("." * 10_000 + "L" + "." * 10_000)
    assert [state for state, _, _ in plot.spans] == ["none", "left", "none"]
    assert plot.path.count("V") == sum(width for _, _, width in plot.spans) == WIDTH


@pytest.mark.parametrize("letter", ".x")
def test_a_single_frame_can_be_plotted(letter):
    assert drive(letter)[1].spans[0][1:] == (0, WIDTH)


@pytest.mark.parametrize(("letters", "reason"), [("cc" + "s" * 9, "slow"), ("sss...", None), ("xx", None)])
def test_a_run_in_which_every_warning_was_held_back_says_so(letters, reason):
    summary, _ = drive(letters)
    assert summary["all_held_back"] == reason
    assert ("every warning was held back" in describe(summary, 0)) == bool(reason)


@pytest.mark.parametrize(
    ("offsets", "learnt", "known", "suggested"),
    [
        ([-0.41] * 50, 0, False, -0.4),
        ([0.1] * 50, 0.3, False, 0.4),
        ([0.4] * 50, 0, True, None),
        ([0.4] * 10, 0, False, None),
        ([0] * 20 + [0.8] * 30, 0, False, None),
    ],
    ids=["aside", "partly learnt", "given", "too short", "a drift"],
)
def test_a_drive_that_keeps_to_one_side_suggests_the_offset_to_set(offsets, learnt, known, suggested):
    summary = DriveSummary()
    camera = Camera(Intrinsics.from_field_of_view(640, 360, 1), Mount(1.3, y=learnt))
    for index, offset in enumerate(offsets):
        rest = Lane(3.6, offset, 0, 0), DEPARTURES["."], "estimated"
        summary.add(Record(index, index / 10, "", (), *rest, camera=camera, offset_known=known))
    assert summary.to_dict()["camera_offset"] == suggested
    assert (f"--camera-offset {suggested or 0:.2f}" in describe(summary.to_dict(), 0)) == bool(suggested)
