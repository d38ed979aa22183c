import json
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import cv2
import pytest

from lane_perception.cli.main import main
from lane_perception.drawing.video import VideoWriter
from lane_perception.files.camera_file import write_camera
from lane_perception.simulation.scenarios import Drive
from lane_perception.sources.bags.writer import BagWriter
from lane_perception.sources.opening import open_source

ROOT = Path(__file__).parents[2]
EARLIER = "an earlier result\n"


@pytest.fixture(scope="module")
def drive():
    return Drive("keep", detail=0)


@pytest.fixture(scope="module")
def frames(drive):
    return [drive.frame(index / 10) for index in range(30)]


@pytest.fixture
def folder(tmp_path, frames, monkeypatch):
    """The working folder, with pictures in `road/` and an earlier `out.jsonl`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    Path("road").mkdir()
    for index, frame in enumerate(frames[:3]):
        cv2.imwrite(f"road/{index}.jpg", frame.image)
    Path("out.jsonl").write_text(EARLIER)
    return tmp_path


@pytest.fixture
def long_folder(folder):
    for index in range(3, 3000):
        Path(f"road/{index}.jpg").symlink_to("0.jpg")
    return folder


def detect(words):
    return main(["detect", "--threads", "1", *words.split()])


def start(words, **options):
    command = [sys.executable, "-m", "lane_perception", "detect", "--threads", "1", *words.split()]
    return subprocess.Popen(
        command, **{"stdout": subprocess.PIPE, **options}, stderr=subprocess.PIPE, text=True
    )


def records_in(text):
    return [json.loads(line) for line in text.splitlines()]


def assert_untouched(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["out.jsonl", "road"]
    assert Path("out.jsonl").read_text() == EARLIER


def test_records_go_to_standard_output_and_the_summary_to_standard_error(folder, capsys):
    assert detect("road/1.jpg --overlay drawn.png") == 0
    out, err = capsys.readouterr()
    (record,) = records_in(out)
    assert (record["source"], record["departure"]["reason"]) == ("1.jpg", "still")
    assert {1, -1} <= {line["position"] for line in record["lines"]}
    assert err.startswith("1 frame, lines in 100 %")
    assert (cv2.imread("drawn.png") != cv2.imread("road/1.jpg")).any()


def test_the_record_keeps_the_fields_of_the_stored_sample(folder, drive, capsys):
    (sample,) = records_in((ROOT / "test/samples/record.jsonl").read_text())
    write_camera("camera.yaml", drive.camera)
    detect("road --fps 10 --camera camera.yaml")
    record = records_in(capsys.readouterr().out)[-1]
    assert record.get("version", 1) == 1
    assert sample.keys() <= record.keys()
    assert sample["lines"][0].keys() <= record["lines"][0].keys()
    assert sample["lane"].keys() <= record["lane"].keys()
    assert sample["departure"].keys() <= record["departure"].keys()


def test_an_unreadable_picture_is_reported_and_the_rest_are_done(folder, capsys):
    Path("road/1.jpg").write_text("no picture")
    assert detect("road --out out.jsonl --overlay drawn") == 0
    assert [record["source"] for record in records_in(Path("out.jsonl").read_text())] == ["0.jpg", "2.jpg"]
    assert sorted(path.name for path in Path("drawn").iterdir()) == ["0.jpg", "2.jpg"]
    out, err = capsys.readouterr()
    assert out == ""
    assert "road/1.jpg" in err
    assert "1 more skipped" in err


def test_an_overlay_video_has_every_frame_at_its_time(folder):
    assert detect("road --fps 10 --overlay drawn.mp4") == 0
    assert [frame.stamp for frame in open_source("drawn.mp4")] == pytest.approx([0, 0.1, 0.2])


def test_a_saved_camera_gives_the_lane_from_the_first_frame(folder, frames, capsys):
    with BagWriter(Path("drive")) as bag:
        for frame in frames:
            bag.write(frame)
    assert detect("drive --save-camera camera.yaml") == 0
    estimated = records_in(capsys.readouterr().out)[-1]
    assert detect("road/0.jpg --camera camera.yaml") == 0
    (given,) = records_in(capsys.readouterr().out)
    assert (estimated["calibration"], given["calibration"]) == ("estimated", "given")
    assert given["lane"]["width"] == pytest.approx(estimated["lane"]["width"], abs=0.3)


def test_no_camera_is_saved_before_it_has_settled(folder, capsys):
    assert detect("road --fps 30 --save-camera camera.yaml") == 2
    assert "camera.yaml: not written" in capsys.readouterr().err
    assert_untouched(folder)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("nothing.mp4", "nothing.mp4"),
        ("road --model nonesuch", "nonesuch"),
        ("road --camera road/0.jpg", "0.jpg"),
        ("road --fps fast", "--fps"),
        ("road --overlay drawn.gif", "drawn.gif"),
        ("road --overlay road", "is an input"),
        ("road/0.jpg --overlay road", "holds the input"),
        ("road/0.jpg --overlay road/../road/0.jpg", "is an input"),
        ("road --out road/2.jpg", "is an input"),
        ("road --camera out.jsonl", "is an input"),
        ("road --save-camera ./out.jsonl", "both --out and --save-camera"),
        ("road --out a.mp4 --overlay a.mp4", "both --out and --overlay"),
        ("road --out road/0.jpg/below", "cannot be written"),
        ("road --out .", "is a folder"),
        ("road --out /dev/full", "/dev/full: cannot be written (No space"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_changes_nothing(folder, capsys, words, cause):
    pictures = {path: path.read_bytes() for path in Path("road").iterdir()}
    assert detect(f"--out out.jsonl {words}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert_untouched(folder)
    assert pictures == {path: path.read_bytes() for path in Path("road").iterdir()}


def test_a_camera_file_that_cannot_be_written_is_refused_before_the_drive(folder, capsys):
    assert detect("road --fps 10 --save-camera out.jsonl/camera.yaml") == 2
    printed = capsys.readouterr()
    assert printed.out == "" and "camera.yaml: cannot be written" in printed.err


def test_a_link_to_the_input_counts_as_the_input(folder, capsys):
    Path("link").symlink_to("road/0.jpg")
    assert detect("road/0.jpg --out link") == 2
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sent", "word"),
    [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated"), (signal.SIGHUP, "terminated")],
)
def test_a_signal_ends_in_one_line_and_leaves_earlier_results(long_folder, sent, word):
    # A shell starts background jobs with SIGINT ignored, and the child would inherit that.
    process = start(
        "road --fps 10 --out out.jsonl --overlay drawn.mp4",
        preexec_fn=lambda: signal.signal(sent, signal.SIG_DFL),
    )
    while process.poll() is None and not any(path.stat().st_size for path in long_folder.glob(".*.jsonl")):
        time.sleep(0.02)
    process.send_signal(sent)
    assert process.communicate()[1] == f"lane-perception: {word}\n"
    assert process.returncode == 128 + sent
    assert_untouched(long_folder)


def test_a_closed_pipe_ends_the_command_quietly(long_folder):
    with start("road") as process:
        assert json.loads(process.stdout.readline())["frame"] == 0
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 128 + signal.SIGPIPE)


def test_a_disk_that_fills_leaves_earlier_results(long_folder):
    process = start(
        "road --out out.jsonl", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    )
    assert process.communicate()[1] == "lane-perception: out.jsonl: cannot be written (File too large)\n"
    assert process.returncode == 2
    assert_untouched(long_folder)


def test_one_picture_needs_none_of_the_heavy_libraries(folder):
    script = "import sys; from lane_perception.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "detect", "road/0.jpg", "--out", "out.jsonl"]
    modules = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "onnxruntime" in modules
    assert not modules & {"av", "rosbags", "scipy", "torch", "jinja2", "tqdm", "rclpy"}


def test_a_card_is_read_from_start_to_end_and_its_drives_are_counted(folder, frames, capsys):
    Path("card").mkdir()
    for name in ("120000_F", "120000_R", "120100_F"):
        with VideoWriter(Path(f"card/20240514_{name}.mp4")) as video:
            for frame in frames[:3]:
                video.write(frame.pixels.small((320, 180)), frame.stamp)
        cv2.imwrite(f"card/20240514_{name}.jpg", frames[0].image)
    assert detect("card --start 0.1 --end 1:00.2 --overlay drawn") == 0
    out, err = capsys.readouterr()
    assert [record["stamp"] for record in records_in(out)] == [0.1, 0.2, 60, 60.1]
    assert sorted(path.name for path in Path("drawn").iterdir()) == [f"00000{n}.jpg" for n in range(4)]
    assert "2 drives" in err and "--stream" in err


def test_the_summary_names_the_speeds_topic(folder, frames, capsys):
    with BagWriter(Path("drive")) as bag:
        bag.write(frames[0])
    for words, said in (("drive", "speed from /"), ("drive --speed-topic none", "no speed topic")):
        assert detect(words) == 0
        assert said in capsys.readouterr().err


def test_a_run_that_finds_nothing_ends_with_the_cause(folder, frames, capsys):
    cv2.imwrite("turned.png", frames[0].image[::-1, ::-1])
    assert detect("turned.png") == 0
    assert "--rotate 180" in capsys.readouterr().err.splitlines()[-1]
