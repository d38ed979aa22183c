import av
import numpy as np
import pytest

from lane_perception.drawing.video import VideoWriter, video_size
from lane_perception.errors import InputError

COLOUR = (40, 120, 220)


def picture(width=96, height=64):
    return np.full((height, width, 3), COLOUR, np.uint8)


def written(path, images, stamps):
    """The times and pictures that a player gets."""
    with VideoWriter(path) as video:
        for image, stamp in zip(images, stamps, strict=True):
            video.write(image, stamp)
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
        return [frame.time for frame in frames], [frame.to_ndarray(format="bgr24") for frame in frames]


def test_an_mp4_has_what_browsers_need(tmp_path):
    _, images = written(tmp_path / "a.mp4", [picture()], [0])
    with av.open(str(tmp_path / "a.mp4")) as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")
    data = (tmp_path / "a.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    np.testing.assert_allclose(images[0], picture(), atol=4)


@pytest.mark.parametrize("name", ["a.mp4", "a.MOV", "12:30 ü.mkv"])
def test_frames_play_at_their_stamps(tmp_path, name):
    times = np.array([0, 0.05, 0.08, 0.5, 0.55])
    played, _ = written(tmp_path / name, [picture()] * 5, 1.7e9 + times)
    np.testing.assert_allclose(np.subtract(played, played[0]), times, atol=0.002)


def test_an_avi_stores_its_frames_at_their_stamps(tmp_path):
    written(tmp_path / "a.avi", [picture()] * 3, [7, 7.05, 7.5])
    with av.open(str(tmp_path / "a.avi")) as container:  # AVI has decoding times only
        times = [float(packet.dts * packet.time_base) for packet in container.demux() if packet.size]
    np.testing.assert_allclose(times, [0, 0.05, 0.5], atol=0.002)


def test_stamps_that_stall_or_jump_keep_the_pace(tmp_path):
    played, _ = written(tmp_path / "a.mp4", [picture()] * 7, [5, 5.1, 5.1, 0, 1e9, float("nan"), 3])
    np.testing.assert_allclose(played, 0.1 * np.arange(7), atol=0.001)


def test_stamps_closer_than_the_clock_lose_no_frame(tmp_path):
    played, _ = written(tmp_path / "a.mp4", [picture()] * 4, 1e-9 * np.arange(4))
    assert len(played) == 4


def test_odd_sides_are_cropped_and_other_sizes_are_fitted(tmp_path):
    _, (odd, tall) = written(tmp_path / "a.mp4", [picture(129, 65), picture(100, 200)], [0, 0.1])
    assert odd.shape == tall.shape == (64, 128, 3)
    np.testing.assert_allclose(tall[:, 54:74], picture(20, 64), atol=12)
    assert tall[:, :40].mean() < 3


def test_huge_images_shrink_to_what_players_decode():
    assert [video_size(*size) for size in [(8192, 8192), (8192, 64), (3840, 2160)]] == [
        (3072, 3072),
        (4096, 32),
        (3840, 2160),
    ]


def test_an_interruption_leaves_the_earlier_video(tmp_path):
    (path := tmp_path / "a.mp4").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), VideoWriter(path) as video:
        video.write(picture(), 0)
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


@pytest.mark.parametrize(("name", "cause"), [("a.mp4", "no frames"), ("a.gif", "must end in")])
def test_what_cannot_be_a_video_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        written(tmp_path / name, [], [])
    assert not list(tmp_path.iterdir())
