"""Thin a level set to its centre lines, for ``method="level-set"``."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick, no_tick
from ..structures.graph import Graph, chains
from ..structures.raster import Raster
from ..structures.skeleton import links, thin
from .cells import Cells, cells_near, to_map

# Half-widths of the set. A dead end that is no longer comes from a bump in the outline.
WHISKER = 2.0

# Passes of a (1, 2, 1) average along each line: about 1.4 cells, enough to remove stair-steps.
SMOOTHING_PASSES = 4


def _neighbours(cells: Cells) -> np.ndarray:
    """Return the places of each cell's eight neighbours, -1 where there is none."""
    return np.column_stack([cells.find(cells.keys + s).astype(np.int32) for s in cells.steps])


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
    at, edges = thinned.centres(thinned.keys), links(_neighbours(thinned))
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
    values = {"evidence": evidence, "support": support, "width": width, "scale": scale}
    return Graph(xy, edges, {**values, "gap": np.zeros(len(xy))})
