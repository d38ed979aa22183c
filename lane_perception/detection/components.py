"""EL-GAN's two ways from a line map to polylines (Ghafoorian et al., section 4.1). Neither fits a curve."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import cv2
import numpy as np

from lane_perception.arrays import Array
from lane_perception.geometry.lines import ImageLine

MAX_LINES = 12


class _Run(NamedTuple):
    """Neighbouring cells of one row that are above the threshold. `stop` is past the last."""

    row: int
    start: int
    stop: int


def component_lines(
    chance: Array, size: tuple[int, int], threshold: float, min_length: float, split: bool
) -> tuple[ImageLine, ...]:
    """Each connected component of the binarised map is a line through its mean column on every row.

    That is `basic`. With `split` it is `basic++`: a component with several runs on a row is taken apart.
    """
    mask = (chance > threshold).astype(np.uint8)
    labels = cv2.connectedComponents(mask)[1]
    rows, edges = np.nonzero(np.diff(mask, axis=1, prepend=0, append=0))
    components: dict[int, dict[int, list[_Run]]] = defaultdict(lambda: defaultdict(list))
    for row, start, stop in zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        components[labels[row, start]][row].append(_Run(row, start, stop))
    chains: list[list[list[_Run]]] = []
    for by_row in components.values():
        upwards = list(by_row.values())[::-1]
        chains += _branches(upwards) if split else [upwards]
    chains = [chain for chain in chains if len(chain) > 1 and _extent(chain) >= min_length * len(chance)]
    chains.sort(key=_extent, reverse=True)
    return tuple(_polyline(chain, chance, size) for chain in chains[:MAX_LINES])


def _branches(upwards: list[list[_Run]]) -> list[list[list[_Run]]]:
    """Chains of one run a row. A branch ends where it meets another: the mean of both lies on neither."""
    chains: list[list[list[_Run]]] = []
    live: dict[_Run, list[list[_Run]]] = {}
    for runs in upwards:
        continued = {}
        for run in runs:
            below = [other for other in live if other.start <= run.stop and run.start <= other.stop]
            if len(below) == 1:
                chain = live.pop(below[0])
            else:
                chains.append(chain := [])
            chain.append([run])
            continued[run] = chain
        live = continued
    return chains


def _extent(chain: list[list[_Run]]) -> float:
    return float(np.hypot(len(chain), _mean_column(chain[0]) - _mean_column(chain[-1])))


def _mean_column(runs: list[_Run]) -> float:
    total = sum((run.start + run.stop - 1) / 2 * (run.stop - run.start) for run in runs)
    return total / sum(run.stop - run.start for run in runs)


def _polyline(chain: list[list[_Run]], chance: Array, size: tuple[int, int]) -> ImageLine:
    cells = np.array([(_mean_column(runs), runs[0].row) for runs in chain])
    # The line runs through the whole of its first and last rows, not only to their middles.
    cells = np.vstack([1.5 * cells[0] - 0.5 * cells[1], cells, 1.5 * cells[-1] - 0.5 * cells[-2]])
    pixels = np.clip((cells + 0.5) * size / chance.shape[::-1] - 0.5, 0, np.subtract(size, 1))
    pixels = pixels[np.append(True, np.diff(pixels[:, 1]) < 0)]
    peaks = [max(chance[run.row, run.start : run.stop].max() for run in runs) for runs in chain]
    return ImageLine(pixels, float(np.mean(peaks)))
