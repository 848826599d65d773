"""Events pooled into cells, at a ladder of scales. The same on a map and in three dimensions.

Earthquakes come in clumps of every size, so a count overstates the evidence. A cell's mass is the
root of its count: ground that is covered counts for more than a heap.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..structures.arrays import ranges

# From one scale to the next. A scale serves scatters within about a quarter of itself.
STEP = 1.5
# Scales across the catalogue at the coarsest: a fault that spans it is then eight patches long.
COARSEST = 24
# Rungs at most, which reach from a continent to a hundred metres.
MAX_SCALES = 20
# Cells at most. This bounds the time, and so sets the finest scale of a large catalogue.
MAX_CELLS = 25_000
# Cells along the side of a block. Every fault long enough to count passes through a few.
BLOCK = 5.0
# Occupied cells in a block through which a fault passes, at the least.
FEWEST_CELLS = 4
# Cells share a key only if they are this many cells apart.
_COLUMN = 2_097_143


@dataclass(frozen=True)
class EventCells:
    """The occupied cells of a lattice whose spacing is `scale`."""

    scale: float
    place: np.ndarray
    """(n, 2) or (n, 3): the mean of each cell's events."""
    weight: np.ndarray
    cell: np.ndarray
    """The cell that each event is in."""

    @property
    def work(self) -> float:
        """About how the time of a search grows with the cells, as only so many seeds are tried."""
        return float(np.sqrt(len(self.weight)))

    @cached_property
    def mass(self) -> np.ndarray:
        return np.asarray(np.minimum(self.weight, np.sqrt(self.weight)))

    @cached_property
    def peaks(self) -> np.ndarray:
        """The place of the heaviest cell in each block that is not bare, the heaviest first."""
        block = cell_of(self.place, BLOCK * self.scale)
        order = np.lexsort((-self.weight, block))
        heaviest = order[np.flatnonzero(np.diff(block[order], prepend=-1))]
        ranked = np.argsort(-np.bincount(block, self.mass), kind="stable")
        return np.asarray(self.place[heaviest[ranked[np.bincount(block)[ranked] >= FEWEST_CELLS]]])

    @cached_property
    def by_axis(self) -> np.ndarray:
        """The places with a row for each axis, which numpy works through faster."""
        return np.ascontiguousarray(self.place.T)

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.place, balanced_tree=False)

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        """The order of the cells on the map, column by column from the south, and their keys."""
        x, y = self.by_axis / self.scale
        key = np.floor(x) * _COLUMN + y
        order = np.argsort(key, kind="stable")
        return order, key[order]

    def in_strips(
        self, xy: np.ndarray, way: np.ndarray, length: float, width: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `near` within `length` scales, less most cells that are over `width` to the side of
        each `way`. That leaves under half of them."""
        (x, y), (dx, dy), (order, keys) = xy.T / self.scale, way.T, self._columns
        reach = length * np.abs(dx) + width * np.abs(dy)
        first = np.floor(x - reach)
        strip, column = ranges((np.floor(x + reach) - first + 1).astype(np.int64))
        slope = dy / np.where(np.abs(dx) < 1e-6, 1e-6, dx)
        middle = (column + (first + 0.5 - x)[strip]) * slope[strip]
        half = (width * np.hypot(1, slope) + np.abs(slope) / 2)[strip]
        key = column * _COLUMN + (first * _COLUMN + y)[strip]
        start, stop = (
            np.searchsorted(keys, key + np.clip(end, -length, length))
            for end in (middle - half, middle + half)
        )
        run, rank = ranges(stop - start)
        return strip[run], order[start[run] + rank]

    def near(self, places: np.ndarray, scales: float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a place and a cell within so many scales of it, as two arrays of indices."""
        pairs = cKDTree(places).sparse_distance_matrix(
            self.tree, scales * self.scale, output_type="ndarray"
        )
        return pairs["i"], pairs["j"]


def cell_of(places: np.ndarray, size: float) -> np.ndarray:
    """The number, from 0, of the occupied cell that each place is in."""
    index = np.floor(places / size).astype(np.int64)
    key = np.zeros(len(places), dtype=np.int64)
    for axis in index.T:
        key = key * _COLUMN + axis
    return np.asarray(np.unique(key, return_inverse=True)[1])


def pool(
    places: np.ndarray, weight: np.ndarray, scale: float, cell: np.ndarray | None = None
) -> EventCells:
    """The cells of `places` (n, d), whose weights are in typical weights."""
    cell = cell_of(places, scale) if cell is None else cell
    total = np.bincount(cell, weight)
    sums = [np.bincount(cell, weight * axis) for axis in places.T]
    return EventCells(scale, np.column_stack(sums) / total[:, None], total, cell)


def ladder(
    places: np.ndarray, weight: np.ndarray, finest: float, wanted: float = 0.0
) -> list[EventCells]:
    """Ever finer cells: down to `finest`, to MAX_CELLS, or to where the events stand alone.

    MAX_CELLS does not stop it short of a scale that is `wanted`.
    """
    rungs: list[EventCells] = []
    scale = width_of(places) / COARSEST
    while scale > finest and len(rungs) < MAX_SCALES:
        cells = pool(places, weight, scale)
        if len(cells.weight) > MAX_CELLS and not 0 < wanted <= scale:
            break
        rungs.append(cells)
        scale /= STEP
    while rungs and not len(rungs[-1].peaks):
        rungs.pop()
    return rungs


def width_of(places: np.ndarray) -> float:
    """The diameter of the circle round the mean that holds all but the farthest few places."""
    return 2 * float(np.quantile(np.linalg.norm(places - places.mean(axis=0), axis=1), 0.98))
