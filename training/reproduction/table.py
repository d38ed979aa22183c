"""A paper's table, and our figures printed under the published ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

Scores = dict[str, float]
DATA_SETS = {"tusimple": "TuSimple", "culane": "CULane", "kitti": "KITTI road"}


class Column(NamedTuple):
    title: str
    key: str
    factor: float = 1.0
    """From our score to the unit that the paper prints."""
    digits: int = 4


class Row(NamedTuple):
    key: str
    """Names the experiment. Rows of several tables may share one."""
    title: str
    published: str = ""
    """The figures as the paper prints them, parted by spaces; `-` or nothing where it has none."""


@dataclass(frozen=True)
class Table:
    title: str
    data: str
    """The data set that the published figures are of."""
    columns: Sequence[Column]
    rows: Sequence[Row]
    compared: tuple[str, str] | None = None
    """The keys of the row with the paper's addition, and of the one that it should beat."""


def render(table: Table, seeds: Sequence[Mapping[str, Scores]]) -> str:
    """`seeds` holds each seed's scores by row. Rows and columns that were not measured are left out."""
    rows = [row for row in table.rows if all(row.key in scores for scores in seeds)]
    shown = [
        index
        for index, column in enumerate(table.columns)
        if any(column.key in seeds[0][row.key] for row in rows)
    ]
    if not shown:
        return ""
    lines = [[*names, *(cells[index] for index in shown)] for names, cells in _lines(table, rows, seeds)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([f"{DATA_SETS[table.data]}, {table.title}" if table.data else table.title, *body])


def _lines(
    table: Table, rows: Sequence[Row], seeds: Sequence[Mapping[str, Scores]]
) -> Iterator[tuple[tuple[str, str], list[str]]]:
    def values(key: str, column: Column) -> list[float]:
        return [column.factor * scores[key][column.key] for scores in seeds if column.key in scores[key]]

    yield ("", ""), [column.title for column in table.columns]
    for row in rows:
        yield (
            (f"{row.title} [{row.key}]", "ours"),
            [_spread(values(row.key, c), c.digits) for c in table.columns],
        )
        if row.published:
            yield ("", "paper"), row.published.split() + ["-"] * len(table.columns)
    if table.compared and set(table.compared) <= {row.key for row in rows}:
        better, base = table.compared
        gains = (
            [a - b for a, b in zip(values(better, c), values(base, c), strict=False)] for c in table.columns
        )
        cells = [_spread(gain, column.digits, "+") for gain, column in zip(gains, table.columns, strict=True)]
        yield (f"{better} less {base}", "ours"), cells


def _spread(values: Sequence[float], digits: int, sign: str = "") -> str:
    if not values:
        return "-"
    mean = f"{fmean(values):{sign}.{digits}f}"
    return f"{mean} +-{stdev(values):.{digits}f}" if len(values) > 1 else mean
