"""Make a tracer's scores mean something: of its lines scored 0.9, nine in ten are real.

The scores are fitted on the held-out frames, and a copy of the model with the new card is written. The table
is from frames that the fit did not see: each half of them is scored by a fit on the other half.
"""

from __future__ import annotations

import argparse
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from lane_perception.arrays import Array
from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.files.atomic import atomic_folder
from lane_perception.inference.card import CARD_FILE, INT8_FILE, NETWORK_FILE
from lane_perception.pixels.packed import as_pixels
from training import WEIGHTS_FILE
from training.commands.ending import guarded
from training.data.pool import DataSet, open_data
from training.engine.verdicts import held_out_views, verdicts

THRESHOLD = 0.3
"""Below a half, as a missed line costs more than a false one, which the paint and time weed out."""
BINS = (0.0, 0.5, 0.7, 0.85, 0.95, 1.0)
_LEAST_LINES = 50


def _candidates(detector: Detector, data: DataSet) -> Array:
    """A row for each line: its frame's number, whether it is real, and the terms that `odds` weighs."""
    detector.threshold = 1e-6
    rows = []
    for number, scene in held_out_views(data):
        outputs, by_term = detector.infer(detector.shrink(as_pixels(scene.image))), []
        for odds in ([0, 1, 0], [0, 0, 1]):  # each makes the score tell one term
            detector.card.options["odds"] = odds
            by_term.append(detector.decode(outputs, scene.size).lines)
        judged = verdicts(scene, [line.points for line in by_term[0]])
        for real, *lines in zip(judged, *by_term, strict=True):
            if real is not None:
                rows.append([number, real, 1.0, *(logit(line.score) for line in lines)])
    return np.array(rows, dtype=float).reshape(-1, 5)


def fit_odds(terms: Array, real: Array, weights: Array | float = 1.0) -> Array:
    """Logistic regression, with just enough of a pull to zero to keep a perfect model's odds finite."""

    def loss(odds: Array) -> float:
        sums = terms @ odds
        return float(np.sum(weights * (np.logaddexp(0, sums) - real * sums)) + 0.01 * odds @ odds)

    return np.asarray(minimize(loss, np.zeros(terms.shape[1])).x)


def _reliability(candidates: Array, weights: Array) -> list[dict[str, float]]:
    odd, real, terms = candidates[:, 0] % 2 == 1, candidates[:, 1], candidates[:, 2:]
    scores = np.empty(len(real))
    for half in (odd, ~odd):
        scores[half] = expit(terms[half] @ fit_odds(terms[~half], real[~half], weights[~half]))
    return [
        {
            "lines": int(chosen.sum()),
            "score": round(scores[chosen].mean(), 3),
            "real": round(real[chosen].mean(), 3),
        }
        for low, high in pairwise(BINS)
        if (chosen := (scores > low) & (scores <= high)).any()
    ]


def _run(args: argparse.Namespace) -> None:
    if args.out.is_dir() and any(args.out.iterdir()):
        raise InputError(f"{args.out}: is not empty; choose another --out")
    detector = Detector(str(args.model.resolve()), threads=1)
    card = replace(detector.card, options=dict(detector.card.options))
    if card.decoder != "traces":
        raise InputError(f"{args.model}: its decoder is {card.decoder}; only tracer's can be calibrated")
    by_set = [_candidates(detector, data) for data in open_data(args.data, None, args.hold_out)]
    candidates = np.vstack(by_set)
    if len(candidates) < _LEAST_LINES:
        raise InputError(f"the held-out frames give {len(candidates)} lines, and {_LEAST_LINES} are needed")
    # Each set counts the same, or a large and easy one would decide.
    weights = np.concatenate([np.full(len(rows), len(candidates) / max(len(rows), 1)) for rows in by_set])
    odds, table = fit_odds(candidates[:, 2:], candidates[:, 1], weights), _reliability(candidates, weights)
    card = replace(
        card,
        name=args.name or card.name,
        description=args.description or card.description,
        options=card.options | {"threshold": THRESHOLD, "odds": odds.round(3).tolist()},
        origin=card.origin | {"reliability": table},
    )
    with atomic_folder(args.out) as folder:
        for name in (NETWORK_FILE, INT8_FILE, WEIGHTS_FILE):
            if (args.model / name).exists():
                shutil.copyfile(args.model / name, folder / name)
        (folder / CARD_FILE).write_text(card.to_json(), encoding="utf-8")
    for row in table:
        print(f"{row['lines']:5} lines scored {row['score']:.2f} on average: {row['real']:.0%} are real")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m training calibrate", description=__doc__)
    add = parser.add_argument
    add("model", type=Path, metavar="DIR", help="the --out of a finished run")
    add("--data", type=Path, nargs="+", required=True, metavar="DIR")
    add("--hold-out", nargs="+", default=[], metavar="PATTERN", help="as given to training")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--name", help="for the new card")
    add("--description", help="for the new card")
    return guarded(_run, parser.parse_args(argv))


if __name__ == "__main__":
    sys.exit(main())
