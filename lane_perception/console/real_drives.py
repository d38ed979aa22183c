"""`track` on a folder of real drives: its files, its progress and its messages."""

from __future__ import annotations

import argparse
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import cv2
from tqdm import tqdm

from lane_perception.console.outputs import check_outputs, naming_outputs
from lane_perception.console.sources import source_from
from lane_perception.evaluation.drives.folder import MarkedDrive, read_folder
from lane_perception.evaluation.drives.looks import Looks, look_at
from lane_perception.evaluation.drives.runs import Run, figures_of, runs_of
from lane_perception.evaluation.drives.score import describe_score
from lane_perception.evaluation.drives.sheet import draw_sheet
from lane_perception.evaluation.drives.variants import PLAIN, VARIANTS
from lane_perception.evaluation.track.targets import Figure
from lane_perception.files.atomic import atomic_file
from lane_perception.inference.tensorrt.cache import cache_folder
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.sources.bags.layout import is_bag
from lane_perception.sources.source import Source

SHEET = Path("worst-moments.png")


def score_folder(
    args: argparse.Namespace, settings: Settings
) -> tuple[list[Figure], list[dict[str, object]]]:
    drives, sheet = read_folder(args.footage[0]), args.sheet or SHEET
    pipeline = Pipeline(settings)
    options = args.fps, args.topic, args.speed_topic, args.stream
    runs: list[Run] = []
    with ExitStack() as stack:
        sources = {each.name: stack.enter_context(closing(_open(args, each, settings))) for each in drives}
        check_outputs({"--sheet": sheet}, [file for source in sources.values() for file in source.files])
        partial = stack.enter_context(atomic_file(sheet))
        cache = _writable(args.cache or cache_folder() / "drives", stack)
        for drive in tqdm(drives, unit="drive", disable=None, leave=False):
            source = sources[drive.name]
            looks = [
                Looks(source, options, each, pipeline, cache) for each in (VARIANTS if args.vary else [PLAIN])
            ]
            with naming_outputs(cache):
                look_at(source, looks, pipeline)
            found = runs_of(drive, looks, pipeline, args.vary)
            for line in (*looks[0].problems(), f"{drive.name}: {describe_score(found[0].score)}"):
                tqdm.write(line, sys.stderr)
            runs += found
        with naming_outputs(sheet):
            partial.write_bytes(cv2.imencode(sheet.suffix, draw_sheet(runs, sources))[1].tobytes())
    print(f"the worst moments are in {sheet}", file=sys.stderr)
    return figures_of(runs), [run.to_dict() for run in runs]


def _open(args: argparse.Namespace, drive: MarkedDrive, settings: Settings) -> Source:
    """A folder may hold bags beside videos, and each takes only the options that are meant for it."""
    unmeant = ("fps", "stream") if is_bag(drive.path) else ("topic", "speed_topic")
    return source_from(argparse.Namespace(**vars(args) | dict.fromkeys(unmeant)), drive.path, settings)


def _writable(cache: Path, stack: ExitStack) -> Path:
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError as error:
        print(
            f"{cache}: cannot be written ({error.strerror}), so nothing is kept; see --cache", file=sys.stderr
        )
        return Path(stack.enter_context(tempfile.TemporaryDirectory()))
    return cache
