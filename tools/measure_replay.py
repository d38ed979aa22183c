"""Measure `replay` from outside: its speed, its cores, its peak memory, and whether two runs agree.

It writes a 720p bag at 30 Hz and one ten times as long, replays the short one twice and the long one once,
each in a process of its own, and prints one JSON object. Linux only.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from lane_perception.frame import Frame
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.scenarios import Drive
from lane_perception.sources.bags.writer import BagWriter

FPS = 30
RENDERED_FRAMES = 60
# A child's ru_maxrss starts from its parent's, so the child reports its own high-water mark.
REPLAY = """
import re, sys
from lane_perception.cli.main import main
code = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(code)
"""


def write_bag(path: Path, frames: list[Frame], seconds: float, compressed: bool) -> None:
    """Rendering is slower than replaying, so the frames are played forth and back."""
    with BagWriter(path, compressed) as bag:
        for index, frame in enumerate(islice(cycle(frames + frames[::-1]), round(seconds * FPS))):
            bag.write(replace(frame, stamp=index / FPS))


def replay(bag: Path, out: Path) -> tuple[float, float, float, bytes]:
    """Seconds from start to exit, cores in use, peak megabytes, and the records."""
    started, spent = time.monotonic(), sum(os.times()[2:4])
    kilobytes = subprocess.check_output([sys.executable, "-c", REPLAY, "replay", str(bag), "--out", str(out)])
    seconds = time.monotonic() - started
    cores = (sum(os.times()[2:4]) - spent) / seconds
    return seconds, cores, int(kilobytes) / 1024, (out / bag.name / "frames.jsonl").read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="the short bag's length (default: 10)")
    parser.add_argument(
        "--raw", action="store_true", help="bgr8 instead of JPEG: 0.9 GB for each of --seconds"
    )
    args = parser.parse_args()

    drive = Drive("keep", named_camera("car", size=(1280, 720)), fps=FPS, camera_info=True)
    frames = [drive.frame(index / FPS) for index in range(min(RENDERED_FRAMES, round(args.seconds * FPS)))]
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, length in (("short", args.seconds), ("long", 10 * args.seconds)):
            write_bag(folder / name, frames, length, not args.raw)
        short_seconds, short_cores, short_mb, records = replay(folder / "short", folder / "first")
        *_, again = replay(folder / "short", folder / "second")
        long_seconds, long_cores, long_mb, _ = replay(folder / "long", folder / "first")
    figures = {
        "short_times_real_time": round(args.seconds / short_seconds, 2),
        "long_times_real_time": round(10 * args.seconds / long_seconds, 2),
        "short_cores": round(short_cores, 2),
        "long_cores": round(long_cores, 2),
        "short_peak_mb": round(short_mb),
        "long_peak_mb": round(long_mb),
        "memory_ratio": round(long_mb / short_mb, 3),
        "identical": records == again,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
