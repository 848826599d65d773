"""Whether a new link would only cut a corner."""

from __future__ import annotations

import heapq

import numpy as np

from ..structures.graph import adjacency, components
from .net import Net


class Detours:
    """Short distances along a net that is gaining links."""

    def __init__(self, net: Net) -> None:
        length = np.abs(np.diff(net.z[net.edges]))[:, 0] + 1e-9
        self._matrix = adjacency(len(net.z), net.edges, length)
        self._added: dict[int, list[tuple[int, float]]] = {}
        self._piece = components(len(net.z), net.edges)
        self._network = np.arange(self._piece.max() + 1)
        self._length = np.bincount(self._piece[net.edges[:, 0]], length, len(self._network))

    def join(self, a: int, b: int, length: float) -> None:
        self._added.setdefault(a, []).append((b, length))
        self._added.setdefault(b, []).append((a, length))
        first, second = self._network[self._piece[[a, b]]]
        if first != second:
            self._network[self._network == second] = first
            self._length[first] += self._length[second]

    def smaller_network(self, a: int, b: int) -> float:
        """The length of the shorter of the networks that two vertices are in."""
        return float(self._length[self._network[self._piece[[a, b]]]].min())

    def within(self, a: int, b: int, limit: float) -> bool:
        """Whether a route of at most `limit` leads from one vertex to the other."""
        if self._network[self._piece[a]] != self._network[self._piece[b]]:
            return False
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
