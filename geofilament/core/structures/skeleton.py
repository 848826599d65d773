"""Thinning a set of grid cells to lines one cell wide.

Cells are given by their `neighbours` (n, 8): the index of each, or -1, in the order of AROUND.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ..progress import Tick, no_tick

# The eight neighbours of a cell as column + row * 1j, going round from the east.
AROUND = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])


@cache
def neighbour_groups() -> np.ndarray:
    """(256, 8): for each set of neighbours (a bit each), their connected groups numbered from 1."""
    groups = np.zeros((256, 8), dtype=np.uint8)
    member = (np.arange(256)[:, None] >> np.arange(8)) & 1 == 1
    touching = (np.abs(AROUND - AROUND[:, None]) < 2) & member[:, None] & member[:, :, None]
    lowest = (np.linalg.matrix_power(touching * 1, 8) > 0).argmax(axis=2)
    number = np.cumsum(member & (lowest == np.arange(8)), axis=1)
    groups[member] = np.take_along_axis(number, lowest, axis=1)[member]
    return groups


@cache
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


def thin(neighbours: np.ndarray, tick: Tick = no_tick) -> np.ndarray:
    """Return which cells remain when the set is peeled down to a width of one cell."""
    alive = np.r_[np.ones(len(neighbours), bool), False]  # The last one answers for -1.
    tests = _removable()
    # Only a cell whose neighbourhood changed since a test last saw it can pass that test.
    changed = np.tile(np.r_[(neighbours < 0).any(axis=1), False], (2, 1))
    while (changed := changed & alive).any():
        for waiting, removable in zip(changed, tests):
            tick()
            cells = np.flatnonzero(waiting & alive)
            waiting[cells] = False
            around = alive.take(neighbours.take(cells, axis=0))
            gone = cells[removable.take(np.packbits(around.ravel(), bitorder="little"))]
            alive[gone] = False
            changed[:, neighbours[gone].ravel()] = True
    return alive[:-1]


def links(neighbours: np.ndarray) -> np.ndarray:
    """Edges (m, 2) between neighbouring cells, except those that close a loop round no hole."""
    east, north_east, north, north_west, west = (neighbours[:, :5] >= 0).T
    wanted = [
        east & ~(north & north_east),
        north_east & ~(north | east),
        north,
        north_west & ~(north | west),
    ]
    cell, way = np.nonzero(np.column_stack(wanted))
    return np.column_stack([cell, neighbours[cell, way]])
