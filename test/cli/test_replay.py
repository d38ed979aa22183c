import json
import multiprocessing
import os
import shutil
import threading
import time
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import pytest

from lane_perception.cli.main import main
from lane_perception.evaluation.datasets import label_line
from lane_perception.evaluation.replay.summary_file import read_summary
from lane_perception.files.camera_file import write_camera
from lane_perception.frame import VehicleState
from lane_perception.simulation.scenarios import Drive
from lane_perception.sources.bags import writer as bag_writer
from lane_perception.sources.bags.source import BagSource
from lane_perception.sources.bags.writer import BagWriter
from lane_perception.sources.span import Span

FPS = 6


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


def replay(*words):
    return main(["replay", "--threads", "1", *map(str, words)])


def records_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def write_bag(path, frames):
    with BagWriter(Path(path)) as bag:
        for frame in frames:
            bag.write(frame)


@pytest.fixture(scope="module")
def drive():
    return Drive("drift", fps=FPS, detail=0)


@pytest.fixture(scope="module")
def replayed(tmp_path_factory, drive):
    """A drift out of the lane and then a covered lens, put through `detect` and `replay`.

    Nine labels are the lines that `detect` found, so that the score is known whatever the weights.
    A tenth has a lane where the lens is covered, and an eleventh belongs to no frame.
    """
    folder = tmp_path_factory.mktemp("replay")
    frames = [frame for frame, _ in drive]
    dark = replace(frames[-1], image=0 * frames[-1].image)
    frames += [replace(dark, stamp=dark.stamp + index / FPS) for index in range(1, 2 * FPS)]
    write_bag(folder / "drift", frames)
    write_camera(folder / "camera.yaml", drive.camera)
    options = [str(folder / "drift"), "--camera", str(folder / "camera.yaml")]
    assert main(["detect", *options, "--threads", "2", "--out", str(folder / "detected.jsonl")]) == 0
    found = [record for record in records_in(folder / "detected.jsonl") if record["lane"]][:9]
    stamps = [record["stamp"] + 0.001 for record in found] + [frames[-1].stamp, 999.0]
    labels = [
        label_line([line["image"] for line in record["lines"]], stamp=stamp)
        for record, stamp in zip(found + found[:2], stamps, strict=True)
    ]
    (folder / "labels.jsonl").write_text("\n".join(labels))
    events = [
        {"drive": "drift", "event": "crossing", "side": drive.scenario.side, "start": 0, "end": 60},
        {"drive": "drift", "event": "crossing", "side": "left", "start": 70, "end": 71},
    ]
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    scored = ["--labels", folder / "labels.jsonl", "--events", folder / "events.jsonl"]
    assert replay(*options, *scored, "--out", folder / "out") == 0
    return folder


