"""The cheapest routes between nodes that lie near each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..structures.arrays import as_pairs, find, firsts, pair_key, tree_of
from .links import Links

# Nodes searched from at a time, on the part of the network round them: this keeps the cost linear.
SOURCES = 96


class Routes:
    """Routes that cost up to `limit`, given a `cost` for each lane that is at least its length."""

    def __init__(self, links: Links, cost: np.ndarray, limit: float) -> None:
        n = links.n_nodes
        keys = pair_key(*links.lanes.T)
        order = np.lexsort((cost, keys))
        self._lanes = order[firsts(keys[order])]
        self._lane_keys = keys[self._lanes]
        ends = tuple(links.lanes[self._lanes].T.astype(np.int32))
        graph = csr_matrix((cost[self._lanes], ends), shape=(n, n))
        z = links.roads.z[:n]
        tree, found = tree_of(z), []
        self._row = np.empty(n, dtype=np.int64)
        done = 0
        for sources in _neighbourhoods(z, np.arange(n)):
            low, high = (f(as_pairs(z[sources]), axis=0) for f in (np.min, np.max))
            reach = (high - low).max() / 2 + limit
            near = np.sort(tree.query_ball_point((low + high) / 2, reach, p=np.inf))
            local = np.searchsorted(near, sources)
            costs, before = dijkstra(graph[near][:, near], True, local, True, limit=limit)
            row, column = np.nonzero(np.isfinite(costs))
            self._row[sources] = done + np.arange(len(sources))
            last = near[np.maximum(before[row, column], 0)].astype(np.int32)
            found.append(
                (pair_key(done + row, near[column]), costs[row, column].astype("f4"), last)
            )
            done += len(sources)
        self._keys, self._costs, self._before = map(np.concatenate, zip(*found))

    def cost(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Infinite where there is no route within the limit."""
        at, there = find(self._keys, pair_key(self._row[start], end))
        return np.where(there, self._costs[at], np.float32(np.inf))

    def lanes(self, start: np.ndarray, end: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The last lane of each route, then the one before it, and so on: (routes, lanes)."""
        route = np.arange(len(start))
        while (going := start != end).any():
            route, start, end = route[going], start[going], end[going]
            before = self._before[
                np.searchsorted(self._keys, pair_key(self._row[start], end))
            ].astype("i8")
            yield route, self._lanes[np.searchsorted(self._lane_keys, pair_key(before, end))]
            end = before


def _neighbourhoods(z: np.ndarray, nodes: np.ndarray) -> Iterator[np.ndarray]:
    if len(nodes) <= SOURCES:
        yield nodes
        return
    xy = as_pairs(z[nodes])
    for half in np.array_split(nodes[np.argsort(xy[:, np.ptp(xy, axis=0).argmax()])], 2):
        yield from _neighbourhoods(z, half)
