"""Own-lane scores in per cent, with the low-light path off and on: by day, on darkened frames, and at night.

Darkened frames are also seen from further left or right, so that a fixed pair of lines does not pay.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import fmean, median

from tqdm import tqdm

from lane_perception.arrays import Image
from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.enhancement.light import brightness, is_blind, thumbnail
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, read_labels
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.evaluation.track.targets import Figure, as_table
from lane_perception.frame import MAX_SIDE, Frame
from lane_perception.settings import Settings
from lane_perception.sight import ImageStage
from training.commands.ending import guarded
from training.commands.other_cameras import usual_pair
from training.data.derived import frame_rng
from training.data.loading import load_scene
from training.data.night import darkened
from training.data.pool import DataSet
from training.data.scene import Scene
from training.data.viewpoint import Viewpoint, seen_from

SHEAR = (0.2, 0.7)
"""In camera heights, to either side."""
_GUESS = "guess"
_GAIN = "darkened: on minus off"
_TARGETS: dict[str, dict[str, float]] = {
    "darkened: on": {"at_least": 90},
    _GAIN: {"at_least": 0},
    "day: % switched by auto": {"at_most": 0},
}


def _cases(day: Sequence[Label], night: Sequence[Label], seed: int) -> Iterator[tuple[str, Scene]]:
    for label in day:
        scene, rng = load_scene(label, MAX_SIDE), frame_rng(seed, label.name)
        yield "day", scene
        scene, _ = seen_from(scene, Viewpoint(shear=rng.choice([-1, 1]) * rng.uniform(*SHEAR)), scene.size)
        yield "darkened", replace(scene, image=darkened(rng, scene.image, scene.vanishing))
    for label in night:
        yield "real night", load_scene(label, MAX_SIDE)


def _stages(settings: Settings) -> dict[str, ImageStage]:
    """By the path's setting. A model with no twin has only `off`."""
    stages = {mode: ImageStage(replace(settings, low_light=mode)) for mode in ("off", "auto")}
    if len(stages["auto"].cards) == len(stages["off"].cards):
        return {"off": stages["off"]}
    return stages | {"on": ImageStage(replace(settings, low_light="on"))}


def _gate_milliseconds(image: Image) -> float:
    started = time.perf_counter()
    grey = thumbnail(image)
    is_blind(grey)
    brightness(grey)
    return 1000 * (time.perf_counter() - started)


def _night_labels(path: Path | None, patterns: Sequence[str]) -> list[Label]:
    labels = read_labels(path) if path else []
    for pattern in patterns:
        if not any(fnmatchcase(label.name, pattern) for label in labels):
            raise InputError(f"--drives {pattern!r} matches no image name in --night")
    return [label for label in labels if any(fnmatchcase(label.name, each) for each in patterns or ["*"])]


def _figures(results: dict[str, dict[str, list[bool]]], models: Sequence[str]) -> Iterator[Figure]:
    rows = {name: {key: 100 * fmean(hits) for key, hits in row.items()} for name, row in results.items()}
    if "darkened: on" in rows:
        rows[_GAIN] = {model: on - rows["darkened: off"][model] for model, on in rows["darkened: on"].items()}
    columns = [*models, _GUESS]
    for name, row in rows.items():
        target = _TARGETS.get(name, {})
        values = {column: row.get(column) for column in columns}
        absent = tuple(column for column in columns if column not in row)
        yield Figure(name, values, target.get("at_least"), target.get("at_most"), absent)


def _compare(args: argparse.Namespace) -> None:
    settings = settings_from(args)
    day, night = read_labels(args.day), _night_labels(args.night, args.drives)
    models = {model: _stages(replace(settings, model=model)) for model in args.models or [settings.model]}
    guess = usual_pair([DataSet(args.day, day, [], 1.0)])
    results: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    gate_times = []
    cases = _cases(day, night, abs(args.seed))
    for kind, scene in tqdm(cases, total=2 * len(day) + len(night), unit="frame", disable=None, leave=False):
        width = scene.size[0]
        guessed = own_lane_hit(scene.lines, [line * scene.size for line in guess], width)
        if guessed is None:
            continue
        results[f"{kind}: off"][_GUESS].append(guessed)
        gate_times.append(_gate_milliseconds(scene.image))
        for model, stages in models.items():
            for mode, stage in stages.items():
                sight = stage.process(Frame(scene.image, still=True))
                found = [line.points for line in sight.detection.lines]
                results[f"{kind}: {mode}"][model].append(bool(own_lane_hit(scene.lines, found, width)))
                if mode == "auto":
                    results[f"{kind}: % switched by auto"][model].append(sight.low_light)
    if not results:
        raise InputError(f"{args.day}: no frame has an own lane")
    print(f"{len(day)} day frames, {len(night)} real night frames")
    print(as_table(list(_figures(results, list(models)))))
    print(f"The gate takes {median(gate_times):.2f} ms a frame (target: under 0.3).")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training night-experiment", description=__doc__)
    add = parser.add_argument
    add("day", type=Path, help="labelled day frames that no model was trained on")
    add("--night", type=Path, metavar="DIR", help="a labelled set with real night drives")
    add(
        "--drives",
        nargs="+",
        default=[],
        metavar="PATTERN",
        help="the image names in it to score (default: all)",
    )
    add("--models", nargs="+", metavar="MODEL", help="a column for each (default: --model)")
    add("--seed", type=int, default=0)
    add_pipeline_options(parser)
    return guarded(_compare, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
