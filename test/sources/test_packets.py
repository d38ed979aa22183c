import struct
from fractions import Fraction
from functools import cache
from types import SimpleNamespace as Message

import av
import numpy as np
import pytest
from rosbags.rosbag2 import Writer

from lane_perception.errors import InputError
from lane_perception.sources.bags import topics
from lane_perception.sources.opening import open_source
from lane_perception.sources.packets import PacketDecoder, is_video

CODECS = ["libx264", "libx265"]


def picture(number):
    """A bar whose place tells the frame."""
    image = np.full((64, 192, 3), 60, np.uint8)
    image[:, 4 * number : 4 * number + 16] = 220
    return image


def number_of(pixels):
    bright = np.flatnonzero(pixels.bgr().mean(axis=(0, 2)) > 140)
    return int(bright[0] + 2) // 4 if 14 <= len(bright) <= 18 else None


@cache
def encoded(codec, b_frames=0, more=""):
    """(frame number, bytes) in the order of sending, with a key frame in every ten."""
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.pix_fmt = 192, 64, "yuv420p"
    encoder.time_base, encoder.thread_count = Fraction(1, 10), 1
    options = f"keyint=10:min-keyint=10:scenecut=0:bframes={b_frames}:b-adapt=0:open-gop=0{more}"
    quiet = ":log-level=none:pools=none" * (codec == "libx265")
    encoder.options = {f"{codec[3:]}-params": options + quiet, "crf": "15"}
    frames = [av.VideoFrame.from_ndarray(picture(number), "bgr24") for number in range(30)]
    for number, frame in enumerate(frames):
        frame.pts = number
    return [(packet.pts, bytes(packet)) for frame in [*frames, None] for packet in encoder.encode(frame)]


def message(stamp, data, codec):
    return Message(header=Message(stamp=Message(sec=stamp, nanosec=0)), format=codec, data=data)


def decoded(packets, codec, decoder=None):
    """(stamp, the frame that the picture shows)."""
    decoder = decoder or PacketDecoder()
    found = [each for stamp, data in packets for each in decoder.decode(message(stamp, data, codec), stamp)]
    return [(stamp, number_of(pixels)) for pixels, stamp in found + decoder.flush()]


def right(numbers):
    return [(number, number) for number in numbers]


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("b_frames", [0, 3])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_picture_keeps_its_stamp_however_late_it_comes(codec, b_frames, threads):
    decoder = PacketDecoder(threads)
    assert decoded(encoded(codec, b_frames), codec, decoder) == right(range(30))
    assert (decoder.passed_over, decoder.losses) == (0, 0)


@pytest.mark.parametrize("codec", CODECS)
def test_stamps_in_the_order_of_sending_are_put_in_the_order_of_showing(codec):
    packets = list(enumerate(data for _, data in encoded(codec, 3)))
    assert decoded(packets, codec) == right(range(30))


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("b_frames", [0, 3])
def test_a_stream_joined_midway_begins_at_its_next_key_frame(codec, b_frames):
    decoder = PacketDecoder()
    assert decoded(encoded(codec, b_frames)[4:], codec, decoder) == right(range(10, 30))
    assert (decoder.passed_over, decoder.losses) == (6, 0)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("lost", [range(12, 16), range(9, 14)])
def test_no_picture_of_a_road_gone_by_follows_a_loss(codec, lost):
    decoder = PacketDecoder()
    packets = [packet for packet in encoded(codec) if packet[0] not in lost]
    assert decoded(packets, codec, decoder) == right([*range(lost[0]), *range(20, 30)])
    assert decoder.passed_over == 20 - lost.stop


@pytest.mark.parametrize("more", ["", ":cqm=jvt:cqm4iy=" + ",".join(map(str, range(10, 26)))])
def test_one_lost_packet_of_h264_is_patched_over_and_counted(more):
    decoder, packets = PacketDecoder(), encoded("libx264", 0, more)
    found = decoded(packets[:13] + packets[14:], "h264", decoder)
    assert [stamp for stamp, _ in found] == [*range(13), *range(14, 30)]
    assert decoder.losses == 1


def test_parameter_sets_may_come_in_a_message_of_their_own():
    (_, first), *rest = encoded("libx264")
    cut = first.index(b"\0\0\1\x65")
    assert decoded([(0, first[:cut]), (0, first[cut:]), *rest], "H.264") == right(range(30))


def test_the_codec_may_change():
    decoder = PacketDecoder()
    stamps = [
        stamp
        for codec in CODECS
        for number, data in encoded(codec, 3)
        for _, stamp in decoder.decode(message(number, data, codec), number)
    ]
    assert stamps + [stamp for _, stamp in decoder.flush()] == [*range(30)] * 2


def test_a_stream_without_key_frames_is_named():
    with pytest.raises(InputError, match="must send key frames"):
        decoded(encoded("libx264")[1:10] * 40, "h264")


@pytest.mark.parametrize("codec", CODECS)
def test_damaged_packets_cost_no_more_than_their_group(codec, damaged):
    packets = encoded(codec)
    for data in damaged(packets[10][1], 10):
        try:
            found = decoded([*packets[:10], (10, data), *packets[11:]], codec)
        except InputError:
            continue
        assert found[-10:] == right(range(20, 30))


@pytest.mark.parametrize(
    ("name", "data", "video"),
    [
        ("h264", b"\0\0\1", True),
        ("hevc_nvenc", b"", True),
        ("jpeg", b"x", False),
        ("h264", b"\xff\xd8\xff", False),
    ],
)
def test_video_is_told_from_pictures(name, data, video):
    assert is_video(message(0, data, name)) == video


def serialised(*fields):
    """CDR, written out so as not to lean on our own definitions. Text and bytes follow their length."""
    data = b""
    for value in fields:
        kind, value = value if isinstance(value, tuple) else ("I", value)
        tail = (
            value.encode() + b"\0" if isinstance(value, str) else value if isinstance(value, bytes) else None
        )
        data += bytes(-len(data) % struct.calcsize(kind))
        data += struct.pack(f"<{kind}", value if tail is None else len(tail)) + (tail or b"")
    return b"\0\1\0\0" + data


LAYOUTS = {
    topics.COMPRESSED_IMAGE: lambda sec, codec, data: (sec, 0, "cam", codec, data),
    topics.COMPRESSED_VIDEO: lambda sec, codec, data: (sec, 0, "cam", data, codec),
    topics.FFMPEG_PACKET: lambda sec, codec, data: (
        *(sec, 0, "cam", 192, 64, f"{codec};yuv420p;bgr8"),
        *(("Q", sec), ("B", 0), ("B", 0), data),
    ),
}


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("kind", LAYOUTS)
@pytest.mark.parametrize("stamped", [True, False])
def test_a_bag_that_joins_a_stream_midway_gives_its_pictures_in_time(tmp_path, kind, codec, stamped):
    with Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/cam/video", kind, msgdef="", rihs01="unknown")
        for sent, (number, data) in list(enumerate(encoded(codec, 3)))[4:]:
            fields = LAYOUTS[kind]((100 + number) * stamped, codec, data)
            writer.write(connection, sent * 10**9, serialised(*fields))
    source = open_source(tmp_path / "bag")
    frames = [(frame.stamp - 100 * stamped, number_of(frame.pixels)) for frame in source]
    assert (frames, source.skipped) == (right(range(10, 30)), 6)
    assert "6 of the video's packets gave no picture" in source.problems[-1]
