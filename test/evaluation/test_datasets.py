import json
from pathlib import Path

import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import label_line, picture_of, read_labels

SAMPLE = Path(__file__).parents[1] / "samples" / "labels.jsonl"
TUSIMPLE = {
    "lanes": [[-2, 600, 580], [700, 720, -2]],
    "h_samples": [300, 310, 320],
    "raw_file": "clips/a/1/20.jpg",
}


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def test_the_stored_sample_opens():
    picture, own, stamped = read_labels(SAMPLE)
    assert picture.image == SAMPLE.parent / "drive/0001.jpg"
    assert picture.lines[0].tolist() == [[100, 350], [300, 180.5]]
    assert (picture.own_only, own.own_only) == (False, True)
    assert (stamped.image, stamped.stamp, stamped.lines) == (None, 12.5, ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_files_from_windows_give_the_same_labels(tmp_path, encoding):
    text = "\r\n" + SAMPLE.read_text().replace("\n", "\r\n\r\n").replace("drive/", "drive\\\\")
    labels = read_labels(write(tmp_path / "labels.jsonl", text, encoding))
    assert [label.name for label in labels] == ["drive/0001.jpg", "drive/0002.jpg", ""]
    assert labels[0].lines[0].tolist() == [[100, 350], [300, 180.5]]


def test_what_is_written_is_read_back_near_end_first(tmp_path):
    line = np.array([[5.0, 10.0], [1.0, 90.0]])
    (label,) = read_labels(write(tmp_path / "a.jsonl", label_line([line], "straße 1.png", own_only=True)))
    assert (label.name, label.own_only, label.lines[0].tolist()) == (
        "straße 1.png",
        True,
        line[::-1].tolist(),
    )


def test_tusimple_opens_as_downloaded(tmp_path):
    for day in ("0313", "0531"):
        write(tmp_path / "train_set" / f"label_data_{day}.json", json.dumps(TUSIMPLE))
    write(tmp_path / "test_label.json", json.dumps(TUSIMPLE))
    picture = write(tmp_path / "test_set" / TUSIMPLE["raw_file"], "")
    assert len(read_labels(tmp_path, "train")) == 2
    (label,) = read_labels(tmp_path, "test")
    assert picture_of(label) == picture
    assert [line.tolist() for line in label.lines] == [[[580, 320], [600, 310]], [[720, 310], [700, 300]]]
    assert (label.recording, label.drive) == ("clips/a/1", "clips/a")


@pytest.mark.parametrize(
    "listed", ["list/train.txt", "list/train_gt.txt", "list/test_split/test0_normal.txt"]
)
def test_culane_opens_as_downloaded(tmp_path, listed):
    picture = write(tmp_path / "driver_1/a.MP4/00000.jpg", "")
    write(picture.with_suffix(".lines.txt"), "-5.5 590 30 580 \n900 590 880 580 \n")
    flags = " /laneseg_label_w16/driver_1/a.MP4/00000.png 0 1 1 0" if "gt" in listed else ""
    (label,) = read_labels(write(tmp_path / listed, f"/driver_1/a.MP4/00000.jpg{flags}\n"))
    assert (label.image, label.layout) == (picture, "culane")
    assert label.lines[0].tolist() == [[-5.5, 590], [30, 580]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{", "JSON"),
        ("[1]", "JSON object"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        ('{"image": "a.jpg"}', '"lines"'),
        ('{"lines": []}', '"image"'),
        ('{"image": 3, "lines": []}', "path"),
        ('{"stamp": NaN, "lines": []}', "stamp"),
        ('{"image": "a", "lines": [[[1, 2]]]}', "two points"),
        ('{"image": "a", "lines": [[1, 2, 3, 4]]}', "pairs"),
        ('{"image": "a", "lines": [[[1, NaN], [2, 3]]]}', "coordinate"),
        ('{"image": "a", "lines": [[["1", 2], [2, 3]]]}', "coordinate"),
        ('{"image": "a", "lines": [], "labelled": "some"}', "labelled"),
        ('{"image": "a", "lines": [], "labeled": "own"}', 'spelt "labelled"'),
        ('{"image": "a", "lines": [], "version": 2}', "version 2"),
        ('{"raw_file": "a", "lanes": [[1]], "h_samples": [1, 2]}', "1 columns for 2"),
    ],
)
def test_a_malformed_label_is_named_by_file_and_line(tmp_path, line, cause):
    file = write(tmp_path / "labels.jsonl", f'{{"image": "a", "lines": []}}\n\n{line}\n')
    with pytest.raises(InputError, match=rf"labels\.jsonl:3: .*{cause}"):
        read_labels(file)


def test_blank_lines_are_no_lanes_and_an_empty_file_is_a_road_without_any(tmp_path):
    for name, text in (("a", "\r\n1 590 2 580\r\n \r\n3 590 4 580\r\n\r\n"), ("b", ""), ("c", "\n")):
        write(write(tmp_path / f"{name}.jpg", "").with_suffix(".lines.txt"), text)
    labels = read_labels(write(tmp_path / "test.txt", "/a.jpg \r\n\r\n/b.jpg\r\n/c.jpg", "utf-16"))
    assert [len(label.lines) for label in labels] == [2, 0, 0]


def test_a_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"line 2 .*UTF-8"):
        read_labels(write(tmp_path / "a.jsonl", '\n{"image": "straße.png", "lines": []}', "cp1252"))


def test_damaged_culane_files_are_read_or_refused(tmp_path, damaged):
    files = {
        "test.txt": b"/a.jpg /laneseg_label_w16/a.png 0 1 1 0\n",
        "a.lines.txt": b"-5.5 590 30 580 \n" * 3,
    }
    write(tmp_path / "a.jpg", "")
    outcomes = set()
    for name, whole in files.items():
        for data in damaged(whole, 100):
            for file, content in (files | {name: data}).items():
                (tmp_path / file).write_bytes(content)
            try:
                labels = read_labels(tmp_path / "test.txt")
                assert all(np.isfinite(line).all() for label in labels for line in label.lines)
                outcomes.add("read")
            except InputError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_damaged_labels_are_read_or_refused(tmp_path, damaged):
    outcomes = set()
    for data in damaged(SAMPLE.read_bytes() + json.dumps(TUSIMPLE).encode(), 400):
        (tmp_path / "labels.jsonl").write_bytes(data)
        try:
            assert all(np.isfinite(line).all() for label in read_labels(tmp_path) for line in label.lines)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert "refused" in outcomes
