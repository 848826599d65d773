"""The cheapest routes between nodes that lie near each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..structures.arrays import find, pair_key
from ..structures.routes import LocalSearch
from .links import Links


class Routes:
    """Routes that cost up to `limit`, given a `cost` for each lane that is at least its length."""

    def __init__(self, links: Links, cost: np.ndarray, limit: float) -> None:
        n, found, done = links.n_nodes, [], 0
        self._search = LocalSearch(links.roads.xy[:n], links.lanes, cost)
        self._row = np.empty(n, dtype=np.int64)
        for sources, near, costs, before in self._search.trees(np.arange(n), limit):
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
            yield route, self._search.lane(before, end)
            end = before
