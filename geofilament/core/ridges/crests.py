"""Candidate lines: the ascent paths, node to node, from every saddle and every clear crest."""

from __future__ import annotations

import numpy as np

from ..structures.skeleton import AROUND, links, neighbour_groups, thin
from .counts import NODES, SIDE, KernelCounts
from .net import TINY, Net

# Points per bandwidth. A saddle lower than this lies in a gap of ten bandwidths, as far as the
# grid is sure to reach.
LOWEST_SADDLE = 1e-5

# Per square bandwidth. How sharply the log density must bend across a crest, and more than along.
LEAST_BEND = 0.2

_col, _row = AROUND.real.astype(np.int64), AROUND.imag.astype(np.int64)
_offsets = _row * (SIDE + 2) + _col


def candidates(counts: KernelCounts) -> Net:
    """A planar graph, in bandwidths, that holds every line worth testing and much else."""
    mass, level, groups = counts.mass.reshape(-1), counts.node_levels, neighbour_groups()
    pattern = np.zeros(len(mass), dtype=np.uint8)
    edge = _offsets.max()
    for bit, offset in enumerate(_offsets):
        # Of two equal nodes the later is the higher, so that plateaus have a way up.
        compare = np.greater_equal if offset > 0 else np.greater
        higher = compare(mass[edge + offset : len(mass) - edge + offset], mass[edge:-edge])
        pattern[edge:-edge] += higher.view(np.uint8) * np.uint8(1 << bit)
    saddles = np.flatnonzero((groups.max(axis=1) > 1).take(pattern) & (level > LOWEST_SADDLE))
    # On a crest under half of the neighbours are higher; and one point alone makes no crest.
    live = np.flatnonzero(level > 1)
    seeds = _seeds(mass, live[((groups > 0).mean(axis=1) < 1 / 2).take(pattern[live])])

    sides = groups[pattern[saddles]]
    start, side = np.nonzero(sides.max(axis=1, initial=0)[:, None] > np.arange(groups.max()))
    rise = np.where(sides[start] == side[:, None] + 1, _rise(mass, saddles[start]), -1)
    first_steps = _neighbour(counts, saddles[start], rise.argmax(axis=1))

    marked = np.zeros(len(mass), dtype=bool)
    front = np.concatenate([seeds, first_steps])
    while len(front):
        marked[front] = True
        front = front[pattern[front] > 0]
        front = _neighbour(counts, front, _rise(mass, front).argmax(axis=1))
        front = np.sort(front[~marked[front]])
        front = front[np.diff(front, prepend=-1) > 0]
    marked[saddles] = True
    return _skeleton(counts, np.flatnonzero(marked))


def modes(counts: KernelCounts) -> np.ndarray:
    """The complex positions, in bandwidths, of the peaks that several points make."""
    mass = counts.mass.reshape(-1)
    index = np.flatnonzero(counts.node_levels > 1)
    for offset in _offsets:
        compare = np.greater if offset > 0 else np.greater_equal
        index = index[compare(mass[index], mass[index + offset])]
    e, n, w, s = np.log(np.maximum(mass[_offsets[::2, None] + index] / mass[index], TINY))
    col, row = counts.grid.node(index)
    # A parabola through the log density is exact for a round normal.
    col, row = col - (e - w) / (2 * (e + w) - TINY), row - (n - s) / (2 * (n + s) - TINY)
    return (col + 1j * row) / NODES


def _skeleton(counts: KernelCounts, nodes: np.ndarray) -> Net:
    """Thin the nodes, so that paths that run side by side become one, and join those that touch."""
    number = np.full(counts.mass.shape, -1, dtype=np.int32)
    number.reshape(-1)[nodes] = np.arange(len(nodes))
    around = counts.grid.padded(number[:, 1:-1, 1:-1]).reshape(-1)[nodes[:, None] + _offsets]
    alive = np.append(thin(around), False)
    edges = links(np.where(alive[around] & alive[:-1, None], around, -1))
    col, row = counts.grid.node(nodes)
    return Net.on_plane((col + 1j * row) / NODES, edges).compact()


def _rise(mass: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The slope up to each neighbour that is higher, and -1 for the others."""
    rise = (mass[index[:, None] + _offsets] - mass[index, None]) / np.abs(AROUND).astype(np.float32)
    return np.where((rise > 0) | ((rise == 0) & (_offsets > 0)), rise, -1)


def _neighbour(counts: KernelCounts, index: np.ndarray, direction: np.ndarray) -> np.ndarray:
    col, row = counts.grid.node(index)
    return counts.grid.locate(col + _col[direction], row + _row[direction])


def _seeds(mass: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The nodes on a sharp crest. They catch lines that fade out with no saddle on the way."""
    ratio = mass[_offsets[:, None] + index] / mass[index]
    e, ne, n, nw, w, sw, s, se = np.log(np.maximum(ratio, TINY))
    mean, skew = (e + w + n + s) / 2, (e + w - n - s) / 2 + 1j * (ne + sw - nw - se) / 4
    bend = np.abs(skew) - mean
    along = np.exp(1j * np.angle(skew) / 2)
    tilt = ((n - s) * along.real - (e - w) * along.imag) / 2
    sharp = np.minimum(bend, 2 * np.abs(skew)) * NODES**2 > LEAST_BEND
    return index[sharp & (np.abs(tilt) < bend / 2)]
