"""Free ends: where they stop, and the gaps that they bridge."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..graph import adjacency
from .evidence import Profile
from .net import Net, best_of, dot, plane, unit
from .surface import Surface

HALF = 0.55
BRIDGE = 6.0
END_TO_END = 8.0
BEND = 2.0
DETOUR = 12.0


def free_ends(net: Net) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each free end's entry, the sign that leads into its chain, and the way it points."""
    entry, inward = net.arms
    free = net.degree[net.chains.vertices[entry]] == 1
    entry, inward = entry[free], inward[free]
    return entry, inward, unit(net.points[entry] - net.walk(entry, inward * 2.5))


def finish(net: Net, surface: Surface, profile: Profile, only: np.ndarray | None = None) -> Net:
    """Move each free end out to where the density has fallen half way to the ground's."""
    entry, inward, heading = free_ends(net)
    inner = net.shifted(entry, inward * np.arange(8)[:, None])
    level = np.median(surface.at(net.points[inner]), axis=0)
    ground = np.median(profile.ground[inner] * surface.point_weight(net.points[inner]), axis=0)
    reach = np.arange(1, 17) / 4
    ahead = surface.at(net.points[entry] + reach[:, None] * heading)
    distance = np.cumprod(ahead > ground + HALF * (level - ground), axis=0).sum(axis=0) / 4
    grown = distance > 0
    if only is not None:
        grown &= np.isin(net.points[entry], only)
    z = (net.points[entry] + distance * heading)[grown]
    tips = net.chains.vertices[entry[grown]]
    return net.extended(z, np.column_stack([tips, len(net.z) + np.arange(len(z))]))


def links(net: Net, reach: float = 1.0, allowed=None) -> np.ndarray:
    """Pairs of vertices that join free ends to the near line or end that they point at.

    With `side`, a value for each vertex, only vertices of different sides are joined.
    """
    entry, _, heading = free_ends(net)
    if not len(entry):
        return np.empty((0, 2), dtype=np.int64)
    tips = net.chains.vertices[entry]
    pointing = np.zeros(len(net.z), dtype=complex)
    pointing[tips] = heading
    near = cKDTree(plane(net.z)).query_ball_point(plane(net.z[tips]), END_TO_END)
    source = np.repeat(tips, [len(found) for found in near])
    target = np.concatenate(near).astype(np.int64)
    span = net.z[target] - net.z[source]
    turn = np.abs(np.angle(span * pointing[source].conj()))
    facing = np.abs(np.angle(-span * pointing[target].conj()))
    cost = np.abs(span) * (1 + BEND * turn**2) / BRIDGE
    mutual = np.abs(span) * (1 + BEND * (turn**2 + facing**2) / 4) / END_TO_END
    cost = np.where(net.degree[target] == 1, np.minimum(cost, mutual), cost)
    possible = np.flatnonzero((cost < reach) & (source != target) & (turn < 1.7))
    if allowed:
        possible = possible[allowed(source[possible], target[possible])]
    source, target, cost = source[possible], target[possible], cost[possible]
    length = np.abs(span[possible])
    matrix = adjacency(len(net.z), net.edges, np.abs(np.diff(net.z[net.edges]))[:, 0] + 1e-9)
    neighbours = _Walker(matrix)
    pairs = []
    done = set()
    for k in np.argsort(cost, kind="stable").tolist():
        a, b = int(source[k]), int(target[k])
        if a in done:
            continue
        done.add(a)
        if not neighbours.within(a, b, DETOUR + length[k]):
            neighbours.join(a, b, length[k])
            pairs.append((a, b))
            done.add(b)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


class _Walker:
    """Short distances along a graph that is gaining edges."""

    def __init__(self, matrix) -> None:
        self._matrix = matrix
        self._added: dict[int, list[tuple[int, float]]] = {}

    def join(self, a: int, b: int, length: float) -> None:
        self._added.setdefault(a, []).append((b, length))
        self._added.setdefault(b, []).append((a, length))

    def within(self, a: int, b: int, limit: float) -> bool:
        import heapq

        queue, seen = [(0.0, a)], set()
        while queue:
            distance, vertex = heapq.heappop(queue)
            if vertex == b:
                return True
            if vertex not in seen:
                seen.add(vertex)
                row = slice(*self._matrix.indptr[vertex : vertex + 2])
                known = zip(self._matrix.indices[row].tolist(), self._matrix.data[row].tolist())
                for other, length in (*known, *self._added.get(vertex, ())):
                    if distance + length <= limit:
                        heapq.heappush(queue, (distance + length, other))
        return False
