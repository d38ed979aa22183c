"""Time each stage of the pipeline, from a video file to records.

Without a source, a simulated 720p drive is rendered first, and its camera is estimated like any other.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.errors import InputError
from lane_perception.evaluation.benchmark import LONG_RUN, benchmark
from lane_perception.pipeline import Pipeline
from lane_perception.sources.opening import open_source

SIMULATED_SIZE = "1280x720"
SIMULATED_FPS = 30
MAX_SIMULATED_FRAMES = 600
MAX_NETWORK_BYTES = 2**31  # the most that one ONNX file can hold
_WAYS = {"in_sequence": "in sequence", "decoding_ahead": "overlapped", "in_memory": "in sequence from memory"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="?", type=Path, metavar="SOURCE", help="a video, a bag or a folder of pictures")
    add(
        "--against",
        type=Path,
        metavar="FILE.onnx",
        help="also time this network alone, and 4K, YUV and JPEG frames",
    )
    add("--frames", type=_count, default=120, metavar="N", help="frames in a turn (default: 120)")
    add("--turns", type=_count, default=8, metavar="N", help="turns over those frames (default: 8)")
    add("--fps", type=float, metavar="N", help="make a folder's pictures a drive, or restamp a video")
    add("--topic", help="the image topic of a bag that has several")
    add("--json", action="store_true", help="print one JSON object instead of the table")
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    if args.against and not (args.against.is_file() and args.against.stat().st_size < MAX_NETWORK_BYTES):
        raise InputError(f"{args.against}: --against needs an ONNX file")
    with ExitStack() as stack:
        path = args.source
        if path is None:
            Pipeline(settings)  # a wrong model or back end should show before the rendering, not after it
            path = stack.enter_context(_simulated_video(min(args.frames, MAX_SIMULATED_FRAMES)))
        source = stack.enter_context(closing(open_source(path, args.fps, args.topic)))
        figures = benchmark(source, settings, args.frames, args.turns, args.against)
    figures["source"] = str(args.source or "a simulated drive")
    for problem in source.problems:
        print(f"warning: {problem}", file=sys.stderr)
    if 2 * figures["frames_with_lane"] < figures["frames"]:
        print("warning: most frames had no own lane, so a real drive takes longer", file=sys.stderr)
    print(json.dumps(figures) if args.json else "\n".join(_table(figures, args.against)))
    return 0


@contextmanager
def _simulated_video(frames: int) -> Iterator[Path]:
    """Rendered by another process, whose memory does not count towards this one's peak."""
    print(f"Rendering {frames} frames of a simulated drive", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        video = Path(folder) / "drive.mp4"
        command = [sys.executable, "-m", "lane_perception", "simulate", "keep", f"--out={video}"]
        options = [
            f"--size={SIMULATED_SIZE}",
            f"--fps={SIMULATED_FPS}",
            f"--duration={frames / SIMULATED_FPS}",
        ]
        rendering = subprocess.run([*command, *options], capture_output=True, text=True)
        if rendering.returncode:
            cause = rendering.stderr.strip().rpartition("\n")[2] or f"exit code {rendering.returncode}"
            raise InputError(f"the simulated drive cannot be rendered ({cause}); give a video")
        yield video


def _table(figures: dict[str, Any], against: Path | None) -> Iterator[str]:
    width, height = figures["size"]
    kernels = "compiled" if figures["compiled_kernels"] else "in NumPy, as the install found no C compiler"
    yield f"{figures['model']} on {figures['backend']}, threads: {figures['threads']}, kernels: {kernels}"
    yield (
        f"{figures['source']}, {width}x{height}: {figures['frames']} frames timed,"
        f" {figures['frames_with_lane']} with an own lane"
    )
    rows = {**figures["stages"], "after network": figures["after_network"], "whole frame": figures["frame"]}
    if against:
        rows["other network"] = figures["against"]
    floors = _floors(figures)
    yield f"\n{'ms':<14}{'median':>9}{'99th':>9}{'floor':>9}"
    for name, spread in rows.items():
        yield f"{name:<14}{spread['median_ms']:>9.2f}{spread['p99_ms']:>9.2f}{floors.get(name, '')}"
    yield f"\nframes a second: {_by_way(figures['frames_per_second'])}"
    frame = figures["frame"]
    yield f"99th percentile: {frame['p99_ms'] / frame['median_ms']:.2f} times the median"
    memory = f"peak memory: {figures['peak_memory_mb']:.0f} MB"
    if not against:
        yield memory
        return
    yield f"{memory}, and {figures['long_run_peak_memory_mb']:.0f} MB after {LONG_RUN} times the frames"
    ratios, forms = figures["against"]["times_as_fast"], figures["forms"]
    yield f"times as fast as {against.name} alone: the network {ratios['network']}"
    yield f"  and the pipeline {_by_way(ratios)}"
    medians = (f"{name} {ms:.2f}" for name, ms in forms["median_ms"].items())
    yield f"\nfrom a message, median ms: {', '.join(medians)}"
    yield f"4K against 720p: {forms['raw_4k']} times the cost raw, {forms['yuv_4k']} in YUV"
    yield f"1080p JPEG against its bare decoding and a raw 720p frame: {forms['jpeg_1080p']} times the cost"


def _floors(figures: dict[str, Any]) -> dict[str, str]:
    floors = {}
    if bare := figures["bare_decoder"]:
        floors["decode"] = f"{bare['median_ms']:>9.2f}  the bare decoder"
    if work := figures["network_floor"]:
        floors["network"] = (
            f"{work['ms']:>9.2f}  {work['multiply_adds'] / 1e6:.0f} million multiply-adds,"
            f" at a peak of {work['peak_per_second'] / 1e9:.0f} billion a second"
        )
    return floors


def _by_way(figures: dict[str, float]) -> str:
    return ", ".join(f"{figures[way]} {words}" for way, words in _WAYS.items() if way in figures)


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1,000,000")
    return int(text)