@pytest.fixture
def fleet(tmp_path, drive, monkeypatch):
    """Two short bags of one name, and a broken one between them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    for day, count in (("1", 2), ("3", 3)):
        write_bag(f"bags/{day}/drive.mcap", [drive.frame(index / FPS) for index in range(count)])
    Path("bags/2.mcap").write_text("no bag")


def assert_fleet_done(code, err):
    assert code == 2
    assert "2.mcap: not an MCAP" in err
    assert "1 of 3 bags failed" in err.splitlines()[-1]
    index = Page("out/index.html")
    folders = [Path("out", unquote(link)).parent for link in index.values("href")]
    assert [read_summary(folder)["frames"] for folder in folders] == [2, 3]
    assert "2.mcap: not an MCAP" in index.text


def test_the_summary_has_the_warning_the_loss_and_the_scores(replayed, drive):
    summary = read_summary(replayed / "out/drift")
    records = records_in(replayed / "out/drift/frames.jsonl")
    assert summary["frames"] == len(records) == len(drive) + 2 * FPS - 1
    first = next(record for record in records if record["departure"]["state"] == drive.scenario.side)
    assert summary["warnings"][0]["frame"] == first["frame"]
    assert summary["lane_losses"][-1]["frame"] >= len(drive)
    assert (summary["labels"]["frames"], summary["labels"]["own_lane"]) == (10, 0.9)
    assert summary["labels"]["worst_frames"] == [len(records) - 1]
    assert "1 of 11 labels" in summary["problems"][0]


def test_the_warning_is_scored_by_the_marked_events(replayed):
    score = read_summary(replayed / "out/drift")["events"]
    assert (score["crossings_warned"], score["crossings"], score["false_warnings"]) == (1, 2, 0)
    assert "rossings warned of: 1 of 2" in Page(replayed / "out/drift/report.html").text
    assert "crossings warned of: 1 of 2" in Page(replayed / "out/index.html").text


def test_a_span_is_scored_by_the_events_in_it(replayed, tmp_path, capsys):
    span = ["--start", 0.5, "--end", 1, "--events", replayed / "events.jsonl"]
    assert replay(replayed / "drift", *span, "--out", tmp_path) == 0
    assert [record["stamp"] for record in records_in(tmp_path / "drift/frames.jsonl")] == pytest.approx(
        [3 / FPS, 4 / FPS, 5 / FPS], abs=1e-3
    )
    assert "drift: crossings warned of: 0 of 0" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "scored"),
    [("bags/3/drive.mcap", [0, 1]), ("1/drive", [1, 0]), ("drive", "may be"), ("x", "no drive")],
)
def test_events_name_a_bag_by_its_path_or_the_end_of_it(fleet, capsys, name, scored):
    row = {"drive": name, "event": "crossing", "side": "left", "start": 0, "end": 1}
    Path("events.jsonl").write_text("\n" + json.dumps(row))
    code = replay("bags/1", "bags/3", "--events", "events.jsonl", "--out", "out")
    if isinstance(scored, str):
        (line,) = capsys.readouterr().err.splitlines()
        assert code == 2 and "line 2" in line and scored in line
    else:
        assert [
            read_summary(each)["events"]["crossings"] for each in sorted(Path("out").glob("drive*"))
        ] == scored


def test_a_speed_that_holds_every_warning_back_is_named_and_may_be_left_out(
    replayed, drive, tmp_path, capsys
):
    frames = BagSource(replayed / "drift", span=Span(end=1.5))
    write_bag(tmp_path / "slow", [replace(frame, vehicle=VehicleState(0.0)) for frame in frames])
    options = [tmp_path / "slow", "--camera", replayed / "camera.yaml", "--out", tmp_path / "out"]
    for more, speed, held in [
        ([], "speed from /twist", True),
        (["--speed-topic", "none"], "no speed topic", False),
    ]:
        assert replay(*options, *more) == 0
        told, page = capsys.readouterr().err, Page(tmp_path / "out/slow/report.html").text
        assert speed in told
        assert ["every warning was held back" in text for text in (told, page)] == [held, held]


def test_a_run_without_a_lane_ends_with_the_likeliest_cause(fleet, drive, capsys):
    write_bag("covered", [replace(frame := drive.frame(0), image=0 * frame.image)])
    assert replay("covered", "--out", "out") == 0
    assert "the picture is blank" in capsys.readouterr().err.splitlines()[-2]
    assert all(
        "the picture is blank" in Page(f"out/{page}.html").text for page in ("index", "covered/report")
    )


def test_a_doubt_about_the_camera_is_told_once_and_is_in_the_report(fleet, capsys):
    Path("camera.yaml").write_text("focal: 900\nmount: {height: 1.3}")
    assert replay("bags/1", "--camera", "camera.yaml", "--out", "out") == 0
    assert capsys.readouterr().err.count("no lens: focal") == 1
    assert "no lens: focal" in Page("out/drive/report.html").text


def test_the_report_holds_a_picture_for_each_event_and_loads_nothing(replayed):
    summary, page = read_summary(replayed / "out/drift"), Page(replayed / "out/drift/report.html")
    shown = [*summary["warnings"], *summary["lane_losses"], *summary["labels"]["worst_frames"]]
    assert [source[:23] for source in page.values("src")] == ["data:image/jpeg;base64,"] * len(shown)
    assert page.values("href") == []


def test_records_are_the_same_bytes_whatever_the_run_command_and_thread_count(replayed):
    assert (replayed / "out/drift/frames.jsonl").read_bytes() == (replayed / "detected.jsonl").read_bytes()


def test_one_bag_is_given_all_cores_and_the_same_records(replayed, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6))
    options = [replayed / "drift", "--camera", replayed / "camera.yaml", "--end", 3, "--out", tmp_path]
    assert main(["replay", *map(str, options)]) == 0
    assert read_summary(tmp_path / "drift")["settings"]["threads"] == 6
    assert records_in(tmp_path / "drift/frames.jsonl") == records_in(replayed / "detected.jsonl")[: 3 * FPS]


def test_a_summary_of_the_first_version_is_still_read_and_listed(fleet):
    Path("out/old").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "samples/summary.json", "out/old")
    assert replay("bags/1", "--out", "out") == 0
    assert Page("out/index.html").values("href") == ["drive/report.html", "old/report.html"]


def test_names_of_files_and_topics_stay_text(fleet, drive, monkeypatch):
    name, topic = '<b onclick="x">ü #1 & %41', "/<script>alert(1)</script>"
    monkeypatch.setattr(bag_writer, "IMAGE_TOPIC", topic)
    write_bag(f"{name}.mcap", [drive.frame(0)])
    assert replay(f"{name}.mcap", "<img src=x>.mcap", "--out", "out") == 2
    index = Page("out/index.html")
    report = Page(Path("out", unquote(*index.values("href"))))
    assert name in index.text
    assert "<img src=x>" in index.text
    assert topic in report.text
    assert not {"script", "img", "b"} & {tag for tag, _ in index.tags + report.tags}


def test_a_second_run_skips_what_is_done_and_redoes_what_has_changed(fleet, drive, capsys):
    assert_fleet_done(replay("bags", "--out", "out"), capsys.readouterr().err)

    def skipped(*words):
        replay("bags/3", "bags/1", "--out", "out", *words)
        return ["done before" in line for line in capsys.readouterr().err.splitlines()[:2]]

    assert skipped() == [True, True]
    write_bag("bags/1/drive.mcap", [drive.frame(0)])
    assert skipped() == [True, False]
    Path("out/drive/frames.jsonl").unlink()
    assert skipped() == [True, False]
    assert skipped("--vehicle-width", 2) == [False, False]


def test_a_failed_replay_leaves_the_earlier_results(fleet):
    replay("bags/1", "--out", "out")
    before = {path: path.read_bytes() for path in Path("out/drive").iterdir()}
    assert replay("bags/1", "--out", "out", "--topic", "/other") == 2
    assert before == {path: path.read_bytes() for path in Path("out/drive").iterdir()}


def test_results_are_never_written_into_a_bag(fleet, drive):
    write_bag("drive", [drive.frame(0)])
    assert replay("drive", "--out", "drive") == 2
    assert replay("drive", "--out", ".") == 0
    assert sorted(path.name for path in Path("drive").iterdir()) == ["drive.mcap", "metadata.yaml"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing", "missing: No such file"),
        ("bags/2.mcap", "2.mcap"),
        ("bags --model nonesuch", "nonesuch"),
        ("bags --labels bags/2.mcap", "2.mcap"),
        ("bags --jobs 0", "--jobs"),
        ("bags --out bags/2.mcap", "is a file"),
    ],
)
def test_bad_input_is_told_once_and_writes_nothing(fleet, capsys, words, cause):
    assert replay("--out", "out", *words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not Path("out").exists()


def test_bags_run_side_by_side(fleet, capsys):
    assert_fleet_done(replay("bags", "--out", "out", "--jobs", 2), capsys.readouterr().err)


def test_a_process_that_dies_costs_only_its_bag(fleet, capsys):
    def kill_one_child():
        deadline = time.monotonic() + 60
        while not (children := multiprocessing.active_children()) and time.monotonic() < deadline:
            time.sleep(0.01)
        children[0].kill()

    threading.Thread(target=kill_one_child).start()
    assert replay("bags/1", "bags/3", "--out", "out", "--jobs", 2) == 2
    assert "its process died" in capsys.readouterr().err
    assert len(Page("out/index.html").values("href")) == 1


def test_a_dask_cluster_gives_the_same_records(fleet, capsys):
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        code = replay("bags", "--out", "out", "--scheduler", cluster.scheduler_address)
    assert_fleet_done(code, capsys.readouterr().err)
    replay("bags/1", "--out", "here")
    assert Path("here/drive/frames.jsonl").read_bytes() == Path("out/drive/frames.jsonl").read_bytes()
