"""Make a model for your own camera from its unlabelled footage.

Labels the drives, holds a fifth of the frames back, fine-tunes the model on the rest beside rendered roads,
and compares the old model with the new. Run the same command again to resume after an interruption.
"""

from __future__ import annotations

import argparse
import json
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import cv2
import torch

from lane_perception.console.drives import add_drive_options, open_drive, with_progress
from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import read_labels
from lane_perception.files.atomic import atomic_file, atomic_folder
from lane_perception.frame import Frame
from lane_perception.labelling.excerpts import excerpts
from lane_perception.labelling.folder import LABELS_FILE, SHEET_FILE
from lane_perception.labelling.job import describe_job, label_drives, name_all
from lane_perception.labelling.resuming import NothingToLearn, resumable
from lane_perception.labelling.stretches import LOOKS_A_SECOND
from lane_perception.settings import Settings
from lane_perception.simulation.stills import NIGHT_SHARE
from lane_perception.sources.source import Source
from training import WEIGHTS_FILE
from training.commands.adaptation import Comparison, compare, fine_tune, hold_back, starting_weights
from training.commands.ending import guarded
from training.commands.simulated import write_simulated
from training.data.credit import TERMS_FILE
from training.data.pool import DataSet, open_data
from training.engine.checkpoint import prefixed, write_saved

FPS = 3.0
LEAST_FRAMES = 24
REPORT_FILE, REPORT_VERSION = "report.json", 1
_SHARES = {"labels": 0.5, "simulated": 0.5, "given": 0.5}
"""How often the footage, the rendered roads and all of `--data` are drawn from."""


def adapt(args: argparse.Namespace) -> None:
    for name in ("steps", "minutes", "learning_rate"):
        if not 0 < getattr(args, name) < 1e7:
            raise InputError(f"--{name.replace('_', '-')} must be a positive number")
    settings, fps = settings_from(args), FPS if args.fps is None else args.fps
    start = starting_weights(settings.model)
    given = open_data(args.data, None, ()) if args.data else []
    cv2.setNumThreads(1)
    if args.threads:
        torch.set_num_threads(args.threads)
    with ExitStack() as stack:
        sources = _open_excerpts(args, settings, stack)
        job = describe_job(sources, settings, fps, args.also)
        job["training"] = [args.steps, args.learning_rate, args.seed, [str(data.folder) for data in given]]
        work = stack.enter_context(resumable(args.out, job, WEIGHTS_FILE))
        footage = _label(sources, work / "labels", settings, fps, args)
        total = sum(data.share for data in given)
        others = [replace(data, share=_SHARES["given"] * data.share / total) for data in given]
        sets = [footage, _render(work / "simulated", args.steps, abs(args.seed)), *others]
        print(
            f"training for {args.steps} steps on {len(footage.train)} frames of the footage", file=sys.stderr
        )
        engine = (settings.backend, settings.threads, settings.precision)
        old = Detector(settings.model, *engine)
        method, origin = fine_tune(
            start, old.card, sets, args.steps, args.learning_rate, abs(args.seed), work
        )
        new = Detector(str(work / "model"), *engine)
        scores = [(data.name, compare(data.validation, old, new)) for data in sets]
        better = scores[0][1].better and not any(score.worse for _, score in scores)
        report = {"version": REPORT_VERSION, "started_from": settings.model, "better": better}
        report["held_back"] = [{"name": name, **asdict(score)} for name, score in scores]
        with atomic_folder(args.out) as folder:
            shutil.copytree(work / "model", folder, dirs_exist_ok=True)
            shutil.copytree(footage.folder, folder / "labels")
        with atomic_file(args.out / REPORT_FILE) as file:
            file.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")
        write_saved(args.out / WEIGHTS_FILE, prefixed("model.", method.state_dict()), origin)
    print(_verdict(scores, better, settings.model, args.out))


def _open_excerpts(args: argparse.Namespace, settings: Settings, stack: ExitStack) -> list[Source]:
    sources = []
    for path in args.drives:
        open_part = partial(open_drive, args, path, settings)
        whole = stack.enter_context(closing(open_part()))
        spans = excerpts(open_part, whole.span, 60 * args.minutes / len(args.drives))
        sources += [
            whole if span == whole.span else stack.enter_context(closing(open_part(span))) for span in spans
        ]
    return sources


def _label(
    sources: list[Source], out: Path, settings: Settings, fps: float, args: argparse.Namespace
) -> DataSet:
    most_stills = 60 * args.minutes * LOOKS_A_SECOND / len(sources)

    def watched(source: Source) -> Iterable[Frame]:
        stride = int((source.count or 0) // most_stills) + 1
        return (
            frame
            for number, frame in enumerate(with_progress(source))
            if not (frame.still and number % stride)
        )

    if not (out / LABELS_FILE).exists():
        label_drives(sources, out, settings, fps, args.also, watched)
    labels = read_labels(out)
    if len(labels) < LEAST_FRAMES:
        raise NothingToLearn(
            f"{name_all(sources)}: too short to learn from: only {len(labels)} different frames show a sure "
            f"lane, and {LEAST_FRAMES} are needed; give a minute or more of driving on marked roads"
        )
    for problem in dict.fromkeys(problem for source in sources for problem in source.problems):
        print(f"warning: {problem}", file=sys.stderr)
    (out / TERMS_FILE).write_text("The footage given to adapt, model-labelled.\n", encoding="utf-8")
    return DataSet(out, *hold_back(labels), _SHARES["labels"])


def _render(out: Path, steps: int, seed: int) -> DataSet:
    if not out.exists():
        write_simulated(out, min(max(steps // 2, 10), 2000), seed, NIGHT_SHARE, street_share=0.3)
    return DataSet(out, *hold_back(read_labels(out)), _SHARES["simulated"])


def _verdict(scores: Sequence[tuple[str, Comparison]], better: bool, model: str, out: Path) -> str:
    names = ["your footage, by its model-made labels", "rendered roads", *(name for name, _ in scores[2:])]
    rows = ["Own lane found in held-back frames:"] + [
        f"  {name}: {score.before} of {score.frames} before, {score.after} after"
        for name, (_, score) in zip(names, scores, strict=True)
    ]
    if better:
        return "\n".join([*rows, f"The new model is better. Use it with --model {out}"])
    if any(score.worse for _, score in scores):
        cause = "it finds fewer lanes than before"
    elif scores[0][1].before == scores[0][1].frames:
        cause = "the old one already finds every lane that could be labelled"
    else:
        cause = f"any gain is within chance; look at {out / 'labels' / SHEET_FILE}, and give more footage"
    return "\n".join([*rows, f"The new model is no better: {cause}. Keep using {model}."])


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training adapt", description=__doc__)
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="a new folder for the model, which --model takes",
    )
    add(
        "--data",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="labelled sets that it must not forget",
    )
    add("--minutes", type=float, default=5.0, metavar="N", help="the most footage to label (default: 5)")
    add("--steps", type=int, default=900, metavar="N", help="of training (default: 900)")
    add("--learning-rate", type=float, default=3e-4, metavar="N", help="(default: 0.0003)")
    add("--seed", type=int, default=0)
    add_drive_options(parser, FPS)
    add_pipeline_options(parser)
    return guarded(adapt, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
