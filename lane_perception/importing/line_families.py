"""The families whose outputs are lines. Each function gives a recipe, or None for outputs of another kind.

Levels, crops and anchors are those of the authors' own evaluation. Outputs are known by their shapes, as
exports name and order them differently; names only settle a tie.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lane_perception.errors import InputError
from lane_perception.importing.graph import Pick
from lane_perception.importing.recipe import IMAGENET, UNIT, Evidence, Feeding, Output, Recipe

HORIZONS = {"tusimple": 0.35, "culane": 0.47}
"""Where the horizon lies in each data set's frames, as a share of their height."""
_MOST_LINES = 12

_LSTR_FEEDING = Feeding("bgr", (104.014, 114.034, 119.917), (73.603, 69.891, 70.915))
_UFLD_ROWS = {"tusimple": (56, 64, 284), "culane": (18, 121, 287)}
"""How many anchors there are, the first and the last, in a picture of 288 rows."""


class _Hybrid(NamedTuple):
    anchors: tuple[int, int]
    """How many rows and columns."""
    first_row: float
    last_row: float
    trained_top: float
    least_rows: float
    reach: int


_UFLD2 = {
    "tusimple": _Hybrid((56, 41), 160 / 720, 710 / 720, 0.2, 0.25, 14),
    "culane": _Hybrid((72, 81), 0.42, 1.0, 0.4, 0.5, 1),
    "curvelanes": _Hybrid((72, 41), 0.4, 1.0, 0.2, 0.25, 1),
}
_CLRNET = {
    "culane": (270 / 590, 4),
    "tusimple": (160 / 720, 5),
    "llamas": (300 / 717, 4),
    "curvelanes": (4 / 9, 12),
}
"""The top crop, and the most lines."""
_CLRNET_ROWS = 72
DATA_SETS = tuple(sorted(_CLRNET))


def lstr(evidence: Evidence) -> Recipe | None:
    # The last decoder layer comes first; any that follow are for training.
    tables = sorted(_of_rank(evidence, 2), key=lambda out: (not out.called("^pred_"), out.called("aux")))
    curves = next((out for out in tables if out.shape[1] == 8), None)
    classes = next((out for out in tables if curves and out.shape in _class_shapes(curves)), None)
    if not (curves and classes):
        return None
    wide = evidence.size[0] > 2.5 * evidence.size[1]
    data = evidence.data_set(DATA_SETS) or ("culane" if wide else "tusimple")
    picks = (classes.pick(), curves.pick())
    return Recipe(
        picks, "curves", {"threshold": 0.5}, _LSTR_FEEDING, horizon=HORIZONS.get(data), trained_on=data
    )


def ufld(evidence: Evidence) -> Recipe | None:
    grids = _grids(evidence)
    if len(grids) != 1 or grids[0].shape[0] <= max(grids[0].shape[1], _MOST_LINES):
        return None
    if evidence.size[0] >= evidence.size[1] and _is_picture_shaped(grids[0], evidence.size):
        return None
    count = grids[0].shape[1]
    data = _by_anchors(
        evidence, {name: rows[0] == count for name, rows in _UFLD_ROWS.items()}, f"{count} rows"
    )
    rows = np.linspace(*_UFLD_ROWS[data][1:], count)
    options = {"threshold": 0.5, "rows": (rows / 288).round(5).tolist()}
    picks = (grids[0].pick(),)
    return Recipe(picks, "row_anchors", options, IMAGENET, horizon=HORIZONS.get(data), trained_on=data)


def ufld2(evidence: Evidence) -> Recipe | None:
    grids = _grids(evidence)
    cells, presence = [out for out in grids if out.shape[0] > 2], [out for out in grids if out.shape[0] == 2]
    if len(cells) != 2 or sorted(out.shape[1:] for out in cells) != sorted(out.shape[1:] for out in presence):
        return None
    known = [hybrid.anchors for hybrid in _UFLD2.values()]
    if cells[0].called("col") or (not cells[0].called("row") and _anchors(cells[::-1]) in known):
        cells.reverse()
    if presence[0].called("col") or _anchors(presence) != _anchors(cells):
        presence.reverse()
    fits = {name: hybrid.anchors == _anchors(cells) for name, hybrid in _UFLD2.items()}
    data = _by_anchors(evidence, fits, "{} rows and {} columns".format(*_anchors(cells)))
    options = {"threshold": 0.5, **_UFLD2[data]._asdict()}
    del options["anchors"]
    picks, top = tuple(out.pick() for out in (*cells, *presence)), _UFLD2[data].trained_top
    return Recipe(
        picks, "hybrid_anchors", options, IMAGENET, top, horizon=HORIZONS.get(data), trained_on=data
    )


def clrnet(evidence: Evidence) -> Recipe | None:
    stages = [out for out in _of_rank(evidence, 2) if out.shape[1] == 6 + _CLRNET_ROWS]
    picks = (stages[-1].pick(),) if stages else _clrernet(evidence)
    if not picks:
        return None
    data = evidence.data_set(DATA_SETS) or "culane"
    top, most = _CLRNET[data]
    options = {"threshold": 0.4 if stages else 0.41, "max_lines": most}
    feeding = UNIT._replace(channels="bgr")
    return Recipe(picks, "line_anchors", options, feeding, top, horizon=HORIZONS.get(data), trained_on=data)


def _clrernet(evidence: Evidence) -> tuple[Pick, ...]:
    """Some exports keep only the proposals that score well, so there may be any number, or none."""

    def ending(side: int) -> list[Output]:
        return [out for out in evidence.outputs if out.values.ndim > 1 and out.values.shape[-1] == side]

    columns, anchors, logits = ending(_CLRNET_ROWS), ending(3), ending(2)
    if not (columns and anchors):
        return ()
    count = columns[-1].values.size // _CLRNET_ROWS
    others = [out for out in evidence.outputs if out not in columns + anchors + logits]
    single = sorted(
        (out for out in others if out.values.size == count), key=lambda out: out.called("score|conf")
    )
    if anchors[-1].values.size != 3 * count or len(single) < (1 if logits else 2):
        return ()
    scores, lengths = (logits[-1], single[-1]) if logits else (single[-1], single[0])
    widths = ((scores, 2 if logits else 1), (anchors[-1], 3), (lengths, 1), (columns[-1], _CLRNET_ROWS))
    return tuple(Pick(out.name, (-1, width)) for out, width in widths)


def _of_rank(evidence: Evidence, rank: int) -> list[Output]:
    return [out for out in evidence.outputs if len(out.shape) == rank]


def _class_shapes(curves: Output) -> list[tuple[int, int]]:
    return [(curves.shape[0], classes) for classes in (2, 3)]


def _grids(evidence: Evidence) -> list[Output]:
    """Outputs of (cells, anchors, lines)."""
    return [out for out in _of_rank(evidence, 3) if out.shape[2] <= _MOST_LINES]


def _is_picture_shaped(output: Output, size: tuple[int, int]) -> bool:
    return abs(output.shape[0] * size[0] / (output.shape[1] * size[1]) - 1) < 0.1


def _anchors(pair: list[Output]) -> tuple[int, ...]:
    return tuple(out.shape[1] for out in pair)


def _by_anchors(evidence: Evidence, fits: dict[str, bool], anchors: str) -> str:
    """The data set, which says where the anchors lie; the graph gives only their number."""
    data = evidence.trained_on or next((name for name in fits if fits[name]), evidence.data_set(list(fits)))
    if data is None or data not in fits:
        raise InputError(f"where its {anchors} lie is unknown; give --trained-on {' or '.join(fits)}")
    return data
