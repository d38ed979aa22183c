"""Drive a simulated road, drift over a line, and write what the pipeline saw as a video.

The pipeline gets only the pictures and the speed: it finds the camera's mount by itself.
"""

from __future__ import annotations

import argparse
import shlex
import shutil
import sys
from pathlib import Path

import cv2
from tqdm import tqdm

from lane_perception.cli.main import PROGRAM
from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.outputs import naming_outputs
from lane_perception.drawing.animation import write_animation
from lane_perception.drawing.overlay import draw_overlay
from lane_perception.drawing.video import VideoWriter
from lane_perception.files.atomic import atomic_file
from lane_perception.pipeline import Pipeline
from lane_perception.simulation.cameras import named_camera
from lane_perception.simulation.manoeuvres import Scenario
from lane_perception.simulation.scenarios import Drive

SCENARIO = Scenario("drift", start=3.5, lateral_speed=0.6, radius=700.0, winding=True)
SEED, FPS, SIZE = 0, 20, (960, 540)
_ANIMATION_STEP, _ANIMATION_SIZE = 2, (560, 315)
_ANIMATION_SPAN = (2.0, 9.5)
"""Seconds of the drive. With the size and the step between frames, they keep it under 1 MB."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=Path("demo"), metavar="DIR", help="where the files go (default: demo)")
    add("--animation", action="store_true", help="also write demo.webp, a small looping picture")
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    pipeline = Pipeline(settings)
    drive = Drive(SCENARIO, named_camera("car", size=SIZE), SEED, FPS, detail=1)
    video_path, records_path = args.out / "demo.mp4", args.out / "frames.jsonl"
    warnings, pictures, state = [], [], "unavailable"
    with (
        naming_outputs(args.out),
        atomic_file(records_path) as partial,
        partial.open("w", encoding="utf-8") as records,
        VideoWriter(video_path) as video,
    ):
        for frame, truth in tqdm(drive, unit=" frames", leave=False, disable=not sys.stderr.isatty()):
            record = pipeline.process(frame)
            print(record.to_json(), file=records, flush=True)
            picture = draw_overlay(frame.image, record, caption="Simulated road")
            video.write(picture, frame.stamp)
            shown = _ANIMATION_SPAN[0] <= frame.stamp < _ANIMATION_SPAN[1]
            if args.animation and shown and record.frame % _ANIMATION_STEP == 0:
                pictures.append(cv2.resize(picture, _ANIMATION_SIZE, interpolation=cv2.INTER_AREA))
            before, state = state, record.departure.state
            if state != before and state in ("left", "right"):
                warnings.append(
                    _describe(state, frame.stamp, truth.tyre_to_marking(state, settings.vehicle_width))
                )

    print(f"Drove {len(drive) / FPS:.0f} s of simulated road, with a drift to the {SCENARIO.side}.")
    print("\n".join(warnings) or "No warning came.")
    print(f"\nVideo:     {video_path.resolve()}\nRecords:   {records_path.resolve()}")
    if args.animation:
        write_animation(args.out / "demo.webp", pictures, FPS / _ANIMATION_STEP)
        print(f"Animation: {(args.out / 'demo.webp').resolve()}")
    print(f"\nTry your own video:\n  {_program()} detect drive.mp4 --overlay lanes.mp4 --out lanes.jsonl")
    return 0


def _describe(side: str, stamp: float, distance: float) -> str:
    place = f"{abs(distance):.2f} m {'inside' if distance >= 0 else 'past'}"
    return f"Warned {side} at {stamp:.1f} s, when the tyre was truly {place} the marking."


def _program() -> str:
    """The command as it works from this shell, whose path may lack the environment that we run in."""
    if Path(sys.argv[0]).name != PROGRAM:
        return f"{shlex.quote(sys.executable)} -m lane_perception"
    return PROGRAM if shutil.which(PROGRAM) == sys.argv[0] else shlex.quote(sys.argv[0])
