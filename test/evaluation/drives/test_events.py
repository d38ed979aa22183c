import json
from pathlib import Path

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.evaluation.drives.events import Span, read_events
from lane_perception.evaluation.drives.score import EventScore, totals
from lane_perception.record import Departure, Record, TrackedLine

SAMPLE = Path(__file__).parents[2] / "samples" / "events.jsonl"
GOOD = {"drive": "a.mp4", "event": "crossing", "side": "left", "start": 1, "end": 2}
DEPARTURES = {
    ".": Departure("none"),
    "c": Departure("none", "crossing"),
    "x": Departure("unavailable", "no_lane"),
    "L": Departure("left"),
    "R": Departure("right"),
}


def score(letters, *spans, lines=(), start=0):
    """A frame a letter, one a second."""
    scorer = EventScore(spans, start)
    for time, letter in enumerate(letters, start):
        scorer.add(Record(time, time, "", lines, None, DEPARTURES[letter], "given"), time)
    return scorer.to_dict()


def test_the_stored_sample_is_read_whole():
    drives = read_events(SAMPLE)
    assert {name: len(spans) for name, spans in drives.items()} == {"drive.mp4": 4, "town_bag": 2}
    assert drives["drive.mp4"][0] == Span("line", 0, 4.5, "left", "dashed", "white")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"drive": "b.mp4"}, "no drive 'b.mp4'"),
        ({"drive": 3}, "drive must"),
        ({"side": "up"}, "side must .* not 'up'"),
        ({"side": None}, "side must .* missing"),
        ({"end": 0.5}, "before its start"),
        ({"start": "1"}, "start must"),
        ({"end": float("nan")}, "end must"),
        ({"end": 1.7e9}, "from the first frame"),
        ({"event": ["crossing"]}, "event must"),
        ({"event": "line"}, "kind must"),
        ({"color": "white"}, "spelt colour"),
        ({"version": 2}, "version 2"),
        ("[1, 2]", "must be an object"),
        ('{"drive": ', "not one JSON object"),
        pytest.param("[" * 100_000, "not one JSON object", id="nested"),
    ],
)
def test_a_bad_row_is_named(tmp_path, change, cause):
    row = change if isinstance(change, str) else json.dumps(GOOD | change)
    (tmp_path / "events.jsonl").write_text(f"{json.dumps(GOOD)}\n\n{row}\n")
    with pytest.raises(InputError, match=rf"events\.jsonl: line 3: .*{cause}"):
        read_events(tmp_path / "events.jsonl", "a.mp4".__eq__)


@pytest.mark.parametrize(
    ("letters", "warned", "false"),
    [("...LL...", 1, 0), (".LLLL...", 1, 1), ("...RR...", 0, 1), ("......L.", 0, 1), ("L.L.L.L.", 1, 3)],
)
def test_a_crossing_needs_its_side_and_a_warning_is_judged_where_it_begins(letters, warned, false):
    result = score(letters, Span("crossing", 3, 5, "left"))
    assert (result["crossings"], result["crossings_warned"], result["false_warnings"]) == (1, warned, false)


@pytest.mark.parametrize(
    ("span", "false"),
    [
        (Span("near", 2, 4), 0),
        (Span("near", 2, 4, "left"), 0),
        (Span("near", 2, 4, "right"), 1),
        (Span("over", 2, 4), 0),
        (Span("skip", 2, 4), 0),
        (Span("unmarked", 2, 4), 1),
    ],
)
def test_which_spans_allow_a_warning(span, false):
    assert score("...LLLL", span)["false_warnings"] == false


def test_only_none_with_no_reason_is_false_over_a_line():
    result = score("...cxL...", Span("over", 2, 7))
    assert result["false_none_seconds"] == 3
    assert [(f["start"], f["end"]) for f in result["faults"] if f["fault"] == "false none"] == [
        (2, 2),
        (6, 7),
    ]


def test_availability_leaves_out_the_start_and_what_is_unmarked_or_skipped():
    assert score("xx.x..xxx", Span("unmarked", 6, 7), Span("skip", 8, 9))["availability"] == 0.75


@pytest.mark.parametrize(
    ("kind", "colour", "shares"),
    [
        ("double", "white", (1, 1)),
        ("edge", "yellow", (1, 0)),
        ("dots", "white", (0, 1)),
        ("unknown",) * 2 + ((0, 0),),
    ],
)
def test_solid_is_told_from_dashed_and_unknown_is_wrong(kind, colour, shares):
    line = TrackedLine(1, -1, 1.0, np.empty((0, 2)), np.empty((0, 2)), kind, colour)
    result = score("....", Span("line", 0, 9, "right", "solid", "white"), lines=(line,))
    assert (result["kinds"], result["kind_share"], result["colour_share"]) == (2, *shares)


def test_a_late_start_owes_only_the_crossings_that_it_has_time_for_and_totals_add_up():
    crossings = Span("crossing", 4, 5, "left"), Span("crossing", 7, 8, "left")
    late = score("xx..L.R", *crossings, start=3)
    assert (late["crossings"], late["crossings_warned"], late["availability"]) == (1, 1, 1)
    assert totals([late, score("." * 7)])["false_warnings_an_hour"] == 300
