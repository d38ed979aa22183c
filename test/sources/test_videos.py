import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.sources.opening import open_source
from lane_perception.sources.videos import VideoSource

EVEN = [index * 0.04 for index in range(10)]
LONG = [index * 0.04 for index in range(40)]


def write_video(path, image, stamps=EVEN, codec="libx264", noise=0, sound=0, coding=None, **options):
    random = np.random.default_rng(0)
    with av.open(str(path), "w", options=options) as container:
        quiet = {"x265-params": "log-level=none:pools=1"} if codec == "libx265" else {}
        stream = container.add_stream(codec, rate=25, options=quiet)
        stream.codec_context.height, stream.codec_context.width = image.shape[:2]
        stream.codec_context.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        stream.codec_context.thread_count = 1
        for name, value in (coding or {}).items():
            setattr(stream.codec_context, name, value)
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


@pytest.mark.parametrize(
    "matrix",
    [(a, 0, 0, d) for a in (1, -1) for d in (1, -1)] + [(0, b, c, 0) for b in (1, -1) for c in (1, -1)],
)
def test_every_display_matrix_is_obeyed(tmp_path, scene, assert_alike, matrix):
    """The track header's (a, b, c, d) shows the stored pixel (x, y) at (ax + cy, bx + dy)."""
    path = write_video(tmp_path / "a.mp4", scene)
    a, b, c, d = matrix
    data = bytearray(path.read_bytes())
    struct.pack_into(">5i", data, data.rindex(b"tkhd") + 44, a << 16, b << 16, 0, c << 16, d << 16)
    path.write_bytes(data)
    y, x = np.mgrid[:64, :96]
    across, down = a * x + c * y, b * x + d * y
    shown = np.empty((np.ptp(down) + 1, np.ptp(across) + 1, 3), np.uint8)
    shown[down - down.min(), across - across.min()] = scene
    assert_alike(list(open_source(path))[-1].image, shown, 4)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
@pytest.mark.parametrize("width", [64, 144])
def test_pixels_that_are_not_square_are_made_so(tmp_path, scene, assert_alike, suffix, width):
    stored, codec = cv2.resize(scene, (width, 64)), {"sample_aspect_ratio": Fraction(96, width)}
    assert_alike(
        next(iter(open_source(write_video(tmp_path / f"a.{suffix}", stored, coding=codec)))).image, scene, 4
    )


@pytest.mark.parametrize(
    "coding",
    [
        {"pix_fmt": "yuvj420p"},
        {"pix_fmt": "yuv420p10le"},
        {"pix_fmt": "yuv444p"},
        {"options": {"x264-params": "interlaced=1"}},
    ],
)
def test_range_depth_and_interlacing_change_neither_picture_nor_times(tmp_path, scene, assert_alike, coding):
    frames = list(open_source(write_video(tmp_path / "a.mp4", scene, coding=coding)))
    assert [frame.stamp for frame in frames] == pytest.approx(EVEN)
    assert_alike(frames[-1].image, scene, 4)


def joined(tmp_path, scene, second_start):
    parts = [
        write_video(tmp_path / "a.ts", scene, np.add(LONG, at)).read_bytes() for at in (100, second_start)
    ]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    return tmp_path / "a.ts"


@pytest.mark.parametrize("second_start", [100, 0, 5000])
def test_clips_joined_with_cat_run_on(tmp_path, scene, second_start):
    source = open_source(joined(tmp_path, scene, second_start))
    assert [frame.stamp for frame in source] == pytest.approx(np.arange(80) * 0.04)
    assert len(source.problems) == 1 and "stamps jump" in source.problems[0]


def test_a_clock_that_wraps_is_neither_a_jump_nor_a_cut(tmp_path, scene):
    source = open_source(write_video(tmp_path / "a.ts", scene, np.add(LONG, 2**33 // 90000)))
    assert ([frame.stamp for frame in source], source.problems) == (pytest.approx(LONG), [])


def test_of_two_streams_the_first_is_read_aloud_and_the_other_on_request(tmp_path, scene, assert_alike):
    path, pictures = tmp_path / "a.mkv", (scene, 255 - scene)
    with av.open(str(path), "w") as container:
        streams = [container.add_stream("mpeg4", rate=25, width=96, height=64) for _ in pictures]
        for stream, picture in zip(streams, pictures, strict=True):
            container.mux([*stream.encode(av.VideoFrame.from_ndarray(picture, "bgr24")), *stream.encode()])
    first, second = open_source(path), open_source(path, stream=1)
    for source, picture in zip((first, second), pictures, strict=True):
        assert_alike(next(iter(source)).image, picture, 6)
    assert "--stream" in first.problems[0] and second.problems == []
    with pytest.raises(InputError, match="no --stream 2"):
        open_source(path, stream=2)


@pytest.mark.parametrize(
    ("name", "fps", "codec"),
    [(name, None, "libx264") for name in ("a.mp4", "a.mkv", "a.ts", "a.avi")]
    + [("a.h264", 10, "libx264"), ("a.mp4", 10, "libx264"), ("a.avi", None, "mjpeg")]
    + [("a.mpg", None, "mpeg2video"), ("a.ts", None, "libx265")],
)
def test_a_span_gives_the_frames_of_a_whole_reading_and_decodes_few_others(
    tmp_path, scene, monkeypatch, name, fps, codec
):
    coding = {"gop_size": 10} | ({"max_b_frames": 2} if codec == "mpeg2video" else {})
    path = write_video(tmp_path / name, scene, np.arange(100) * 0.04, codec, noise=30, coding=coding)
    whole = list(open_source(path, fps))
    decoded, decode = [], VideoSource._decode
    monkeypatch.setattr(VideoSource, "_decode", lambda *a: (decoded.append(1) or each for each in decode(*a)))
    for first in (69, 70, 73):
        decoded.clear()
        part = list(open_source(path, fps, start=whole[first].stamp, end=whole[80].stamp))
        assert [frame.stamp for frame in part] == pytest.approx([frame.stamp for frame in whole[first:80]])
        assert np.array_equal(part[0].image, whole[first].image)
        assert len(decoded) <= 25


def test_a_span_counts_mended_time(tmp_path, scene):
    part = open_source(joined(tmp_path, scene, 100), start=2, end=2.1)
    assert [frame.stamp for frame in part] == pytest.approx([2, 2.04, 2.08])


@pytest.mark.parametrize("suffix", ["mp4", "ts"])
@pytest.mark.parametrize("span", [{"start": 9}, {"start": 1e300}, {"start": -1}, {"start": 2, "end": 1}])
def test_a_span_without_frames_is_refused(tmp_path, scene, span, suffix):
    with pytest.raises(InputError, match=r"--start|--end"):
        list(open_source(write_video(tmp_path / f"a.{suffix}", scene), **span))


def test_an_old_pyav_is_refused_with_the_cure(tmp_path, scene, monkeypatch):
    path = write_video(tmp_path / "a.mp4", scene)
    monkeypatch.setattr(av, "__version__", "14.0.1")
    with pytest.raises(InputError, match=r"14\.0\.1.*pip install.*14\.1"):
        open_source(path)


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
