import os
from datetime import datetime, timedelta
from functools import cache

import av
import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.sources.card_layout import cameras_on, is_card
from lane_perception.sources.opening import open_source

FPS = 10
NOON = datetime(2024, 5, 14, 12, 59, 58)


@cache
def picture(number):
    """A landscape that slides by, with the frame's number in the brightness of two patches."""
    land = cv2.resize(
        np.random.default_rng(number // 100).integers(256, size=(4, 24, 3), dtype=np.uint8), (400, 64)
    )
    image = land[:, 2 * (number % 100) :][:, :96].copy()
    image[:8, :8], image[:8, 8:16] = 20 + 10 * (number // 20), 20 + 10 * (number % 20)
    return image


def number_of(frame):
    high, low = (round((frame.image[2:6, at : at + 4].mean() - 19) / 10) for at in (2, 10))
    return 20 * high + low


@pytest.fixture
def clip(tmp_path):
    def write(name, first, last, second=None, tagged=False):
        """Frames `first` to `last`, named for the whole second in which they begin."""
        time = NOON + timedelta(seconds=first // FPS if second is None else second)
        path = tmp_path / time.strftime(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        with av.open(str(path), "w") as container:
            if tagged:
                container.metadata["creation_time"] = f"{time.isoformat()}Z"
            stream = container.add_stream("libx264", FPS, {"crf": "12", "threads": "1"}, width=96, height=64)
            for number in range(first, last):
                container.mux(stream.encode(av.VideoFrame.from_ndarray(picture(number), "bgr24")))
            container.mux(stream.encode())
        return path

    return write


def assert_one_drive(source, numbers):
    frames = list(source)
    assert [number_of(frame) for frame in frames] == list(numbers)
    assert [frame.stamp for frame in frames] == pytest.approx(np.divide(numbers, FPS))
    assert {frame.drive for frame in frames} == {0}


@pytest.mark.parametrize(
    ("front", "others"),
    [
        ("DCIM/Movie/%Y_%m%d_%H%M%S_001F.MP4", ["DCIM/Movie/%Y_%m%d_%H%M%S_002R.MP4"]),
        ("%Y%m%d%H%M%S_000123F.MP4", ["%Y%m%d%H%M%S_000124I.MP4", "Parking/%Y%m%d%H%M%S_000125PF.MP4"]),
        ("BlackVue/Record/%Y%m%d_%H%M%S_NF.mp4", ["BlackVue/Record/%Y%m%d_%H%M%S_NR.mp4"]),
        ("cont_rec/REC_%Y_%m_%d_%H_%M_%S_F.MP4", ["cont_rec/REC_%Y_%m_%d_%H_%M_%S_R.MP4"]),
        ("%y%m%d_%H%M%S_001_FH.MP4", [f"%y%m%d_%H%M%S_001_{code}.MP4" for code in ("FL", "RH", "RL")]),
        ("Normal/Front/NO%Y%m%d-%H%M%S-000123F.MP4", ["Normal/Back/NO%Y%m%d-%H%M%S-000123B.MP4"]),
        ("%Y-%m-%d_%H-%M-%S-front.mp4", ["%Y-%m-%d_%H-%M-%S-back.mp4", "%Y-%m-%d_%H-%M-%S-left_pillar.mp4"]),
        ("%Y%m%d_%H%M%S_00001_N_A.MP4", ["%Y%m%d_%H%M%S_00001_N_B.MP4", "%Y%m%d_%H%M%S_00001_N_C.MP4"]),
        ("Normal/F/FILE%y%m%d-%H%M%S.MP4", ["Normal/R/FILE%y%m%d-%H%M%S.MP4"]),
        ("%Y%m%d_%H%M%S.ts", ["%Y%m%d_%H%M%S_rear.ts", "%Y%m%d_%H%M%S_s.mp4", "._%Y%m%d_%H%M%S.ts"]),
        ("MOVA%H%M%S.avi", ["MOVB%H%M%S.avi"]),
        ("GRMN%H%M%S.MP4", ["GRMN%H%M%S.GLV", ".thumbs/GRMN%H%M%S.MP4"]),
    ],
)
def test_the_front_cameras_clips_are_told_from_the_rest(tmp_path, front, others):
    times = [NOON + timedelta(minutes=minute) for minute in range(3)]
    for path in (tmp_path / time.strftime(name) for name in (front, *others) for time in times):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        path.with_suffix(".jpg").touch()
    clips = next(iter(cameras_on(tmp_path).values()))
    assert [clip.path for clip in clips] == [tmp_path / time.strftime(front) for time in times]
    assert is_card(tmp_path)


@pytest.mark.parametrize("pictures", [["a.jpg"], [f"drive_{number}.jpg" for number in range(9)]])
def test_pictures_beside_a_video_stay_a_folder_of_pictures(tmp_path, pictures):
    for name in ("drive.mp4", *pictures):
        (tmp_path / name).touch()
    assert not is_card(tmp_path)


@pytest.mark.parametrize("name", ["%Y%m%d_%H%M%S_F.mp4", "%Y%m%d_%H%M%S.ts", "FILE%H%M%S.mov"])
@pytest.mark.parametrize(
    "cuts",
    [
        [(0, 20), (20, 40), (40, 60)],
        [(0, 25), (25, 43), (43, 60)],
        [(0, 30), (20, 50), (40, 60)],
        [(0, 24), (21, 47), (46, 60)],
    ],
)
def test_clips_are_one_drive_with_each_frame_once(tmp_path, clip, name, cuts):
    for cut in cuts:
        clip(name, *cut)
    source = open_source(tmp_path)
    assert_one_drive(source, range(60))
    assert source.problems == []


def test_locked_copies_add_only_what_is_missing(tmp_path, clip):
    clip("%Y%m%d_%H%M%S_NF.mp4", 0, 60)
    clip("RO/%Y%m%d_%H%M%S_EF.mp4", 10, 30)
    clip("RO/%Y%m%d_%H%M%S_EF.mp4", 20, 80)
    assert_one_drive(open_source(tmp_path), range(80))


def test_chapters_of_a_gopro_come_before_its_next_recording(tmp_path, clip):
    for name, first in (("GH010007", 0), ("GH020007", 10), ("GH010008", 20)):
        clip(f"{name}.MP4", first, first + 10, second=0, tagged=True)
    assert_one_drive(open_source(tmp_path), range(30))


@pytest.mark.parametrize(("name", "tagged"), [("%Y%m%d_%H%M%S.mp4", False), ("GRMN%H%M%S.MP4", True)])
def test_a_gap_in_time_starts_a_new_drive(tmp_path, clip, name, tagged):
    clip(name, 0, 10, tagged=tagged)
    clip(name, 10, 20, second=600, tagged=tagged)
    frames = list(open_source(tmp_path))
    assert [(frame.drive, frame.stamp) for frame in frames[9:11]] == [(0, 0.9), (1, 600)]


def test_without_times_another_scene_starts_a_new_drive(tmp_path, clip):
    clip("a.mp4", 0, 10)
    clip("b.mp4", 100, 110)
    assert [frame.drive for frame in open_source(tmp_path)] == [0] * 10 + [1] * 10


@pytest.mark.parametrize("start", [1.5, 3, 4.5, 5.5])
def test_a_span_reaches_across_clips(tmp_path, clip, start):
    for first in (0, 20, 40):
        clip("%Y%m%d_%H%M%S.mp4", first, first + 30)
    assert_one_drive(open_source(tmp_path, start=start, end=6), range(round(start * FPS), 60))


def test_the_rear_camera_is_named_and_can_be_chosen(tmp_path, clip):
    clip("%Y%m%d_%H%M%S_F.mp4", 0, 5)
    clip("%Y%m%d_%H%M%S_R.mp4", 100, 105, second=0)
    source = open_source(tmp_path)
    assert_one_drive(source, range(5))
    assert "1 is rear" in source.problems[0]
    assert number_of(next(iter(open_source(tmp_path, stream=1)))) == 100


def test_a_clip_that_lost_its_power_is_named_and_the_rest_are_read(tmp_path, clip):
    good, bad = clip("%Y%m%d_%H%M%S.mp4", 0, 10), clip("%Y%m%d_%H%M%S.mp4", 10, 20)
    bad.write_bytes(bad.read_bytes().partition(b"moov")[0])
    source = open_source(tmp_path)
    assert_one_drive(source, range(10))
    assert bad.name in source.problems[0]
    good.unlink()
    with pytest.raises(InputError, match="without its index"):
        list(open_source(tmp_path))


def test_parts_that_all_bear_the_recordings_time_follow_each_other(tmp_path, clip):
    for part in range(3):
        clip(f"%Y%m%d_%H%M%S_{part:03}.mp4", 10 * part, 10 * part + 10, second=0)
    assert_one_drive(open_source(tmp_path), range(30))


def test_the_files_own_times_show_a_gap_where_nothing_else_does(tmp_path, clip):
    for part, closed in enumerate([1002, 1004, 1602]):
        os.utime(clip(f"FILE{part:04}.avi", 20 * part, 20 * part + 20), (closed, closed))
        (tmp_path / f"PICT{part:04}.jpg").touch()
    assert [(frame.drive, frame.stamp) for frame in open_source(tmp_path)][::20] == [(0, 0), (0, 2), (1, 600)]
