from dataclasses import replace

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.files.camera_file import write_camera
from lane_perception.geometry.lines import columns_at, own_pair
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.simulation.manoeuvres import Scenario
from lane_perception.simulation.scenarios import Drive

SETTINGS = Settings(backend="cpu", threads=1)


@pytest.fixture(scope="module")
def drive():
    return Drive(Scenario(duration=2.5, start_offset=0.3), seed=2, fps=8)


@pytest.fixture(scope="module")
def frames(drive):
    return [frame for frame, _ in drive]


def test_pixels_become_a_lane_and_the_same_again_after_a_reset(frames):
    pipeline = Pipeline(SETTINGS)
    first = [pipeline.process(frame) for frame in frames]
    assert first[-1].lane.offset == pytest.approx(0.3, abs=0.2)
    assert pipeline.camera.mount.height == pytest.approx(1.3, abs=0.15)
    pipeline.reset()
    assert pipeline.camera is None
    assert [pipeline.process(frame).to_json() for frame in frames] == [record.to_json() for record in first]


def test_a_drive_is_cropped_to_the_road_and_its_lines_stay_in_the_frames_pixels(frames, monkeypatch):
    tall = [replace(frame, image=np.pad(frame.image, ((200, 0), (0, 0), (0, 0)), "edge")) for frame in frames]
    pipeline, heights = Pipeline(SETTINGS), []
    shrink = pipeline.detector.shrink
    monkeypatch.setattr(
        pipeline.detector, "shrink", lambda pixels: heights.append(pixels.size[1]) or shrink(pixels)
    )
    cropped = [pipeline.image.process(frame) for frame in tall][-1].detection
    whole = pipeline.find_lines(tall[-1].image)
    assert heights[0] == heights[-1] == 560
    assert heights[-2] < 400
    pairs = (own_pair([line.points for line in found.lines], 640) for found in (cropped, whole))
    for line, same in zip(*pairs, strict=True):
        rows = np.array([430.0, 460.0])
        assert columns_at(line, rows) == pytest.approx(columns_at(same, rows), abs=6)


@pytest.mark.parametrize("with_file", [False, True])
@pytest.mark.parametrize(
    "spoil", [lambda image: image[::-1, ::-1], lambda image: image[:144, 192:448]], ids=["upside down", "sky"]
)
def test_a_camera_that_does_not_look_at_the_road_is_unavailable(drive, frames, tmp_path, spoil, with_file):
    write_camera(tmp_path / "camera.yaml", drive.camera)
    pipeline = Pipeline(replace(SETTINGS, camera=str(tmp_path / "camera.yaml") if with_file else ""))
    records = [pipeline.process(replace(frame, image=spoil(frame.image).copy())) for frame in frames]
    assert {(record.lane, record.departure.state) for record in records} == {(None, "unavailable")}


def test_live_settings_change_between_frames_and_others_are_refused(frames):
    pipeline = Pipeline(SETTINGS)
    usual = pipeline.detector.threshold
    before = [pipeline.process(frame) for frame in frames[:-1]][-1]
    pipeline.reconfigure(replace(SETTINGS, vehicle_width=1.0, threshold=0.01))
    assert pipeline.detector.threshold == 0.01
    pipeline.reconfigure(replace(SETTINGS, vehicle_width=1.0))
    assert pipeline.detector.threshold == usual
    assert pipeline.process(frames[-1]).departure.left == pytest.approx(before.departure.left + 0.4, abs=0.1)
    with pytest.raises(InputError, match="lane_width"):
        pipeline.reconfigure(replace(SETTINGS, lane_width=3.0))
