import json
import os
from dataclasses import replace

import cv2
import numpy as np
import pytest

from lane_perception.cli.main import main
from lane_perception.drawing.video import VideoWriter
from lane_perception.evaluation.drives.events import Span
from lane_perception.evaluation.drives.folder import MarkedDrive, read_folder
from lane_perception.evaluation.drives.looks import Looks, look_at
from lane_perception.evaluation.drives.runs import Run
from lane_perception.evaluation.drives.variants import PLAIN, VARIANTS
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Camera, Intrinsics, Mount
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.simulation.manoeuvres import Scenario
from lane_perception.simulation.scenarios import Drive
from lane_perception.sources.opening import open_source

CROSSING = {"drive": "a.mp4", "event": "crossing", "side": "left", "start": 2, "end": 4}


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("clip") / "a.mp4"
    with VideoWriter(path) as video:
        for frame, _ in Drive(
            Scenario("drift", "left", 0.6, start=1.8, duration=3.8, traffic=False), fps=10, detail=0
        ):
            video.write(frame.image, frame.stamp)
    return path


@pytest.fixture
def folder(clip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(clip.parent / "cache"))
    (tmp_path / "drives").mkdir()
    (tmp_path / "drives" / "a.mp4").symlink_to(clip)
    return tmp_path / "drives"


def track(folder, capsys, rows, *flags):
    (folder / "events.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    code = main(["track", str(folder), "--json", "--threads", "1", *flags])
    out, err = capsys.readouterr()
    return code, out and json.loads(out), err


def test_a_folder_is_scored_by_its_events_and_a_second_run_needs_no_network(folder, capsys, monkeypatch):
    code, report, _ = track(folder, capsys, [CROSSING])
    assert (code, report["drives"][0]["crossings_warned"]) == (0, 1)
    assert sorted(path.name for path in folder.iterdir()) == ["a.mp4", "events.jsonl"]

    monkeypatch.setattr(Looks, "take", None)
    code, report, err = track(folder, capsys, [CROSSING | {"side": "right"}])
    assert code == 1
    assert [fault["fault"] for fault in report["drives"][0]["faults"]] == ["missed crossing", "false warning"]
    assert "a.mp4: crossings warned of: 0 of 1, false warnings: 1" in err
    sheet = cv2.imread("worst-moments.png")
    assert sheet.shape[0] > 400 and sheet[-100:, :300].mean() > 20


def test_every_variant_warns_of_the_crossing(folder, capsys):
    _, report, _ = track(folder, capsys, [CROSSING], "--vary")
    figures = {figure["name"]: figure["values"] for figure in report["figures"]}
    assert list(figures["minutes"]) == [*(variant.name for variant in VARIANTS), "started late"]
    assert (
        set(figures["crossings with no warning"].values()) == set(figures["false warnings"].values()) == {0}
    )


def test_what_is_kept_gives_the_pipelines_records_and_is_made_anew_when_damaged_or_stale(clip, tmp_path):
    pipeline, source = Pipeline(Settings(threads=1)), open_source(clip, end=1.6)
    looks = Looks(source, None, PLAIN, pipeline, tmp_path)
    look_at(source, [looks], pipeline)
    kept = [record for _, _, record in Run(MarkedDrive("a", clip, ()), looks, pipeline).records()]
    live = [replace(pipeline.process(frame), source="") for frame in source]
    assert [record.to_dict() for record in kept] == [record.to_dict() for record in live]

    def is_kept(**settings):
        return Looks(source, None, PLAIN, Pipeline(Settings(threads=1, **settings)), tmp_path).is_kept()

    assert is_kept(sensitivity="high", lane_width=3.0)
    assert not is_kept(threshold=0.9)
    for file in tmp_path.iterdir():
        os.truncate(file, file.stat().st_size - 9)
    assert not looks.is_kept()


def test_a_mirrored_camera_sees_the_mirrored_road():
    lens = Intrinsics(640, 360, 500, 500, 300, 170, "plumb_bob", (-0.2, 0.05, 0.01, 0.02, 0))
    frame = Frame(
        np.zeros((360, 640, 3), np.uint8), intrinsics=lens, mount=Mount(1.3, 0.05, 0.03, 0.02, y=0.3)
    )
    (variant,) = (each for each in VARIANTS if each.mirrored)
    mirrored = variant.change(frame)
    u, v = Camera(lens, frame.mount).to_image(np.array([8.0, 1.5]))
    assert Camera(mirrored.intrinsics, mirrored.mount).to_image(np.array([8.0, -1.5])) == pytest.approx(
        (639 - u, v)
    )
    assert variant.span(Span("near", 0, 1, "left")).side == "right"


def test_a_video_that_no_event_names_is_a_drive_that_keeps_its_lane(folder, clip):
    (folder / "b.mp4").symlink_to(clip)
    (folder / "notes.txt").write_text("no drive")
    (folder / "events.jsonl").write_text(json.dumps(CROSSING))
    assert [(drive.name, len(drive.spans)) for drive in read_folder(folder)] == [("a.mp4", 1), ("b.mp4", 0)]


@pytest.mark.parametrize(
    ("row", "flags", "named"),
    [
        (CROSSING | {"drive": "b.mp4"}, [], "line 2: there is no drive 'b.mp4'"),
        (CROSSING, ["--sheet", "a.pdf"], ".png"),
        (CROSSING, ["--quick"], "--quick"),
    ],
)
def test_bad_input_ends_in_one_line(folder, capsys, row, flags, named):
    code, _, err = track(folder, capsys, [CROSSING, row], *flags)
    assert (code, err.count("\n")) == (2, 1)
    assert named in err
