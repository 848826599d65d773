"""Thin a level set to its centre lines, for ``method="level-set"``."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.spatial import cKDTree

from ...progress import Tick, no_tick
from ...structures.graph import Graph, chains
from ...structures.raster import Raster
from .cells import Cells, cells_near, to_map

# Half-widths of the set. A dead end that is no longer comes from a bump in the outline.
WHISKER = 2.0

# Passes of a (1, 2, 1) average along each line: about 1.4 cells, enough to remove stair-steps.
SMOOTHING_PASSES = 4


def _removable() -> np.ndarray:
    """Guo and Hall's (1989) two tests, for each of the 256 patterns of neighbours."""
    x = (np.arange(256) >> np.arange(8)[:, None]) & 1 == 1
    side, corner = x[0::2], x[1::2]
    next_side = np.roll(side, -1, axis=0)
    one_group = (~side & (corner | next_side)).sum(axis=0) == 1
    thickness = np.minimum((side | corner).sum(axis=0), (corner | next_side).sum(axis=0))
    free = one_group & (thickness >= 2) & (thickness <= 3)
    return np.array(
        [free & ~((x[1] | x[2] | ~x[7]) & x[0]), free & ~((x[5] | x[6] | ~x[3]) & x[4])]
    )


def _neighbours(cells: Cells) -> np.ndarray:
    """Return the places of each cell's eight neighbours, -1 where there is none."""
    return np.column_stack([cells.find(cells.keys + s).astype(np.int32) for s in cells.steps])


def thin(neighbours: np.ndarray, tick: Tick = no_tick) -> np.ndarray:
    """Return which cells remain when the set is peeled down to a width of one cell."""
    alive = np.r_[np.ones(len(neighbours), bool), False]  # The last one answers for -1.
    tests = _removable()
    # Only a cell whose neighbourhood changed since a test last saw it can pass that test.
    changed = [np.flatnonzero((neighbours < 0).any(axis=1))] * 2
    while len(changed[0]) or len(changed[1]):
        for turn, removable in enumerate(tests):
            tick()
            cells = changed[turn][alive[changed[turn]]]
            pattern = np.packbits(alive[neighbours[cells]], axis=1, bitorder="little")[:, 0]
            gone = cells[removable[pattern]]
            alive[gone] = False
            changed[turn] = np.unique(neighbours[gone])
            changed[1 - turn] = np.union1d(changed[1 - turn], changed[turn])
    return alive[:-1]


def _links(skeleton: Cells) -> np.ndarray:
    """Join neighbouring cells, except where that would close a loop round no hole."""
    neighbours = _neighbours(skeleton)
    east, north_east, north, north_west, west = (neighbours[:, :5] >= 0).T
    wanted = [
        east & ~(north & north_east),
        north_east & ~(north | east),
        north,
        north_west & ~(north | west),
    ]
    cell, way = np.nonzero(np.column_stack(wanted))
    return np.column_stack([cell, neighbours[cell, way]])


def _without_whiskers(xy: np.ndarray, edges: np.ndarray, half_width: np.ndarray) -> np.ndarray:
    runs = chains(len(xy), edges)
    pairs = np.column_stack([runs.vertices[:-1], runs.vertices[1:]])
    pairs = np.delete(pairs, runs.last[:-1], axis=0)
    run = np.delete(runs.owner, runs.last)
    length = np.bincount(run, np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T))
    ends = runs.vertices[np.column_stack([runs.first, runs.last])]
    dead_end = (np.bincount(edges.ravel())[ends] == 1).any(axis=1)
    return pairs[~(dead_end & (length <= WHISKER * half_width[ends].max(axis=1)))[run]]


def _smoothed(xy: np.ndarray, edges: np.ndarray) -> np.ndarray:
    here, there = np.r_[edges, edges[:, ::-1]].T
    inner = np.bincount(here, minlength=len(xy))[:, None] == 2
    for _ in range(SMOOTHING_PASSES):
        beside = np.column_stack([np.bincount(here, z[there], len(xy)) for z in xy.T])
        xy = np.where(inner, xy / 2 + beside / 4, xy)
    return xy


def skeleton(
    raster: Raster, level: float, tick: Tick = no_tick
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return vertices (n, 2) in the raster's CRS, edges (m, 2), and the set's width at each vertex.

    The lines have the set's own holes and junctions. A round patch gives no line.
    """
    near = cells_near(raster, level, tick)
    inside = near.take(near.values > np.float32(level))
    neighbours = _neighbours(inside)
    thinned = inside.take(thin(neighbours, tick))
    at, edges = thinned.centres(thinned.keys), _links(thinned)
    if len(edges) == 0:
        return np.empty((0, 2)), edges, np.empty(0)
    rim = inside.centres(inside.keys[(neighbours[:, ::2] < 0).any(axis=1)])
    half_width = cKDTree(rim).query(at)[0] + 0.5
    edges = _without_whiskers(at, edges, half_width)
    used, edges = np.unique(edges.ravel(), return_inverse=True)
    edges = edges.reshape(-1, 2)
    width = 2 * half_width[used] * raster.geotransform[1]
    return to_map(raster, _smoothed(at[used], edges)), edges, width


def centre_lines(
    raster: Raster,
    level: float,
    bandwidth: float,
    points: Iterable[tuple[np.ndarray, np.ndarray]],
    tick: Tick = no_tick,
) -> Graph:
    """Return the `skeleton` as a graph, with every length in the units of the raster's CRS.

    `points` yields positions in that CRS and how many points each stands for. One supports the
    nearest line if it lies within the set's width of it. The recipe has no evidence: it is NaN.
    """
    xy, edges, width = skeleton(raster, level, tick)
    if len(edges) == 0:
        return Graph.empty()
    tree, held = cKDTree(xy), np.zeros(len(xy))
    for positions, count in points:
        tick()
        distance, vertex = tree.query(positions)
        held += np.bincount(vertex, count * (distance <= width[vertex]), len(xy))
    step = np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T)
    support = held / np.bincount(edges.ravel(), np.repeat(step / 2, 2))
    evidence, scale = np.full(len(xy), np.nan), np.full(len(xy), bandwidth)
    return Graph(
        xy, edges, {"evidence": evidence, "support": support, "width": width, "scale": scale}
    )
