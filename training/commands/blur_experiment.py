"""Score detectors on sharp and blurred frames: alone, behind the deblurring front end, and retrained on blur.

Scores are the data set's own headline metric, in per cent. PSNR and SSIM are at each detector's input size.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from tqdm import tqdm

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.detection.preprocess import resize
from lane_perception.enhancement.blur_gate import is_blurred
from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import Label, picture_of, read_labels
from lane_perception.evaluation.scoring import ScoredFrame, default_metric, score_frame, summarise
from lane_perception.evaluation.track.targets import Figure, as_table
from lane_perception.frame import Frame
from lane_perception.settings import Settings
from lane_perception.sight import ImageStage
from lane_perception.sources.pictures import read_picture
from training.commands.ending import guarded
from training.data.derived import frame_rng
from training.data.shake import PATHS, shaken
from training.methods.lane_gan.quality import psnr, ssim

_TARGETS: dict[str, dict[str, float]] = {
    "points that the front end costs sharp frames": {"at_most": 0.3},
    "shake: % of the loss won back": {"at_least": 50},
    "shake: dB gained": {"at_least": 1.5},
    "straight: dB gained": {"at_least": 0},
    "sharp: % treated by auto": {"at_most": 5},
    "shake: % treated by auto": {"at_least": 90},
}


def measure(
    labels: Sequence[Label], settings: Settings, retrained: str | None, seed: int
) -> dict[str, float | None]:
    """One detector's column of the table."""
    alone = replace(settings, deblur="off")
    stages = {"alone": ImageStage(alone), "front end": ImageStage(replace(settings, deblur="on"))}
    if retrained:
        stages["retrained"] = ImageStage(replace(alone, model=retrained))
    metric = default_metric(labels)
    frames: dict[str, list[ScoredFrame]] = defaultdict(list)
    samples: dict[str, list[float]] = defaultdict(list)
    for label in tqdm(labels, settings.model, unit="frame", disable=None, leave=False):
        sharp = read_picture(picture_of(label))
        blurred = {path: shaken(frame_rng(seed, label.name), sharp, path=path) for path in PATHS}
        for kind, image in {"sharp": sharp, **blurred}.items():
            sights = {name: stage.process(Frame(image, still=True)) for name, stage in stages.items()}
            for name, sight in sights.items():
                scored = score_frame(label, sight.detection, (image.shape[1], image.shape[0]), metric)
                frames[f"{kind}: {name}"].append(scored)
            samples[f"{kind}: % treated by auto"].append(100.0 * is_blurred(image))
            restored = sights["front end"].restored
            if kind in blurred and restored is not None:
                size = (restored.shape[1], restored.shape[0])
                truth = resize(sharp, size)
                for name, picture in (("blurred", resize(image, size)), ("restored", restored)):
                    samples[f"{kind}: PSNR {name}, dB"].append(psnr(picture, truth))
                    samples[f"{kind}: SSIM {name}, %"].append(100 * ssim(picture, truth))
    scores = {name: 100 * next(iter(summarise(row, metric).values()), 0.0) for name, row in frames.items()}
    return _with_differences(scores | {name: fmean(row) for name, row in samples.items()})


def _with_differences(means: dict[str, float]) -> dict[str, float | None]:
    column: dict[str, float | None] = dict(means)
    column["points that the front end costs sharp frames"] = means["sharp: alone"] - means["sharp: front end"]
    for path in PATHS:
        loss = means["sharp: alone"] - means[f"{path}: alone"]
        won = means[f"{path}: front end"] - means[f"{path}: alone"]
        column[f"{path}: % of the loss won back"] = 100 * won / loss if loss > 0 else None
        before, after = (means.get(f"{path}: PSNR {name}, dB", 0.0) for name in ("blurred", "restored"))
        column[f"{path}: dB gained"] = after - before
    return column


def _compare(args: argparse.Namespace) -> None:
    settings = settings_from(args)
    models = args.models or [settings.model]
    if args.retrained and len(args.retrained) != len(models):
        raise InputError("--retrained needs one model for each of --models")
    labels = read_labels(args.data)
    columns = {
        model: measure(labels, replace(settings, model=model), retrained, abs(args.seed))
        for model, retrained in zip(models, args.retrained or [None] * len(models), strict=True)
    }
    figures = []
    for name in columns[models[0]]:
        target = _TARGETS.get(name, {})
        values = {model: column[name] for model, column in columns.items()}
        figures.append(Figure(name, values, target.get("at_least"), target.get("at_most")))
    print(f"{len(labels)} frames, metric {default_metric(labels)}\n{as_table(figures)}")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training blur-experiment", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="a sharp data set, or its label file")
    add("--models", nargs="+", metavar="MODEL", help="a column for each (default: --model)")
    add("--retrained", nargs="+", metavar="MODEL", help="each of --models again, trained with --set blur=...")
    add("--seed", type=int, default=0)
    add_pipeline_options(parser)
    return guarded(_compare, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
