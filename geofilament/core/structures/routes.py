"""Searches for short routes."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..progress import Tick
from .arrays import find, firsts, pair_key, ranges
from .graph import components

# Nodes searched from at a time, on the part of the network round them: this keeps the cost linear.
SOURCES = 96
# A route is at least as long as its straight line in space, but for this much distortion.
DISTORTION = 1.1
# How much farther each search goes than the one before, for the routes that are not yet found.
FARTHER = 4.0


class LocalSearch:
    """Routes between nodes at `xy`, by one-way `lanes` (m, 2) that cost at least their length."""

    def __init__(self, xy: np.ndarray, lanes: np.ndarray, cost: np.ndarray) -> None:
        keys = pair_key(*lanes.T)
        order = np.lexsort((cost, keys))
        # Of two lanes between the same nodes a sparse matrix would take the sum.
        self._lanes = order[firsts(keys[order])]
        self._keys, self._xy, self._tree = keys[self._lanes], xy, cKDTree(xy)
        self._network = components(len(xy), lanes)
        ends = tuple(lanes[self._lanes].T.astype(np.int32))
        self.matrix = csr_matrix((cost[self._lanes].clip(1e-30), ends), shape=(len(xy),) * 2)

    def lane(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The cheapest lane between neighbours."""
        return np.asarray(self._lanes[np.searchsorted(self._keys, pair_key(start, end))])

    def trees(self, sources: np.ndarray, limit: float) -> Iterator[tuple[np.ndarray, ...]]:
        """A few sources at a time: those, the nodes near them, and for each pair of the two the
        cost of the route and the position among the near nodes of its last but one."""
        xy = self._xy[sources]
        if len(sources) > SOURCES:
            for half in np.array_split(sources[np.argsort(xy[:, np.ptp(xy, axis=0).argmax()])], 2):
                yield from self.trees(half, limit)
        elif len(sources):
            middle, reach = (xy.min(axis=0) + xy.max(axis=0)) / 2, np.ptp(xy, axis=0).max() / 2
            near = np.sort(self._tree.query_ball_point(middle, reach + DISTORTION * limit, np.inf))
            local = np.searchsorted(near, sources)
            yield (
                sources,
                near,
                *dijkstra(self.matrix[near][:, near], True, local, True, limit=limit),
            )

    def cheapest(
        self, start: np.ndarray, end: np.ndarray, extra: np.ndarray, most: np.ndarray, tick: Tick
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of (n, k) routes with `extra` costs, each row's least cost and its column.

        The cost is right if it is under `most`, and else may be infinite.
        """
        costs = np.where(start == end, extra, np.inf)
        joined = self._network[start[:, 0]] == self._network[end[:, 0]]
        chords = np.linalg.norm(self._xy[start[:, 0]] - self._xy[end[:, 0]], axis=1)
        limit, rows = 0.0, np.flatnonzero(joined)
        while len(
            rows := rows[
                np.minimum(costs[rows].min(axis=1), most[rows]) > limit + extra[rows].min(axis=1)
            ]
        ):
            limit = max(FARTHER * limit, 2 * np.median(chords[rows]), np.median(self.matrix.data))
            found = np.full(start[rows].size, np.inf)
            for asked, _, row, column, table, _ in self._asked(start[rows], end[rows], limit, tick):
                found[asked] = table[row, column]
            costs[rows] = found.reshape(len(rows), -1) + extra[rows]
        return costs.min(axis=1), costs.argmin(axis=1)

    def lanes(
        self, start: np.ndarray, end: np.ndarray, cost: np.ndarray, tick: Tick
    ) -> tuple[np.ndarray, np.ndarray]:
        """The route and the lane of each hop, in order, of routes that cost no more than `cost`."""
        hops, size = [(start[:0], start[:0])], np.ceil(np.log(cost.clip(1e-9)) / np.log(FARTHER))
        for power in np.unique(size[start != end]).tolist():
            rows, limit = np.flatnonzero((size == power) & (start != end)), 1.001 * FARTHER**power
            for asked, near, row, at, _, before in self._asked(start[rows], end[rows], limit, tick):
                while (going := before[row, at] >= 0).any():
                    asked, row, at = asked[going], row[going], at[going]
                    hops.append((rows[asked], self.lane(near[before[row, at]], near[at])))
                    at = before[row, at]
        route, lane = (np.concatenate(column)[::-1] for column in zip(*hops))
        order = np.argsort(route, kind="stable")
        return route[order], lane[order]

    def _asked(
        self, start: np.ndarray, end: np.ndarray, limit: float, tick: Tick
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """For each of the `trees`: the pairs that it answers, its nodes, where in its two tables
        the answers are, and those."""
        order = np.argsort(start, axis=None, kind="stable")
        starts, end = start.ravel()[order], end.ravel()
        for sources, near, *tables in self.trees(starts[firsts(starts)], limit):
            tick()
            first = np.searchsorted(starts, sources)
            row, rank = ranges(np.searchsorted(starts, sources, "right") - first)
            asked = order[first[row] + rank]
            column, there = find(near, end[asked])
            yield asked[there], near, row[there], column[there], *tables


def distances_to(
    size: int, ends: np.ndarray, lengths: np.ndarray, outlets: np.ndarray
) -> np.ndarray:
    """The shortest way from each node down lines (m, 2) to an outlet; NaN where there is none."""
    if not len(outlets):
        return np.full(size, np.nan)
    # Of two lines between the same nodes a sparse matrix would take the sum.
    rows = np.argsort(lengths, kind="stable")
    rows = rows[np.unique(ends[rows], axis=0, return_index=True)[1]]
    upstream = csr_matrix((lengths[rows], tuple(ends[rows].T[::-1].astype(np.int32))), (size, size))
    distance = dijkstra(upstream, indices=outlets.astype(np.int32), min_only=True)
    return np.where(np.isfinite(distance), distance, np.nan)


def has_route(
    neighbours: Callable[[int], Iterable[tuple[int, float]]], start: int, end: int, limit: float
) -> bool:
    """Whether a route of at most `limit` leads from `start` to `end`, in a network that changes.

    `neighbours(vertex)` gives the vertices next to it, each with the length of the way there.
    """
    queue, seen = [(0.0, start)], set()
    while queue:
        distance, vertex = heapq.heappop(queue)
        if vertex == end:
            return True
        if vertex not in seen:
            seen.add(vertex)
            for other, length in neighbours(vertex):
                if distance + length <= limit:
                    heapq.heappush(queue, (distance + length, other))
    return False
