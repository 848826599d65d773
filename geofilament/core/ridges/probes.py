"""A quick look at the points round a few of them, at one bandwidth and with no lines drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..structures.arrays import ranges
from ..structures.cell_index import SPARSEST
from . import heaps
from .alignment import Alignment
from .counts import BLUR, LINE
from .evidence import LEEWAY, significance
from .net import TINY
from .pattern import Pattern

# Points that are looked round. Means over so many are good to a few per cent.
PROBES = 1500

# Bandwidths that each sees in every direction: past its line's flanks.
RADIUS = 5

# Standard errors. The best of a probe's strips seldom reaches this by chance.
CHANCE = 1.8

# Faint probes that are taken to lie on no line before any is seen, since a few prove nothing.
PRIOR = 30


class Probes(NamedTuple):
    """For each probe, the straight strip at or next to it that has the most evidence.

    Levels are in observations per bandwidth of length, without the probe's own cell: on the halves
    of the strip `ahead` and `behind`, and on its flanks. `own` is what that cell adds to the strip.
    """

    evidence: np.ndarray
    ahead: np.ndarray
    behind: np.ndarray
    left: np.ndarray
    right: np.ndarray
    own: np.ndarray
    neighbours: np.ndarray

    @property
    def crest(self) -> np.ndarray:
        return np.asarray((self.ahead + self.behind) / 2 + self.own)

    @property
    def flanks(self) -> np.ndarray:
        """The mean of the two, as a share of the crest."""
        return np.asarray((self.left + self.right) / 2 / self.crest)

    @property
    def background(self) -> float:
        return float(np.minimum(np.maximum(self.left, self.right) / self.crest, 1).mean())

    @property
    def clumping(self) -> float:
        # Half of the strip holds about two points for each unit of its level.
        total, poisson = self.ahead + self.behind, 1 / 2
        excess = ((self.ahead - self.behind) ** 2 - poisson * total / 2) / (total + poisson) ** 2
        return max(float(excess.mean()), 0.0)


def measure(
    xy: np.ndarray, weight: np.ndarray | None, bandwidth: float, rows: Alignment
) -> Pattern:
    """The pattern of distinct positions (n, 2) in no order."""
    seen = [look(xy, weight, bandwidth * 2**octave) for octave in range(3)]
    in_heaps, in_rows = heaps.share_in_heaps(xy, bandwidth), rows.of_layer(bandwidth)
    return replace(pattern(seen, rows, bandwidth), in_heaps=in_heaps, in_rows=in_rows)


def pattern(seen: Sequence[Probes], rows: Alignment, bandwidth: float) -> Pattern:
    """From the same probes at a bandwidth, and at up to two octaves above it."""
    # Well below a rate of a half, most points that look faint are only thinned.
    faint = (seen[0].ahead + seen[0].behind) / 2 < min(2 * rows.rate, 1)
    on_line = np.any([look.evidence > CHANCE for look in seen], axis=0)
    share = np.count_nonzero(faint & on_line) / (np.count_nonzero(faint) + PRIOR)
    # A line's own scatter reaches its flanks only at the finer of two bandwidths.
    found = Pattern(min(look.background for look in seen[:2]), seen[0].clumping)
    # A stray beside a dense line passes for a point on it, but lies in no row with other strays.
    # Among clumps there is no telling, as a point's neighbours are those of its own clump.
    strays = found.independence > 1 / 2 and not rows.shows_faint_lines(bandwidth)
    return found if strays else replace(found, faint_lines=share)


def look(xy: np.ndarray, weight: np.ndarray | None, bandwidth: float) -> Probes:
    """Look round the first PROBES of the positions (n, 2), which are in no order."""
    offsets, strips = _strips()
    centres, which, cell, width = _cells(xy / bandwidth)
    block = 64  # probes in one product: a larger one wakes BLAS's threads, which then spin idly
    centres = np.pad(centres, (0, -len(centres) % block), mode="edge")
    counts = _around(centres, cell, weight, width, offsets)
    if weight is not None:  # a few heavy points are few observations
        squares = _around(centres, cell, weight**2, width, offsets)
        counts *= counts.sum(axis=0) / (squares.sum(axis=0) + TINY)
    levels = np.empty((*strips.shape[:2], len(centres)), dtype=np.float32)
    given, out = (v.reshape(*v.shape[:-1], -1, block).swapaxes(-2, -3) for v in (counts, levels))
    np.matmul(strips[:, None], given.astype(np.float32), out=out)
    ahead, behind, left, right = levels
    crest = (ahead + behind) / 2
    evidence = significance(
        np.minimum(crest, LEEWAY * np.minimum(ahead, behind)), np.maximum(left, right)
    )
    # Where no strip has any evidence, the densest is taken.
    best = (evidence + crest / PROBES).argmax(axis=0), np.arange(len(centres))
    own = counts[len(offsets) // 2] / RADIUS + TINY
    values = evidence[best], *(level[best] for level in levels), own, counts.sum(axis=0)
    return Probes(*(value[which] for value in values))


def _cells(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The cells with probes, which of them each probe is in, every position's cell, and a row's
    length. Cells are numbered row by row, with a margin.
    """
    limit = np.iinfo(np.int32).max // 2
    col, row = (np.floor(np.clip(axis, -limit, limit)).astype(np.int64) for axis in xy.T)
    width = int(np.ptp(col)) + 2 * RADIUS + 1
    cell = (row - (row.min() - RADIUS)) * width + col - (col.min() - RADIUS)
    centres, which = np.unique(cell[:PROBES], return_inverse=True)
    return centres, which, cell, width


