"""Moving the lines to the middle of their fixes, smoothly: penalised least squares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ..structures import smoothing
from ..structures.arrays import add_up, as_pairs, direction, firsts
from ..structures.graph import Graph
from .links import flow_of

# The weight of a bend (a second difference, in units) against that of one fix's offset.
STIFFNESS = 4.0
# Radians for each edge. A sharper bend that lasts is a corner, and is hardly straightened.
CORNER = 0.2
# The weight that holds a vertex where it is, when no fix says otherwise.
INERTIA = 0.05
# The same at a dead end, which smoothing would otherwise draw in.
END_INERTIA = 0.5
# Units. A fix this far from its line has half the weight.
OUTLYING = 1.2
# Cosine of 40 degrees. Two arms of a junction that are straighter than this are one road.
STRAIGHT_ON = 0.77
# Fixes at a vertex beyond which more do not make the line follow them more closely.
ENOUGH = 6.0
# Units. Where the median offset of the fixes is more, lines are stiffer by its square.
SHARP = 0.25


def fit(roads: Graph, z: np.ndarray, edge: np.ndarray, along: np.ndarray) -> Graph:
    """`roads` fitted to the fixes `z`, which lie at the share `along` of each one's `edge`."""
    at, n, (a, b) = roads.z, len(roads.xy), roads.edges[edge].T
    normal = 1j * direction(at[b] - at[a])
    offset = ((z - at[a]) * np.conj(normal)).real
    weight = 1 / (1 + (offset / OUTLYING) ** 2)
    vertex, share = np.append(a, b), np.append(weight * (1 - along), weight * along)
    share /= 1 + np.bincount(vertex, share, n)[vertex] / ENOUGH
    anchor = np.where(roads.degrees() == 1, END_INERTIA, INERTIA)
    bends = _bends(roads) * (max(1, np.median(np.abs(offset)) / SHARP) if len(z) else 1)
    pulls = vertex, np.tile(normal, 2), np.tile(offset, 2), share
    places = smoothing.fitted(at, bends, anchor, *pulls)
    return replace(roads, xy=as_pairs(places + _overshoot(roads, z, edge)))


def _overshoot(roads: Graph, z: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """The way from each dead end to the fixes beyond it; less where many may just be scatter."""
    at, ends = roads.z, roads.edges[edge]
    fix, side = np.nonzero(roads.degrees()[ends] == 1)
    tip = ends[fix, side]
    outwards = direction(at[tip] - at[ends[fix, 1 - side]])
    beyond = np.maximum(((z[fix] - at[tip]) * np.conj(outwards)).real, 0)
    count = np.bincount(tip, beyond > 0, len(at))
    return np.asarray(
        add_up(tip, beyond * outwards, len(count)) / (count + 1e-9 + (count / ENOUGH) ** 3)
    )


def _bends(roads: Graph) -> csr_matrix:
    """A row for each vertex within a road, which gives its weighted second difference."""
    z, n = roads.z, len(roads.xy)
    before, at, after = _triples(roads)
    back, ahead = z[at] - z[before], z[after] - z[at]
    turn = direction(ahead) - direction(back)
    # A zigzag cancels over three vertices, and a corner does not.
    nearby = add_up(at, turn, n)
    lasting = np.abs(turn + nearby[before] + nearby[after]) / 3
    weight = np.sqrt(STIFFNESS / (1 + (lasting / CORNER) ** 2))
    return smoothing.bends(z, np.column_stack([before, at, after]), 2 * weight, 1e-9)


def _triples(roads: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three vertices in a row: along each link, and straight on through junctions."""
    tail, head = roads.edges.ravel(), roads.edges[:, ::-1].ravel()
    order, degree = np.argsort(tail, kind="stable"), roads.degrees()
    tail, head = tail[order], head[order]
    way = direction(roads.z[head] - roads.z[tail])
    flow = np.repeat(flow_of(roads).sum(axis=1), 2)[order] + 1
    same = [np.flatnonzero(tail[k:] == tail[:-k]) for k in range(1, max(degree.max(), 2))]
    one, other = np.concatenate(same), np.concatenate([i + k + 1 for k, i in enumerate(same)])
    straight = -(way[one] * np.conj(way[other])).real
    keep = (degree[tail[one]] == 2) | (straight > STRAIGHT_ON)
    one, other, straight = one[keep], other[keep], straight[keep]
    # Each arm goes on into one other at most: the one that both prefer.
    merit = np.tile((straight - STRAIGHT_ON) * np.minimum(flow[one], flow[other]), 2)
    arms = np.append(one, other)
    order = np.lexsort((-merit, arms))
    votes = np.bincount(order[firsts(arms[order])] % max(len(one), 1), minlength=len(one))
    one, other = one[votes == 2], other[votes == 2]
    return head[one], tail[one], head[other]
