"""Render a simulated drive as a video or a bag, with its camera file, truth and labels.

For --out drive.mp4, these are drive.camera.yaml, drive.truth.jsonl and drive.labels.jsonl beside it.
"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from lane_perception.console.outputs import naming_outputs
from lane_perception.drawing.video import CONTAINERS, VideoWriter, video_size
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import label_line
from lane_perception.files.atomic import atomic_file
from lane_perception.files.camera_file import write_camera
from lane_perception.frame import Frame
from lane_perception.simulation.cameras import CAMERAS, SIZE, named_camera
from lane_perception.simulation.manoeuvres import SIDES
from lane_perception.simulation.scenarios import SCENARIOS, Drive

_BAG_SUFFIXES = (".mcap", ".db3")
_VIDEO_QUALITY = 18
_NUMBERS = {
    "duration": "seconds to drive",
    "speed": "m/s forward",
    "lateral_speed": "m/s sideways in a drift or lane change",
    "radius": "of the bend in metres, negative to the right",
    "lane_width": "metres",
    "start_offset": "metres left of the lane's centre",
}
_SWITCHES = {
    "night": "drive by headlights",
    "hills": "over dips and crests",
    "urban": "through a city",
    "wet": "on a wet road, which mirrors lamps",
    "indicator": "signal the manoeuvre",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", choices=SCENARIOS, metavar="SCENARIO", help=", ".join(SCENARIOS))
    add("--out", type=Path, required=True, metavar="PATH", help="a video, or a bag: .mcap, .db3 or a folder")
    add("--camera", default="car", metavar="NAME", help=f"{', '.join(CAMERAS)} (default: car)")
    add("--variant", type=int, default=0, metavar="N", help="above 0: another camera of that kind")
    add("--size", type=_size, default=SIZE, metavar="WxH", help=f"pixels (default: {SIZE[0]}x{SIZE[1]})")
    add("--fps", type=float, default=20.0, metavar="N", help="frames a second (default: 20)")
    add("--seed", type=int, default=0, metavar="N", help="chooses the road and its surroundings")
    add = parser.add_argument_group("changes to the scenario").add_argument
    add("--side", choices=SIDES, help="of a drift or lane change, or of the ramps and side roads")
    for name, meaning in _NUMBERS.items():
        add("--" + name.replace("_", "-"), type=float, metavar="N", help=meaning)
    for name, meaning in _SWITCHES.items():
        add("--" + name, action="store_true", default=None, help=meaning)


def run(args: argparse.Namespace) -> int:
    given = {name: getattr(args, name) for name in ("side", *_NUMBERS, *_SWITCHES)}
    scenario = replace(SCENARIOS[args.scenario], **{name: x for name, x in given.items() if x is not None})
    if scenario.side != SCENARIOS[args.scenario].side:
        scenario = replace(scenario, sites=tuple(site.mirrored for site in scenario.sites))
    camera = named_camera(args.camera, args.variant, args.size)
    drive = Drive(scenario, camera, args.seed, args.fps, camera_info=True, detail=1)
    out = args.out
    if out.name in ("", ".."):
        raise InputError(f"{out}: name the video or the bag itself, such as {out / 'drive.mp4'}")
    beside = [out.with_name(f"{out.stem}.{kind}") for kind in ("camera.yaml", "truth.jsonl", "labels.jsonl")]
    with naming_outputs(out), ExitStack() as outputs:
        camera_file, truth_file, labels_file = (outputs.enter_context(atomic_file(path)) for path in beside)
        write_camera(camera_file, camera)
        with (
            truth_file.open("w", encoding="utf-8") as truths,
            labels_file.open("w", encoding="utf-8") as labels,
            _recorder(out, args.size) as record,
        ):
            for frame, truth in tqdm(drive, unit=" frames", leave=False, disable=not sys.stderr.isatty()):
                record(frame)
                print(truth.to_json(), file=truths, flush=True)
                print(label_line(truth.lines, stamp=frame.stamp), file=labels, flush=True)
    print(
        f"Wrote {len(drive)} frames to {out}, with {', '.join(path.name for path in beside)}", file=sys.stderr
    )
    return 0


@contextmanager
def _recorder(path: Path, size: tuple[int, int]) -> Iterator[Callable[[Frame], None]]:
    if path.suffix.lower() in CONTAINERS:
        if video_size(*size) != size:  # the camera file and the labels would not fit the video
            raise InputError(f"--size {size[0]}x{size[1]}: a video needs even sides, within 4096x2304")
        with VideoWriter(path, _VIDEO_QUALITY) as video:
            yield lambda frame: video.write(frame.image, frame.stamp)
    elif path.suffix in ("", *_BAG_SUFFIXES):
        from lane_perception.sources.bags.writer import BagWriter

        with BagWriter(path) as bag:
            yield bag.write
    else:
        raise InputError(f"{path}: --out takes {', '.join((*CONTAINERS, *_BAG_SUFFIXES))} or a bag's folder")


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[xX](\d+)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 1280x720")
    return int(match[1]), int(match[2])
