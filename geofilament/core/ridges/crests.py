"""Candidate lines: the ascent paths, node to node, from every saddle and every clear crest."""

from __future__ import annotations

import numpy as np

from .net import Net
from .surface import NODES, SIDE, Surface

# Points per bandwidth. A saddle lower than this lies in a gap of over six bandwidths.
LOWEST_SADDLE = 0.008

# Points per bandwidth that a crest needs to start a path: three lone points on top of each other.
LOWEST_SEED = 1.2

# Per square bandwidth. How sharply the log density must bend across a crest, and more than along.
LEAST_BEND = 0.2

# The eight neighbours of a node, going round from the east.
_COL = np.array([1, 1, 0, -1, -1, -1, 0, 1])
_ROW = np.array([0, 1, 1, 1, 0, -1, -1, -1])
_AROUND = _ROW * (SIDE + 2) + _COL
_DISTANCE = np.hypot(_COL, _ROW).astype(np.float32)


def _uphill_sides() -> np.ndarray:
    """For each set of higher neighbours (a bit each), a number from 1 for each connected group."""
    sides = np.zeros((256, 8), dtype=np.uint8)
    touching = (np.abs(_COL - _COL[:, None]) <= 1) & (np.abs(_ROW - _ROW[:, None]) <= 1)
    for pattern, labels in enumerate(sides):
        higher = (pattern >> np.arange(8)) & 1 == 1
        joined = np.linalg.matrix_power((touching & higher & higher[:, None]) * 1, 8) > 0
        labels[higher] = np.unique(joined.argmax(axis=1)[higher], return_inverse=True)[1] + 1
    return sides


_SIDES = _uphill_sides()
_HOW_MANY = (_SIDES > 0).sum(axis=1)
_IS_SADDLE = _SIDES.max(axis=1) > 1
# With marked neighbours for higher ones: a node that neither links, ends nor fills anything.
_IS_SPARE = ~_IS_SADDLE & (_HOW_MANY > 1) & ~_SIDES[:, ::2].all(axis=1)


def candidates(surface: Surface) -> Net:
    """A planar graph that holds every line worth testing, and much else."""
    mass = surface.mass.reshape(-1)
    counts = surface.node_counts
    pattern = np.zeros(len(mass), dtype=np.uint8)
    edge = SIDE + 3
    for bit, offset in enumerate(_AROUND):
        # Of two equal nodes the later is the higher, so that plateaus have a way up.
        compare = np.greater_equal if offset > 0 else np.greater
        higher = compare(mass[edge + offset : len(mass) - edge + offset], mass[edge:-edge])
        pattern[edge:-edge] += higher.view(np.uint8) * np.uint8(1 << bit)
    live = np.flatnonzero(counts > LOWEST_SADDLE)
    saddles = live[_IS_SADDLE[pattern[live]]]
    live = live[counts[live] > LOWEST_SEED]
    seeds = _seeds(surface, live[_HOW_MANY[pattern[live]] <= 3])

    sides = _SIDES[pattern[saddles]]
    start, side = np.nonzero(sides.max(axis=1, initial=0)[:, None] > np.arange(4))
    rise = np.where(sides[start] == side[:, None] + 1, _rise(mass, saddles[start]), -1)
    first_steps = _neighbour(surface, saddles[start], rise.argmax(axis=1))

    marked = np.zeros(len(mass), dtype=bool)
    front = np.unique(np.concatenate([seeds, first_steps]))
    while len(front):
        marked[front] = True
        front = front[pattern[front] > 0]
        front = _neighbour(surface, front, _rise(mass, front).argmax(axis=1))
        front = np.unique(front[~marked[front]])
    marked[saddles] = True
    return _skeleton(surface, np.flatnonzero(marked))


def modes(surface: Surface, least: float) -> np.ndarray:
    """The positions of the peaks that have at least so many observations per bandwidth."""
    mass = surface.mass.reshape(-1)
    index = np.flatnonzero(surface.node_counts > least)
    for offset in _AROUND:
        compare = np.greater if offset > 0 else np.greater_equal
        index = index[compare(mass[index], mass[index + offset])]
    e, n, w, s = np.log(np.maximum(mass[_AROUND[::2, None] + index] / mass[index], 1e-9))
    col, row = surface.blocks.node(index)
    # A parabola through the log density is exact for a round normal.
    col, row = col - (e - w) / (2 * (e + w) - 1e-9), row - (n - s) / (2 * (n + s) - 1e-9)
    return (col + 1j * row) / NODES


def _skeleton(surface: Surface, nodes: np.ndarray) -> Net:
    """Thin the nodes, so that paths that run side by side become one, and join those that touch."""
    number = np.full(surface.mass.shape, len(nodes), dtype=np.int32)
    number.reshape(-1)[nodes] = np.arange(len(nodes))
    around = surface.blocks.padded(number[:, 1:-1, 1:-1]).reshape(-1)[nodes[:, None] + _AROUND]
    alive = np.append(np.ones(len(nodes), dtype=bool), False)
    col, row = surface.blocks.node(nodes)
    # Nodes of one parity never touch, so they can go all at once.
    parities = [np.flatnonzero((col & 1) + 2 * (row & 1) == k) for k in range(4)]
    for some in parities * 2:
        pattern = np.packbits(alive[around[some]].ravel(), bitorder="little")
        alive[some[_IS_SPARE[pattern]]] = False
    joined = alive[around] & alive[:-1, None]
    joined[:, 1] &= ~(joined[:, 0] | joined[:, 2])
    joined[:, 3] &= ~(joined[:, 2] | joined[:, 4])
    node, direction = np.nonzero(joined[:, :4])
    edges = np.column_stack([node, around[node, direction]])
    return Net((col + 1j * row) / NODES, edges).compact()[0]


def _rise(mass: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The slope up to each neighbour that is higher, and -1 for the others."""
    rise = (mass[index[:, None] + _AROUND] - mass[index, None]) / _DISTANCE
    return np.where((rise > 0) | ((rise == 0) & (_AROUND > 0)), rise, -1)


def _neighbour(surface: Surface, index: np.ndarray, direction: np.ndarray) -> np.ndarray:
    col, row = surface.blocks.node(index)
    return surface.blocks.locate(col + _COL[direction], row + _ROW[direction])


def _seeds(surface: Surface, index: np.ndarray) -> np.ndarray:
    """The nodes on a sharp crest. They catch lines that fade out with no saddle on the way."""
    mass = surface.mass.reshape(-1)
    ratio = mass[_AROUND[:, None] + index] / mass[index]
    e, ne, n, nw, w, sw, s, se = np.log(np.maximum(ratio, 1e-9))
    mean, skew = (e + w + n + s) / 2, (e + w - n - s) / 2 + 1j * (ne + sw - nw - se) / 4
    bend = np.abs(skew) - mean
    along = np.exp(0.5j * np.angle(skew))
    tilt = ((n - s) * along.real - (e - w) * along.imag) / 2
    sharp = np.minimum(bend, 2 * np.abs(skew)) * NODES**2 > LEAST_BEND
    return index[sharp & (np.abs(tilt) < 0.5 * bend)]
