"""What the warning must achieve, and the table that says whether it did."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

EARLIEST, LATEST = 0.75, -0.2
"""Metres from the tyre to the marking's inner side, between which a drift must be warned of."""
GIVE_UP = -0.35
"""A drift is driven no further than this."""
SETTLING = 2.0
"""Seconds that a drive has before a lane is expected."""


@dataclass(frozen=True)
class Figure:
    """One row of the table."""

    name: str
    values: Mapping[str, float | None]
    """By column; None where there was nothing to measure, which meets no target."""
    at_least: float | None = None
    at_most: float | None = None
    exempt: tuple[str, ...] = ()
    """Columns that the target is not meant for."""

    @property
    def met(self) -> bool:
        judged = [value for column, value in self.values.items() if column not in self.exempt]
        if self.at_least is not None:
            return all(value is not None and value >= self.at_least for value in judged)
        if self.at_most is not None:
            return all(value is not None and value <= self.at_most for value in judged)
        return True

    def to_dict(self) -> dict[str, object]:
        return {**vars(self), "met": self.met}


def warning_figures(gaps: Mapping[str, Sequence[float | None]]) -> list[Figure]:
    """From each column's drifts: where the tyre was when the warning came, or None if none did."""
    warned = {column: [gap for gap in row if gap is not None] for column, row in gaps.items()}
    return [
        Figure("drifts", {column: len(row) for column, row in gaps.items()}),
        Figure(
            "drifts with no warning", {c: len(gaps[c]) - len(row) for c, row in warned.items()}, at_most=0
        ),
        Figure(
            "earliest warning, m", {c: max(row, default=None) for c, row in warned.items()}, at_most=EARLIEST
        ),
        Figure(
            "latest warning, m", {c: min(row, default=None) for c, row in warned.items()}, at_least=LATEST
        ),
    ]


def as_table(figures: Sequence[Figure]) -> str:
    """Values that their row's target is not meant for stand in brackets."""
    columns = list(figures[0].values)
    rows = [["", *columns, "target", ""]]
    for figure in figures:
        cells = [_cell(figure.values[column], column in figure.exempt) for column in columns]
        bounds = ((">=", figure.at_least), ("<=", figure.at_most))
        target = "".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        rows.append([figure.name, *cells, target, target and ("met" if figure.met else "MISSED")])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    )


def _cell(value: float | None, exempt: bool) -> str:
    text = "-" if value is None else str(value) if isinstance(value, int) else f"{value:.2f}"
    return f"({text})" if exempt else text
