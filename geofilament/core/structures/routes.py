"""A search for short routes, in a network that changes between one search and the next."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable


def has_route(
    neighbours: Callable[[int], Iterable[tuple[int, float]]], start: int, end: int, limit: float
) -> bool:
    """Whether a route of at most `limit` leads from `start` to `end`.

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
