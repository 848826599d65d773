"""Swarms: round heaps of events that stand far above the ground on every side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.arrays import as_complex
from .cells import STEP, EventCells

# In scales: the radius of a swarm, and that of the ring round it that must be quiet.
RADIUS, RING = 2.5, 5.5
# Sectors of the ring: so narrow that a fault leaving the heap fills one.
SECTORS = 8
# How many times denser than the sectors a swarm is, and in how many it may have neighbours.
STANDING, NEIGHBOURS = 5.0, 2
# A few events together are a main shock and its aftershocks, which nobody would call a swarm.
FEWEST = 12
# The most that a swarm's length exceeds its width by.
ELONGATION = 2.5
# Events that a swarm counts as in the search for strands: too few to make a patch stand out.
LEFT = 2.0
# Heaps tried at each scale, the heaviest first.
TRIED = 1000


class Swarm(NamedTuple):
    centre: np.ndarray
    scatter: float
    """The standard deviation of its events along any axis."""
    rows: np.ndarray
    scale: float
    alone: bool
    """Whether every sector round it is quiet. If not, it may be a busy spot on a fault."""


def find_swarms(xy: np.ndarray, ladder: Sequence[EventCells], tick: Tick) -> list[Swarm]:
    """The swarms at each scale of the ladder, the finest first. A coarser may hold a finer one."""
    tree, found = cKDTree(xy, balanced_tree=False), []
    for cells in reversed(ladder):
        tick()
        for centre, alone in zip(*_heaps(cells)):
            rows = np.array(tree.query_ball_point(centre, RADIUS * cells.scale), dtype=np.int64)
            if len(rows) < FEWEST:
                continue
            places = xy.take(rows, axis=0)
            middle = places.mean(axis=0)
            least, most = np.linalg.eigvalsh((places - middle).T @ (places - middle))
            if most <= ELONGATION**2 * least:
                scatter = float(np.sqrt((least + most) / 2 / (len(rows) - 1)))
                found.append(Swarm(middle, scatter, rows, cells.scale, alone))
    return found


def without_swarms(weight: np.ndarray, swarms: Sequence[Swarm], scale: float) -> np.ndarray:
    """The weights at a scale, with each lone swarm that is no wider counting as two events."""
    weight = weight.copy()
    for swarm in swarms:
        if swarm.alone and swarm.scale < STEP**1.5 * scale:  # up to the next rung
            weight[swarm.rows] *= min(1.0, LEFT / weight[swarm.rows].sum())
    return weight


def _heaps(cells: EventCells) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the heaps that stand out at the scale of the cells, and which are alone."""
    centres = cells.peaks[:TRIED]
    n, count = len(centres), cells.weight
    heap, cell = cells.near(centres, RADIUS)
    sums = [np.bincount(heap, count[cell] * axis[cell], n) for axis in cells.place.T]
    inside = np.bincount(heap, count[cell], n)
    centres = (np.column_stack(sums) / inside[:, None])[inside >= FEWEST]
    n = len(centres)
    heap, cell = cells.near(centres, RING)
    offset = as_complex(cells.place[cell] - centres[heap]) / cells.scale
    sector = np.floor(np.angle(offset) / (2 * np.pi) * SECTORS).astype(np.int64) % SECTORS
    sector[np.abs(offset) <= RADIUS] = SECTORS
    counts = np.bincount(heap * (SECTORS + 1) + sector, count[cell], n * (SECTORS + 1))
    counts = counts.reshape(n, SECTORS + 1)
    areas = SECTORS * RADIUS**2 / (RING**2 - RADIUS**2)
    busy = (counts[:, -1:] <= STANDING * areas * (counts[:, :-1] + 1)).sum(axis=1)
    return centres[busy <= NEIGHBOURS], busy[busy <= NEIGHBOURS] == 0
