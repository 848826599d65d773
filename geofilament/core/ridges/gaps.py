"""Bridges over gaps: from a free end to the line, or the other end, that it points at."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..structures.arrays import as_pairs
from ..structures.graph import Graph, adjacency
from ..structures.routes import has_route
from .counts import BLUR
from .ends import free_ends
from .net import TINY, Net, unit
from .prune import RESOLUTION

# Bandwidths: the longest straight bridge from a free end to the side of a line. It must also save
# twice this on the way round, or it would only close a tiny loop.
LONGEST = 6.0
# A sparse line has long gaps by chance. Its bridge may be longer by this many of the usual
# distances between its points, up to twice as long in all.
CHANCE_GAP = 3.0

# A bridge between two ends that face each other counts this share of its length, ...
FACING = 0.25
# ... and one to a junction this share, since few ends point at one by chance, ...
TO_JUNCTION = 0.4
# ... and any bridge counts this share more for each square radian that it turns.
BEND = 2.0


def bridge(graph: Graph, independent: bool = True) -> Graph:
    """Lines on a plane, with their gaps closed at the "scale" of each.

    Only if the points are `independent` does their spacing tell how long a chance gap can be.
    """
    if not len(graph.edges):
        return graph
    finest = graph.values["scale"].min()
    net = Net(graph.xy / finest, graph.edges)
    scale, support = graph.values["scale"], graph.values["support"]
    more = np.minimum(CHANCE_GAP / (support * scale + TINY), LONGEST) * independent
    return graph.linked(links(net, scale=scale / finest, more=more))


def links(
    net: Net,
    reach: np.ndarray | float | None = None,
    scale: np.ndarray | float = 1.0,
    group: np.ndarray | None = None,
    more: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Pairs (k, 2) of a free end and the vertex that it is bridged to, the surest first.

    `scale` is the bandwidth of each vertex in the net's unit, and `reach` the most that its bridge
    may count, in bandwidths. Without it that is LONGEST and so much `more`.
    A vertex with no edge can be reached too, as an end facing any way.
    """
    entry, inward, way = free_ends(net)
    tips, heading = net.chains.vertices[entry], np.zeros(len(net.z), dtype=complex)
    if not len(tips):
        return np.empty((0, 2), dtype=np.int64)
    scale = np.broadcast_to(scale, net.z.shape)
    if reach is None:
        # A sparse line hooks towards its last point, so its way is taken over a longer stretch.
        way = unit(net.points[entry] - net.walk(entry, inward * ((BLUR + more) * scale)[tips]))
        # A short piece has shown too little of its way to be carried far.
        own = np.bincount(tips, net.chain_lengths[net.chains.owner[entry]], len(net.z))
        reach = np.minimum(LONGEST + more, RESOLUTION + FACING * own / scale)
    heading[tips], reach = way, np.broadcast_to(reach, net.z.shape)
    radius = reach[tips] * np.sqrt(scale[tips] * scale.max())
    pairs = []
    for targets, share in (np.arange(len(net.z)), 1.0), (np.flatnonzero(net.degree != 2), FACING):
        tree = cKDTree(as_pairs(net.z[targets]), balanced_tree=False)
        near = tree.query_ball_point(as_pairs(net.z[tips]), radius / share, return_sorted=True)
        found = targets[np.concatenate(near).astype(np.int64)]
        pairs.append([np.repeat(tips, list(map(len, near))), found])
    source, target = np.hstack(pairs)
    span = net.z[target] - net.z[source]
    turn = np.angle(span * heading[source].conj()) ** 2
    facing = np.angle(-span * heading[target].conj()) ** 2 * (heading[target] != 0)
    share = np.where((net.degree[target] > 2) & (group is None), TO_JUNCTION, 1) + BEND * turn
    mutual = FACING + BEND * (turn + facing) / 4
    share = np.where(net.degree[target] < 2, np.minimum(share, mutual), share)
    cost = np.abs(span) * share / np.sqrt(scale[source] * scale[target])
    if group is not None:
        cost[group[source] == group[target]] = np.inf
    best = np.flatnonzero((cost < reach[source]) & (turn < (np.pi / 2) ** 2) & (span != 0))
    best = best[np.argsort(cost[best], kind="stable")]
    best = best[np.sort(np.unique(source[best], return_index=True)[1])]

    if group is not None:  # no way leads from one group to another, and the caller closes no loop
        best = best[~_answered(source[best], target[best])]
        return np.column_stack([source[best], target[best]])
    ways, made, done = _Ways(net), [], set()
    for a, b, gap in zip(*(values[best].tolist() for values in (source, target, np.abs(span)))):
        if a not in done and not has_route(ways.neighbours, a, b, 2 * (LONGEST * scale[a] + gap)):
            ways.join(a, b, gap)
            made.append((a, b))
            done.add(b)
    return np.array(made, dtype=np.int64).reshape(-1, 2)


def _answered(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Mask of the links from an end that an earlier link has come to."""
    done: set[int] = set()
    late = []
    for a, b in zip(source.tolist(), target.tolist()):
        late.append(a in done)
        done.update(() if a in done else (b,))
    return np.array(late, dtype=bool)


class _Ways:
    """The edges of a net that is gaining links."""

    def __init__(self, net: Net) -> None:
        length = np.abs(np.diff(net.z[net.edges]))[:, 0] + TINY
        self._matrix = adjacency(len(net.z), net.edges, length)
        self._added: dict[int, list[tuple[int, float]]] = {}

    def join(self, a: int, b: int, length: float) -> None:
        self._added.setdefault(a, []).append((b, length))
        self._added.setdefault(b, []).append((a, length))

    def neighbours(self, vertex: int) -> list[tuple[int, float]]:
        row = slice(*self._matrix.indptr[vertex : vertex + 2])
        known = zip(self._matrix.indices[row].tolist(), self._matrix.data[row].tolist())
        return [*known, *self._added.get(vertex, ())]
