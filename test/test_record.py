import json
import math

import numpy as np

from lane_perception.record import Departure, Lane, Record, TrackedLine


def test_a_record_is_written_with_its_documented_names_and_rounded():
    ground = np.array([[0, 1.925], [30, 2.015]], np.float32)
    line = TrackedLine(3, 1, 0.9701, np.array([[210.52, 719], [600, 400]]), ground, "dots", "white", 0.75)
    lane, departure = Lane(3.61, -0.12, 0.003, 0.0004), Departure("none", None, 0.95, 0.71)
    record = Record(12, 0.48, "drive.mp4", (line,), lane, departure, "estimated")
    assert json.loads(record.to_json()) == {
        "frame": 12,
        "stamp": 0.48,
        "source": "drive.mp4",
        "lines": [
            {
                "id": 3,
                "position": 1,
                "score": 0.97,
                "kind": "dots",
                "colour": "white",
                "confidence": 0.75,
                "image": [[210.5, 719.0], [600.0, 400.0]],
                "ground": [[0.0, 1.925], [30.0, 2.015]],
            }
        ],
        "lane": {"width": 3.61, "offset": -0.12, "heading": 0.003, "curvature": 0.0004},
        "departure": {"state": "none", "reason": None, "left": 0.95, "right": 0.71, "time_to_crossing": None},
        "calibration": "estimated",
        "deblurred": False,
        "low_light": False,
    }


def test_what_is_not_finite_never_reaches_the_json():
    line = TrackedLine(1, 1, 0.5, np.array([[1, 2], [math.nan, 1]]), np.empty((0, 2)))
    departure = Departure("none", None, math.nan, 0.5, math.inf)
    written = json.loads(Record(0, math.nan, "", (line,), None, departure, "given").to_json())
    assert written["lines"][0]["image"] == [[1, 2]]
    assert (
        written["stamp"] is written["departure"]["left"] is written["departure"]["time_to_crossing"] is None
    )


def test_the_json_holds_what_the_dict_does_whatever_the_source_is_called():
    rng = np.random.default_rng(0)
    lines = tuple(
        TrackedLine(count, 1, 0.5, rng.normal(0, 900, (count, 2)), rng.normal(0, 9, (count, 2)).astype("f4"))
        for count in (0, 1, 40)
    )
    record = Record(0, 1.5, '"lines": [] %s', lines, None, Departure("none"), "given")
    assert json.loads(record.to_json()) == record.to_dict()
