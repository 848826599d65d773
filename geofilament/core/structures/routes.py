"""Searches for short routes."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra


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
