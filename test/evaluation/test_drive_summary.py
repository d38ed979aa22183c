import pytest

from lane_perception.evaluation.drive_summary import DriveSummary
from lane_perception.evaluation.replay.timeline import HEIGHT, WIDTH, Timeline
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
