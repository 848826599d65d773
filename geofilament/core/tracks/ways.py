"""Where a vehicle went between two fixes that the network does not join."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compute.background import side_by_side
from ..progress import Tick
from ..structures.arrays import direction, firsts, ranges
from ..structures.graph import Graph
from .cells import SparseRaster
from .cutting import Tracks

# Units. The side of a cell of the cost surface.
CELL = 0.7
# The cost of a unit of ground with no sign of a road, and the least that signs bring it down to.
# A known road costs 1.
BARE, LIKELY = 4.5, 1.15
# Units. The way of a step that is in doubt by this much is half believed.
DOUBT = 1.0
# The weight, in fixes for each cell, of a step that is believed.
STEP_WEIGHT = 0.3
# Ways are sought on grids with one of these numbers of columns, about this many units apart.
COLUMNS, COLUMN_SPACING = (4, 6, 9, 14, 20, 30), 1.6
# Rows are this many times closer than columns, and a way may cross this many from column to column.
ROWS_PER_COLUMN, STEEPEST = 2, 4
# Units between the samples of a way.
SAMPLE_SPACING = 0.7
# Grid nodes worked on at a time.
BATCH = 1 << 19


class Ways(NamedTuple):
    """Close samples along each step's way, its first fix included and its last not."""

    z: np.ndarray
    step: np.ndarray


def cost_surface(roads: Graph, tracks: Tracks, steps: np.ndarray) -> SparseRaster:
    """The cost of driving a unit anywhere, from the roads, and from these steps and their fixes."""
    signs, mass = _signs(tracks, steps)
    start, end = roads.z[roads.edges].T
    known = sample_segments(start, end, CELL / 2)[1]
    surface = SparseRaster(np.append(signs, known), np.append(mass, np.zeros(len(known))), CELL)
    surface.values = LIKELY + (BARE - LIKELY) / (1 + surface.values)
    surface.values[surface.index(known)] = 1
    return surface


