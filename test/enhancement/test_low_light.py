import shutil
from dataclasses import replace

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.inference.card import CARD_FILE, NETWORK_FILE, SHIPPED, TWIN_FOLDER, read_card
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings


@pytest.fixture
def model(tmp_path):
    return shutil.copytree(SHIPPED / "tracer", tmp_path / "model")


@pytest.fixture
def twinned(model):
    """Its twin is itself."""
    shutil.copytree(model, model / TWIN_FOLDER)
    return model


def pipeline_of(model, **settings):
    return Pipeline(Settings(model=str(model), threads=1, **settings))


@pytest.mark.parametrize(
    ("mode", "used"), [("off", [False] * 2), ("auto", [False, True]), ("on", [True] * 2)]
)
def test_stills_are_decided_alone_and_the_twin_does_the_work(twinned, day, night, mode, used):
    card = read_card(twinned)
    silent = replace(card, options=card.options | {"threshold": 1.1})
    (twinned / TWIN_FOLDER / CARD_FILE).write_text(silent.to_json())
    pipeline = pipeline_of(twinned, low_light=mode)
    records = [pipeline.process(Frame(image, still=True)) for image in (day, night)]
    assert [record.low_light for record in records] == used
    assert [not record.lines for record in records] == used


def test_tracks_and_calibration_carry_over_a_switch(twinned, day_drive):
    pipeline, records = pipeline_of(twinned), []
    for stamp in np.arange(0, 5.5, 0.125):
        frame = day_drive.frame(stamp)
        records.append(pipeline.process(replace(frame, image=frame.image // 4) if stamp >= 3 else frame))
    (switch,) = np.flatnonzero(np.diff([record.low_light for record in records]))
    before, after = records[switch : switch + 2]
    own = [{line.id for line in record.lines if abs(line.position) == 1} for record in (before, after)]
    assert len(own[0]) == 2
    assert own[0] == own[1]
    assert before.calibration == after.calibration == "estimated"


def test_an_unrelated_picture_does_not_disturb_a_drive_and_reset_does(twinned, day, night):
    pipeline = pipeline_of(twinned)
    pipeline.process(Frame(night, 10.0))
    pipeline.find_lines(day)
    assert pipeline.process(Frame(day, 10.1)).low_light
    pipeline.reset()
    assert not pipeline.process(Frame(day, 10.2)).low_light


def test_a_live_threshold_reaches_the_twin(twinned, day):
    pipeline = pipeline_of(twinned, low_light="on")
    weakest = min(line.score for line in pipeline.find_lines(day).lines)
    pipeline.reconfigure(replace(pipeline.settings, threshold=min(weakest + 1e-3, 1.0)))
    assert all(line.score > weakest for line in pipeline.find_lines(day).lines)


def test_without_a_twin_the_path_stays_off_and_says_so(model, night, caplog):
    assert not pipeline_of(model, low_light="on").process(Frame(night)).low_light
    assert "has no night twin" in caplog.text


@pytest.mark.parametrize("mode", ["auto", "on"])
def test_without_a_twin_the_light_is_not_even_measured(model, night, mode, monkeypatch):
    expected = pipeline_of(model, low_light="off").process(Frame(night)).to_json()
    monkeypatch.delattr("lane_perception.sight.brightness")
    assert pipeline_of(model, low_light=mode).process(Frame(night)).to_json() == expected


def test_a_damaged_twin_is_refused_before_nightfall(twinned):
    (twinned / TWIN_FOLDER / NETWORK_FILE).write_bytes(b"cut off")
    with pytest.raises(InputError, match=f"{TWIN_FOLDER}/{NETWORK_FILE}"):
        pipeline_of(twinned)


def test_a_covered_camera_gives_no_lines_at_any_threshold(model):
    covered = np.random.default_rng(0).normal(12, 4, (360, 640, 3)).clip(0).astype(np.uint8)
    record = pipeline_of(model, threshold=0.001).process(Frame(covered))
    assert (record.lines, record.departure.state) == ((), "unavailable")


def test_the_shipped_twin_changes_nothing_by_day_and_finds_the_lane_at_night(day, night):
    off, auto = (pipeline_of("erfnet", low_light=mode) for mode in ("off", "auto"))
    assert auto.process(Frame(day, still=True)).to_json() == off.process(Frame(day, still=True)).to_json()
    record = auto.process(Frame(night, still=True))
    assert record.low_light
    assert {1, -1} <= {line.position for line in record.lines}
