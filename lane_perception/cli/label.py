"""Write training labels for drives that have none.

A line is kept if many views of its frame, the paint, the frames around it and the road's geometry agree
on it. Run the same command again to resume after an interruption.
"""

from __future__ import annotations

import argparse
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from lane_perception.console.drives import add_drive_options, open_drive, with_progress
from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.console.outputs import naming_outputs
from lane_perception.labelling.folder import LABELS_FILE, SHEET_FILE
from lane_perception.labelling.job import USUAL_FPS, label_drives


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder for the labels")
    add_drive_options(parser, USUAL_FPS)
    add_pipeline_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    with ExitStack() as stack, naming_outputs(args.out):
        sources = [stack.enter_context(closing(open_drive(args, path, settings))) for path in args.drives]
        fps = USUAL_FPS if args.fps is None else args.fps
        tally = label_drives(sources, args.out, settings, fps, args.also, with_progress)
    for problem in (problem for source in sources for problem in source.problems):
        print(f"warning: {problem}", file=sys.stderr)
    print(
        f"{args.out / LABELS_FILE}: {tally.frames} model-labelled frames with {tally.lines} lines, "
        f"{tally.carried} of them carried through time. The detector had missed the lane in {tally.missed}. "
        f"Look at {args.out / SHEET_FILE}."
    )
    return 0