def _signs(tracks: Tracks, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places where a road is likely, and the weight of each against that of a fix."""
    fixes = tracks.z[np.flatnonzero(np.bincount(np.append(steps, steps + 1)))]
    unsure = _doubt(tracks)[steps] / DOUBT
    steps, unsure = steps[unsure < 2], unsure[unsure < 2]
    owner, chords = sample_segments(tracks.z[steps], tracks.z[steps + 1], CELL)
    belief = STEP_WEIGHT / (1 + unsure**4)
    return np.append(fixes, chords), np.append(np.ones(len(fixes)), belief[owner])


def _doubt(tracks: Tracks) -> np.ndarray:
    """(n - 1,): units by which the way may stray from each step, going by the turns at its ends."""
    step, joined = np.diff(tracks.z), tracks.joined
    length, both = np.abs(step), joined[1:] & joined[:-1]
    turn = np.abs(np.angle(step[1:] * np.conj(step[:-1])))
    # The curvature of the arc through three fixes; where a track ends, as if it turned 45 degrees.
    bend = 2 * turn / np.maximum(length[1:] + length[:-1], 1e-9)
    unknown = np.pi / 4 / np.maximum(length, 1e-9)
    before = np.append(unknown[0], np.where(both, bend, unknown[1:]))
    after = np.append(np.where(both, bend, unknown[:-1]), unknown[-1])
    return np.asarray(np.sqrt(before * after) * length**2 / 8)


def sample_segments(start: np.ndarray, end: np.ndarray, spacing: float) -> tuple[np.ndarray, ...]:
    """Each sample's segment and its place. A segment's start is sampled, and its end is not."""
    sizes = np.maximum(np.ceil(np.abs(end - start) / spacing), 1).astype(np.int64)
    owner, rank = ranges(sizes)
    return owner, start[owner] + rank * ((end - start) / sizes)[owner]


def cheapest_ways(
    surface: SparseRaster, start: np.ndarray, end: np.ndarray, tick: Tick, threads: int
) -> tuple[Ways, np.ndarray]:
    """The way from each start to its end, and its cost."""
    wanted = np.abs(end - start) / COLUMN_SPACING
    kind = np.minimum(np.searchsorted(COLUMNS, wanted), len(COLUMNS) - 1)
    batches = []
    for index, columns in enumerate(COLUMNS):
        chosen, size = np.flatnonzero(kind == index), BATCH // (ROWS_PER_COLUMN * columns**2)
        batches += [(chosen[k : k + size], columns) for k in range(0, len(chosen), size)]
    cost = np.zeros(len(start))

    def search(batch: tuple[np.ndarray, int], tick: Tick) -> tuple[np.ndarray, ...]:
        tick()
        steps, columns = batch
        z, cost[steps] = _search(surface, start[steps], end[steps], columns)
        return z[:, :-1].ravel(), z[:, 1:].ravel(), np.repeat(steps, columns)

    corners = side_by_side(search, batches, threads, tick)
    a, b, step = map(np.concatenate, zip(*corners))
    order = np.argsort(step, kind="stable")
    a, b, step = a[order], b[order], step[order]
    # Even samples along each way, whatever the length of its pieces.
    along = np.append(0, np.cumsum(np.abs(b - a)))
    begins = along[np.append(np.flatnonzero(firsts(step)), len(step))]
    owner, at = sample_segments(begins[:-1], begins[1:], SAMPLE_SPACING)
    on = np.minimum(np.searchsorted(along, at, side="right") - 1, len(a) - 1)
    return Ways(a[on] + direction(b[on] - a[on]) * (at - along[on]), owner), cost


def _search(
    surface: SparseRaster, start: np.ndarray, end: np.ndarray, columns: int
) -> tuple[np.ndarray, np.ndarray]:
    """Dynamic programming on a square grid along each step: (steps, columns + 1), and costs."""
    half, n = ROWS_PER_COLUMN * columns // 2, len(start)
    rows = np.arange(-half, half + 1) / ROWS_PER_COLUMN
    grid = (np.arange(columns + 1)[:, None] + 1j * rows) / columns
    # Only the nodes that a way can reach and return from are looked up.
    ends = np.minimum(np.arange(columns + 1), np.arange(columns, -1, -1))[:, None]
    inside = np.abs(rows) * ROWS_PER_COLUMN <= STEEPEST * ends
    ground = np.full((columns + 1, len(rows) + 2 * STEEPEST, n), 1e6, dtype=np.float32)
    ground[:, STEEPEST:-STEEPEST][inside] = surface.at(start + np.outer(grid[inside], end - start))
    shifts = np.arange(2 * STEEPEST + 1)
    lengths = (np.hypot(1, (shifts - STEEPEST) / ROWS_PER_COLUMN) / 2).astype(np.float32)
    total = np.full(ground.shape, np.inf, dtype=np.float32)
    total[0, half + STEEPEST] = 0
    for k in range(columns):
        here, best = ground[k + 1, STEEPEST:-STEEPEST], total[k + 1, STEEPEST:-STEEPEST]
        for shift, length in enumerate(lengths):
            came = slice(shift, shift + len(rows))
            np.minimum(best, total[k, came] + length * (ground[k, came] + here), out=best)
    row, steps = np.full((columns + 1, n), half), np.arange(n)
    for k in range(columns - 1, 0, -1):
        came, here = row[k + 1] + shifts[:, None], ground[k + 1, row[k + 1] + STEEPEST, steps]
        costs = total[k, came, steps] + lengths[:, None] * (ground[k, came, steps] + here)
        row[k] = row[k + 1] + costs.argmin(axis=0) - STEEPEST
    z = start + grid[np.arange(columns + 1)[:, None], row] * (end - start)
    # Rows are coarse, so the corners between them are eased.
    z[1:-1] = (z[:-2] + 2 * z[1:-1] + z[2:]) / 4
    return z.T, total[-1, half + STEEPEST] * np.abs(end - start) / columns