def _around(
    centres: np.ndarray,
    cell: np.ndarray,
    weight: np.ndarray | None,
    width: int,
    offsets: np.ndarray,
) -> np.ndarray:
    """The weight in the cell at each offset from each centre: (offsets, centres)."""
    across, up = offsets.real.astype(np.int64), offsets.imag.astype(np.int64)
    size = cell.max() + RADIUS * (width + 1) + 1
    if size <= SPARSEST * len(cell):
        return np.bincount(cell, weight, size).take(centres + (up * width + across)[:, None])
    # Too many cells for a table. Those in use are sorted, and each row of a window is one run.
    if weight is None:
        used, total = np.unique(cell, return_counts=True)
    else:
        used, cell = np.unique(cell, return_inverse=True)
        total = np.bincount(cell, weight)
    side = 2 * RADIUS + 1
    left = (np.arange(-RADIUS, RADIUS + 1)[:, None] * width + centres - RADIUS).ravel()
    first = np.searchsorted(used, left)
    run, rank = ranges(np.searchsorted(used, left + side) - first)
    windows = np.zeros((len(left), side))
    windows[run, used[first[run] + rank] - left[run]] = total[first[run] + rank]
    return windows.reshape(side, -1, side)[up + RADIUS, :, across + RADIUS]


@cache
def _strips() -> tuple[np.ndarray, np.ndarray]:
    """The cells round a probe, as complex offsets, and weights (4, strips, cells) for levels."""
    steps = np.arange(-RADIUS, RADIUS + 1)
    cells = (steps + 1j * steps[:, None]).ravel()
    cells = cells[np.abs(cells) < RADIUS + 1 / 2]
    # From one direction to the next, the tip of a strip moves by about a cell.
    turned = cells * np.exp(-1j * np.linspace(0, np.pi, 2 * RADIUS + 2, endpoint=False))[:, None]
    place = np.vstack([turned + 1j * shift for shift in (-1, 0, 1)])
    # The cells have already blurred the points by a third of the kernel's variance.
    middle, left, right = (np.exp(-((place.imag - v) ** 2) * 3 / 4) for v in (0, BLUR, -BLUR))
    halves = [middle * np.clip(way * place.real, 0, 1) for way in (1, -1)]
    weights = np.array([*halves, left, right]) * (cells != 0)
    weights *= LINE / weights.sum(axis=-1, keepdims=True)
    return cells, weights.astype("f4")
