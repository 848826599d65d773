"""The layer of ascent paths: traced in their tiles, handed over at the edges, and joined."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..compute.engine import Output
from ..density import ascent
from ..density.bins import Bins
from ..points.sample import Sample
from ..progress import Progress, Tick
from ..structures.graph import Chains, components
from ..tiling.binning import BinnedTiles, concatenate
from ..tiling.plan import Plan
from ..tiling.rasterize import MAX_ROUNDS, tile_field
from ..tiling.tiles import Tile
from .polylines import Polylines, cut, draw, simplify
from .schema import Layer, make_layer

# Paths that end within this many bandwidths of each other have reached one mode. Two modes of a
# smoothed density are hardly ever so close.
SAME_MODE = 0.25
# Bandwidths by which a drawn path may depart from its iterates; about the step field's own error.
PATH_TOLERANCE = 0.005
# Paths traced between two looks at Cancel.
_STEP = 4096


def paths_layer(binned: BinnedTiles, starts: Sample, trim: int, progress: Progress) -> Layer:
    """One path from each position, in their order. Paths that do not move are left out."""
    frame, h = binned.plan.frame, binned.plan.scales.bandwidth
    space = frame.to_space(starts.xy)
    kept = np.flatnonzero(binned.plan.kept.holds(space))
    number, space = _trace(binned, space[kept], trim, progress)
    offsets = np.flatnonzero(np.diff(number, prepend=-1, append=-1))
    tolerance = np.array([PATH_TOLERANCE * h])
    lines = simplify(Polylines(space, Chains(np.zeros_like(number), offsets)), tolerance)
    moves = lines.runs.total(lines.segment_lengths(frame)) > tolerance[0]
    lines, count = lines.take(moves[lines.runs.owner]), starts.count[kept][number[offsets[:-1]]]
    mode, peaks = _modes(lines.space[lines.runs.last], count[moves], SAME_MODE * h)

    lines, parent, _ = cut(frame, lines)
    lines, xy = draw(frame, lines, tolerance)
    peak_x, peak_y = frame.to_input(peaks)[mode[parent]].T
    fields = {
        "id": parent + 1,
        "mode": mode[parent] + 1,
        "mode_x": peak_x,
        "mode_y": peak_y,
        "length_m": lines.runs.total(lines.segment_lengths(frame)),
        "n_points": count[moves][parent],
    }
    return make_layer("paths", xy, (lines.runs.offsets,), fields)


def _trace(
    binned: BinnedTiles, space: np.ndarray, trim: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The number of its path, and the place, of each vertex; path after path."""
    merges: dict[str, Any] = {"legs": concatenate}
    going, numbers, places = np.arange(len(space)), [np.arange(0)], [space[:0]]
    for _ in range(MAX_ROUNDS):
        shares = binned.plan.tiling.assign(space)
        jobs = [binned.job(tile, going[at], xy, trim) for tile, at, xy in shares if tile in binned]
        if not jobs:
            break
        found = binned.engine.gather(_trace_in_tile, jobs, merges, progress)["legs"]
        number, place, leaves = map(np.concatenate, zip(*binned.engine.fetch(found[0])))
        numbers.append(number[~leaves])
        places.append(place[~leaves])
        going, space, trim = number[leaves], place[leaves], 0
    number = np.concatenate(numbers)
    order = np.argsort(number, kind="stable")
    return number[order], np.concatenate(places)[order]


def _trace_in_tile(
    plan: Plan,
    tile: Tile,
    interior: Bins | None,
    halo: Bins | None,
    numbers: np.ndarray,
    starts: np.ndarray,
    trim: int,
    tick: Tick,
) -> Iterator[Output]:
    """Each path up to its first vertex out of bounds, which is marked as where it leaves."""
    # On a flat crest, rounding in float32 would move the mode from one machine to the next.
    steps, bounds = (
        tile_field(plan, tile, interior, halo, np.float64),
        plan.tiling.path_bounds(tile),
    )
    for first in range(0, len(starts), _STEP):
        xy, offsets = ascent.paths(steps, starts[first : first + _STEP], trim, plan.backend)
        owner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        outside = np.asarray(((xy < bounds[:2]) | (xy > bounds[2:])).any(axis=1))
        before = np.cumsum(outside, dtype=np.int64) - outside.astype(np.int64)
        keep = before == before[offsets[:-1]][owner]
        space = plan.frame.from_chart(tile[0], xy[keep])
        yield "legs", 0, [(numbers[first + owner[keep]], space, outside[keep])]


def _modes(ends: np.ndarray, count: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The mode of each path, numbered from the most visited, and the place of each mode."""
    if len(ends) == 0:
        return np.zeros(0, dtype=np.int64), ends
    # Thousands of paths share an end, so pairs are sought among the distinct ends only.
    cells, cell = np.unique(np.rint(ends * (4 / radius)), axis=0, return_inverse=True)
    pairs = cKDTree(cells).query_pairs(4, output_type="ndarray")
    label = components(len(cells), pairs)[cell.ravel()]
    visits = np.bincount(label, count)
    peaks = np.column_stack([np.bincount(label, count * axis) / visits for axis in ends.T])
    order = np.argsort(-visits, kind="stable")
    return np.argsort(order)[label], peaks[order]
