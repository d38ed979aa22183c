import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.sources.opening import open_source

MILLISECONDS = range(880, 1240, 40)
SECOND = 1_700_000_000  # 2023-11-14 22:13:20


@pytest.fixture
def read(tmp_path, scene):
    def frames(stems, **options):
        for stem in stems:
            cv2.imwrite(str(tmp_path / f"{stem}.png"), scene)
        return list(open_source(tmp_path, **options))

    return frames


def stems_of(frames):
    return [frame.source.removesuffix(".png") for frame in frames]


@pytest.mark.parametrize(
    "name",
    [
        lambda s, ms: str(SECOND + s + ms / 1000),
        lambda s, ms: f"frame_{SECOND + s}.{ms:03}000",
        lambda s, ms: f"{SECOND + s}{ms:03}",
        lambda s, ms: f"{SECOND + s}{ms:03}000",
        lambda s, ms: f"cam0-{SECOND + s}{ms:03}000000",
        lambda s, ms: f"{SECOND + s}_{ms * 10**6}",
        lambda s, ms: f"{SECOND + s}.{ms * 10**6}",
        lambda s, ms: f"{25 * s + ms // 40:06}_{SECOND + s}.{ms:03}",
        lambda s, ms: f"2023-11-14T22:13:{20 + s}.{ms:03}Z",
        lambda s, ms: f"2023-11-14 22-13-{20 + s + ms / 1000:g}",
        lambda s, ms: f"IMG_20231114_2213{20 + s}_{ms:03}",
        lambda s, ms: f"202311142213{20 + s}{ms:03}",
    ],
)
def test_names_that_are_times_make_a_drive(read, name):
    stems = [name(*divmod(each, 1000)) for each in MILLISECONDS]
    frames = read(stems)
    assert stems_of(frames) == stems and not frames[0].still
    assert [frame.stamp - SECOND for frame in frames] == pytest.approx(np.divide(MILLISECONDS, 1e3), abs=1e-5)


def test_seconds_from_zero_are_times_too(read):
    times = [each / 1000 for each in MILLISECONDS]
    assert [frame.stamp for frame in read(times)] == times


@pytest.mark.parametrize(
    "stems",
    [
        ["1", "2", "10"],
        ["0000000001", "0000000002", "0000000010"],
        ["1000000001", "1000000002", "1000000003"],
        ["clip1.2", "clip1.10", "clip2.1"],
        ["1.01", "1.02", "1.10", "1.11", "1.12"],
        ["IMG_20231114_221320", "IMG_20231114_221325", "IMG_20231115_080000"],
        ["20231114_221320_001", "20231114_221320_002", "20231114_221320_003", "20231114_221321_001"],
        ["left_1700000000.1", "left_1700000000.2", "right_1700000000.1", "right_1700000000.2"],
    ],
)
def test_other_names_stay_stills_in_natural_order(read, stems):
    frames = read(stems)
    assert stems_of(frames) == stems
    assert {(frame.still, frame.stamp) for frame in frames} == {(True, 0)}


def test_a_given_rate_replaces_the_names_times_but_keeps_their_order(read):
    stems = [f"{SECOND}.{part}" for part in ("04", "08", "12", "16", "2")]
    frames = read([*stems, "preview"], fps=10, start=0.1, end=0.45)
    assert (stems_of(frames), [frame.stamp for frame in frames]) == (stems[1:], [0.1, 0.2, 0.3, 0.4])


def test_stills_have_no_span(read):
    with pytest.raises(InputError, match="--fps"):
        read(["a", "b"], start=1)
