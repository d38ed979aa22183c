import os
import threading

import cv2
import pytest

from lane_perception.errors import InputError
from lane_perception.sources.opening import open_source
from lane_perception.sources.read_ahead import read_ahead
from lane_perception.sources.source import MAX_PROBLEMS


@pytest.fixture
def folder(tmp_path, scene):
    for name in ("f10.png", "F2.PNG", "f1.png", "._f1.png"):
        (tmp_path / name).write_bytes(cv2.imencode(".png", scene)[1].tobytes())
    for name in ("Thumbs.db", ".DS_Store", "f1.lines.txt"):
        (tmp_path / name).write_text("clutter")
    return tmp_path


def test_a_folder_gives_stills_in_natural_order_without_the_clutter(folder):
    source = open_source(folder)
    assert [(frame.source, frame.still) for frame in source] == [
        (name, True) for name in ("f1.png", "F2.PNG", "f10.png")
    ]
    assert (source.count, source.problems) == (3, [])


def test_an_unreadable_picture_is_reported_and_leaves_a_gap_in_the_drive(folder):
    (folder / "f3.jpg").write_text("no picture")
    source = open_source(folder, fps=10)
    assert [(frame.stamp, frame.still) for frame in source] == [(0, False), (0.1, False), (0.3, False)]
    assert source.skipped == 1
    assert "f3.jpg" in source.problems[0]


def test_skipped_frames_are_all_counted_but_not_all_listed(folder):
    for number in range(50):
        (folder / f"{number}.heic").touch()
    source = open_source(folder)
    assert (len(list(source)), source.skipped, len(source.problems)) == (3, 50, MAX_PROBLEMS)


def test_a_picture_needs_no_suffix(folder):
    assert len(list(open_source((folder / "f1.png").rename(folder / "snapshot")))) == 1


@pytest.mark.parametrize("name", ["a.jpg", "a.mp4", "a.mcap", "a.db3", "a.bag", "a.txt", "a.m3u8"])
@pytest.mark.parametrize("content", [None, b"", b"a line of text\n" * 200])
def test_a_missing_empty_or_foreign_file_is_named(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        list(open_source(tmp_path / name))


def test_a_folder_without_a_readable_picture_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no pictures"):
        open_source(tmp_path)
    (tmp_path / "a.png").touch()
    with pytest.raises(InputError, match=r"no frame can be read: .*a\.png"):
        list(open_source(tmp_path))


def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe or a device"):
        open_source(tmp_path / "pipe")


@pytest.mark.parametrize(
    "option", [{"fps": 0}, {"fps": float("nan")}, {"fps": float("inf")}, {"topic": "/a"}]
)
def test_an_option_that_cannot_apply_is_refused(folder, option):
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        open_source(folder, **option)


def test_reading_ahead_keeps_the_order_and_passes_errors_on(folder):
    with read_ahead(open_source(folder, fps=1)) as frames:
        assert [frame.stamp for frame in frames] == [0, 1, 2]
    (folder / "f1.png").write_text("no picture")
    with pytest.raises(InputError, match="f1"), read_ahead(open_source(folder / "f1.png")) as frames:
        list(frames)


def test_reading_ahead_leaves_no_thread_when_it_is_broken_off(folder):
    before = set(threading.enumerate())
    with read_ahead(open_source(folder)) as frames:
        next(frames)
    assert set(threading.enumerate()) <= before
