"""Score a model on held-out frames, as they are and as other cameras would have seen them.

Beside each own-lane score stands that of a guess: the training frames' usual pair of lines.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import picture_of
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.geometry.lines import column_beyond, columns_at, own_pair
from lane_perception.pipeline import Pipeline
from training.commands.contact_sheet import check_sheet, tile, write_sheet
from training.commands.ending import guarded
from training.data import clutter, lighting
from training.data.pool import DataSet, load_scene, open_data
from training.data.scene import Scene
from training.data.viewpoint import Viewpoint, seen_from

WIDTH = 960

Change = Callable[[np.random.Generator, Scene], Scene]


def _moved(scene: Scene, view: Viewpoint, size: tuple[int, int] | None = None) -> Scene:
    """The scene through `view`, labelled only inside the picture, as a real camera's would be."""
    moved, _ = seen_from(scene, view, size or scene.size)
    rows = np.arange(moved.size[1] - 1.0, -1, -1)
    lines = (np.column_stack([columns_at(line, rows), rows]) for line in moved.lines)
    inside = (line[(line[:, 0] >= 0) & (line[:, 0] < moved.size[0])] for line in lines)
    return replace(moved, lines=tuple(line for line in inside if len(line) >= 2))


def _horizon_at(scene: Scene, row: float) -> Scene:
    tall = (1 - row) / max(1 - scene.vanishing[1] / scene.size[1], 0.1)
    return _moved(scene, Viewpoint((1.0, tall), vanishing=(0.5, row)))


def _either(rng: np.random.Generator, size: float) -> float:
    return float(rng.choice([-size, size]))


def _repainted(scene: Scene, image: Image) -> Scene:
    return replace(scene, image=image)


CAMERAS: dict[str, Change] = {
    "narrow lens": lambda rng, scene: _moved(scene, Viewpoint((1.35, 1.35))),
    "wide lens": lambda rng, scene: _moved(scene, Viewpoint((0.65, 0.65))),
    "high horizon": lambda rng, scene: _horizon_at(scene, 0.2),
    "low horizon": lambda rng, scene: _horizon_at(scene, 0.65),
    "rolled 5 degrees": lambda rng, scene: _moved(scene, Viewpoint(roll=_either(rng, 0.087))),
    "cropped to 4:3": lambda rng, scene: _moved(scene, Viewpoint((4 / 3, 1.0)), (640, 480)),
    "cropped to 3:1": lambda rng, scene: _moved(scene, Viewpoint((1.0, 1.6)), (960, 320)),
    "moved sideways": lambda rng, scene: _moved(scene, Viewpoint(shear=_either(rng, 0.6))),
    "other colours": lambda rng, scene: _repainted(scene, lighting.recoloured(rng, scene.image)),
    "JPEG quality 15": lambda rng, scene: _repainted(scene, lighting.compressed(scene.image, 15)),
    "a bonnet": lambda rng, scene: clutter.add_bonnet(rng, _moved(scene, Viewpoint()), 0.8 * scene.size[1]),
}


def usual_pair(sets: Sequence[DataSet]) -> list[Array]:
    """The median own lane of the training frames, as shares of the width and the height."""
    ends = []
    for data in sets:
        for label in data.train[:: len(data.train) // 50 + 1]:
            scene = load_scene(label, WIDTH)
            if pair := own_pair(scene.lines, scene.size[0]):
                near = [(column_beyond(line, scene.size[1]), scene.size[1]) for line in pair]
                ends.append(np.array([[end, scene.vanishing] for end in near]) / scene.size)
    return list(np.median(ends, axis=0)) if ends else []


def _cases(sets: Sequence[DataSet], every: int) -> Iterator[tuple[str, Scene]]:
    labels = [label for data in sets for label in data.validation]
    for index, label in enumerate(labels):
        scene = load_scene(label, WIDTH)
        yield f"held out: {label.drive}", scene
        if index % every == 0:
            for name, change in CAMERAS.items():
                yield name, change(np.random.default_rng(index), scene)


def _compare(args: argparse.Namespace) -> None:
    sets = open_data(args.data, None, args.hold_out)
    check_sheet(args.missed, (picture_of(label) for data in sets for label in data.train + data.validation))
    find_lines, guess = Pipeline(settings_from(args)).find_lines, usual_pair(sets)
    results: dict[str, list[tuple[bool, bool]]] = defaultdict(list)
    missed = []
    for name, scene in _cases(sets, max(args.every, 1)):
        found = [line.points for line in find_lines(scene.image).lines]
        hit = own_lane_hit(scene.lines, found, scene.size[0])
        if hit is None:
            continue
        guessed = own_lane_hit(scene.lines, [line * scene.size for line in guess], scene.size[0])
        for row in (name, "held out: all") if name.startswith("held out") else (name,):
            results[row].append((hit, bool(guessed)))
        if not hit and args.missed:
            missed.append(tile(scene.image, scene.lines, found))
    if not results:
        raise InputError("no held-out frame has an own lane; name some with --hold-out")
    print(f"{'':<32}{'frames':>7}{'model':>7}{'guess':>7}")
    for name in [*sorted(set(results) - set(CAMERAS)), *(name for name in CAMERAS if name in results)]:
        model, fixed = (100 * fmean(column) for column in zip(*results[name], strict=True))
        print(f"{name:<32}{len(results[name]):7}{model:7.1f}{fixed:7.1f}")
    if args.missed:
        write_sheet(missed, args.missed)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training other-cameras", description=__doc__)
    parser.add_argument("--data", type=Path, nargs="+", required=True, metavar="DIR")
    parser.add_argument("--hold-out", nargs="+", default=[], metavar="PATTERN", help="as given to training")
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="change the camera of every Nth frame"
    )
    parser.add_argument("--missed", type=Path, metavar="FILE.png", help="draw a sample of the missed frames")
    add_pipeline_options(parser)
    return guarded(_compare, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
