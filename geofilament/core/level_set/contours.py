"""Outline a level set as polygons with holes, by marching squares between cell centres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Tick, no_tick
from ..structures.graph import components
from ..structures.raster import Raster
from .cells import AROUND, Cells, cells_near, to_map

# Cells. A vertex keeps this far from a cell's centre, so that rings never touch, even after
# reprojection or rounding.
CLEARANCE = 0.02

EAST, WEST = 0, 2  # Of the four sides of a cell, anticlockwise.


class Polygons(NamedTuple):
    """Polygons as in ``shapely.from_ragged_array``: closed rings, each polygon's shell first."""

    xy: np.ndarray
    ring_offsets: np.ndarray
    polygon_offsets: np.ndarray


def polygons(raster: Raster, level: float, tick: Tick = no_tick) -> Polygons:
    """Outline the ground where the raster, interpolated linearly, exceeds `level` (0 or more).

    The polygons are valid, disjoint, in the raster's CRS and within its extent. Shells run
    anticlockwise and holes clockwise. Cells that meet at a corner belong to one polygon.
    """
    near = cells_near(raster, level, tick)
    inside = near.take(near.values > np.float32(level))
    if len(inside.keys) == 0:
        return Polygons(np.empty((0, 2)), np.zeros(1, np.int64), np.zeros(1, np.int64))

    # The outline has one vertex wherever a cell inside has a neighbour outside.
    steps = inside.steps[::2]
    cell, side = np.nonzero(np.column_stack([inside.find(inside.keys + s) < 0 for s in steps]))
    keys, high = inside.keys[cell], inside.values[cell].astype(np.float64)
    share = (high - level) / (high - near.read(keys + steps[side]))
    offset = np.clip(share, CLEARANCE, 1 - CLEARANCE)[:, None] * AROUND[::2][side]
    xy = to_map(raster, np.clip(inside.centres(keys) + offset, 0, raster.shape))
    tick()

    following = _following(inside, keys, side)
    ring = components(len(keys), np.column_stack([np.arange(len(keys)), following]))
    first = np.unique(ring, return_index=True)[1]
    # A run of inside cells along a row lies in one polygon, and so do the rings at its two ends.
    polygon = components(len(first), np.column_stack([ring[side == WEST], ring[side == EAST]]))
    # The shell starts before its holes do, since vertices are in row order.
    rings = np.lexsort((first, polygon))
    order = np.lexsort((-_steps_to_end(following, first), np.argsort(rings)[ring]))
    ends = np.cumsum(np.bincount(ring)[rings])
    return Polygons(
        xy[np.insert(order, ends, first[rings])],
        np.r_[0, ends + np.arange(1, len(ends) + 1)],
        np.r_[0, np.cumsum(np.bincount(polygon))],
    )


def _following(inside: Cells, keys: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Return each vertex's successor on a walk that keeps the set on its left."""
    steps = inside.steps[::2]
    ahead = keys + steps[(side + 1) % 4]
    diagonal = ahead + steps[side]
    ways = [inside.find(diagonal) >= 0, inside.find(ahead) >= 0]
    next_key = np.select(ways, [diagonal, ahead], keys)
    next_side = np.select(ways, [side - 1, side], side + 1) % 4
    return np.searchsorted(keys * 4 + side, next_key * 4 + next_side)


def _steps_to_end(following: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Count the steps from each vertex to the one before its ring's first, by pointer jumping."""
    last = np.isin(following, first)
    reach = np.where(last, np.arange(len(following)), following)
    steps = (~last).astype(np.int64)
    while not last[reach].all():
        steps += steps[reach]
        reach = reach[reach]
    return steps
