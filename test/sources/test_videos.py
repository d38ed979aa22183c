import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.sources.opening import open_source

EVEN = [index * 0.04 for index in range(10)]
LONG = [index * 0.04 for index in range(40)]


def write_video(path, image, stamps=EVEN, codec="libx264", noise=0, sound=0, **options):
    random = np.random.default_rng(0)
    with av.open(str(path), "w", options=options) as container:
        quiet = {"x265-params": "log-level=none:pools=1"} if codec == "libx265" else {}
        stream = container.add_stream(codec, rate=25, options=quiet)
        stream.codec_context.height, stream.codec_context.width = image.shape[:2]
        stream.codec_context.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        stream.codec_context.thread_count = 1
        if sound:
            audio = container.add_stream("aac", rate=8000, layout="mono")
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * sound), np.float32), "fltp", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            container.mux([*audio.encode(silence), *audio.encode()])
        for stamp in stamps:
            pixels = image + random.integers(noise + 1, size=(*image.shape[:2], 1), dtype=np.uint8)
            frame = av.VideoFrame.from_ndarray(pixels, "bgr24")
            frame.pts, frame.time_base = round(stamp * 25), Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("codec", "suffix"),
    [(codec, suffix) for codec in ("libx264", "mjpeg") for suffix in ("mp4", "MOV", "mkv", "avi")]
    + [("libx265", "mp4"), ("libx265", "mkv"), ("libx264", "ts")],
)
def test_common_codecs_and_containers_give_every_frame(tmp_path, scene, assert_alike, codec, suffix):
    source = open_source(write_video(tmp_path / f"ä b.{suffix}", scene, codec=codec))
    frames = list(source)
    assert [frame.stamp for frame in frames] == pytest.approx(EVEN)
    assert_alike(frames[-1].image, scene, 6)
    assert (frames[0].source, source.problems) == (f"ä b.{suffix}", [])


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_stamps_come_from_the_file_and_start_at_zero(tmp_path, scene, suffix):
    stamps = np.array([0, 0.04, 0.2, 0.24, 1.0, 1.04])
    source = open_source(write_video(tmp_path / f"a.{suffix}", scene, stamps + 2))
    assert [frame.stamp for frame in source] == pytest.approx(stamps)
    assert source.problems == []


def test_tags_that_are_not_utf8_do_no_harm(tmp_path, scene):
    path = write_video(tmp_path / "a.avi", scene, codec="mjpeg")
    written = path.read_bytes()
    assert b"Lavf" in written
    path.write_bytes(written.replace(b"Lavf", "café".encode("latin-1")))
    assert len(list(open_source(path))) == len(EVEN)


def test_a_bare_stream_needs_a_frame_rate(tmp_path, scene):
    path = write_video(tmp_path / "a.h264", scene)
    with pytest.raises(InputError, match="--fps"):
        open_source(path)
    assert [frame.stamp for frame in open_source(path, fps=2)][:3] == [0, 0.5, 1]


@pytest.mark.parametrize(("turns", "matrix"), [(1, (0, 1, -1, 0)), (2, (-1, 0, 0, -1)), (3, (0, -1, 1, 0))])
def test_a_phones_rotation_flag_is_obeyed(tmp_path, scene, assert_alike, turns, matrix):
    """The track header's matrix (0, 1, -1, 0) is that of a phone held upright: turn clockwise to show."""
    path = write_video(tmp_path / "a.mp4", np.ascontiguousarray(np.rot90(scene, turns)))
    data = bytearray(path.read_bytes())
    a, b, c, d = (value << 16 for value in matrix)
    struct.pack_into(">5i", data, data.rindex(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(data)
    assert_alike(next(iter(open_source(path))).image, scene, 4)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mkv", {}),
        ("a.mkv", {"live": "1"}),
        ("a.avi", {"codec": "mjpeg"}),
        ("a.mp4", {"movflags": "faststart"}),
        ("a.mp4", {"movflags": "empty_moov", "frag_duration": "200000"}),
    ],
)
def test_a_video_cut_short_gives_what_can_be_read_and_says_so(tmp_path, scene, name, options):
    path = write_video(tmp_path / name, scene, LONG, noise=30, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    source = open_source(path)
    assert 10 < len(list(source)) < len(LONG)
    assert "cut short" in source.problems[-1]


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_sound_that_outlasts_the_picture_is_not_taken_for_a_cut(tmp_path, scene, suffix):
    source = open_source(write_video(tmp_path / f"a.{suffix}", scene, sound=2))
    assert (len(list(source)), source.problems) == (len(EVEN), [])


def test_frames_before_time_zero_do_not_hide_a_cut_in_an_mp4(tmp_path, scene):
    path = write_video(tmp_path / "a.mp4", scene, np.array(LONG) - 0.8, movflags="+faststart")
    with av.open(str(path)) as container:
        starts = [packet.pos for packet in container.demux() if packet.size]
    path.write_bytes(path.read_bytes()[: starts[-10]])
    source = open_source(path)
    assert 0 < len(list(source)) < 20
    assert len(source.problems) == 1 and "cut short" in source.problems[0]


def test_an_mp4_that_lost_its_index_says_why_it_cannot_be_read(tmp_path, scene):
    path = write_video(tmp_path / "a.mp4", scene)
    path.write_bytes(path.read_bytes().partition(b"moov")[0])
    with pytest.raises(InputError, match=r"a\.mp4.*cut short"):
        open_source(path)


def test_a_name_with_a_colon_is_a_file(tmp_path, scene, monkeypatch):
    write_video(tmp_path / "drive:1.mp4", scene)
    monkeypatch.chdir(tmp_path)
    assert len(list(open_source("drive:1.mp4"))) == len(EVEN)


def test_a_video_that_is_too_small_is_refused_at_once(tmp_path, scene):
    with pytest.raises(InputError, match="96x32"):
        open_source(write_video(tmp_path / "a.mp4", scene[:32]))


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "avi"])
def test_damage_gives_frames_or_an_input_error(tmp_path, scene, damaged, suffix):
    path, outcomes = write_video(tmp_path / f"a.{suffix}", scene), set()
    for data in damaged(path.read_bytes(), 25):
        path.write_bytes(data)
        try:
            outcomes |= {frame.image.shape[2] for frame in open_source(path)}
        except InputError:
            outcomes.add("refused")
    assert outcomes == {3, "refused"}


def test_an_avi_that_lost_its_uneven_times_says_so(tmp_path, scene):
    source = open_source(write_video(tmp_path / "a.avi", scene, np.array([0, 0.04, 0.2, 0.24, 1.0, 1.04])))
    assert len(list(source)) == 6
    assert any("stamped evenly" in problem for problem in source.problems)
