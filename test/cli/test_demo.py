import json
import re

import av
import PIL.Image

from lane_perception.cli import demo
from lane_perception.cli.main import main


def test_the_demo_warns_once_in_time_and_says_where_its_video_is(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(demo, "SIZE", (480, 270))
    assert main(["demo", "--out", str(tmp_path), "--animation", "--threads", "1"]) == 0
    said = capsys.readouterr().out
    ((side, metres, place),) = re.findall(r"Warned (\w+) .* ([\d.]+) m (inside|past)", said)
    assert side == "left" and float(metres) <= {"inside": 0.75, "past": 0.2}[place]
    assert str(tmp_path / "demo.mp4") in said and " detect " in said

    records = [json.loads(line) for line in (tmp_path / "frames.jsonl").read_text().splitlines()]
    assert (records[-1]["calibration"], records[-1]["departure"]["state"]) == ("estimated", "none")
    with av.open(str(tmp_path / "demo.mp4")) as video, PIL.Image.open(tmp_path / "demo.webp") as animation:
        assert video.streams.video[0].frames == len(records)
        assert animation.n_frames > 50
    assert (tmp_path / "demo.webp").stat().st_size < 1e6
