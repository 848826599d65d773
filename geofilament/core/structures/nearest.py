"""The nearest place on straight pieces of line."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from . import cell_index
from .arrays import ranges
from .graph import Graph

# Lines are cut into at most about this many pieces, besides their own segments.
MAX_PIECES = 2_000_000
# Pieces compared with a record at first. They settle nearly every record that lies on a line.
_CANDIDATES = 6
# Pairs of a record and a piece handled at once, so that the temporaries stay in the cache.
_PAIRS = 1 << 16


class Nearest(NamedTuple):
    """For each place a piece (-1 for none), a share of its length, and the distance in space."""

    piece: np.ndarray
    share: np.ndarray
    apart: np.ndarray

    @classmethod
    def none(cls, size: int) -> Nearest:
        return cls(np.full(size, -1), np.zeros(size), np.full(size, np.inf))

    def put(self, rows: np.ndarray | slice, found: Nearest) -> None:
        for mine, theirs in zip(self, found):
            mine[rows] = theirs


class PieceIndex:
    """Finds the nearest place on the `chosen` pieces, each from its `start` by its `step`."""

    def __init__(self, start: np.ndarray, step: np.ndarray, chosen: np.ndarray) -> None:
        start, step = start[chosen], step[chosen]
        self._chosen, self._tree = chosen, cKDTree(start + step / 2, compact_nodes=False)
        self._start, self._step = start.T.copy(), step.T.copy()
        self._squared = (step**2).sum(axis=1)
        self._half = float(np.sqrt(self._squared.max())) / 2

    def nearest(self, space: np.ndarray, limit: float) -> Nearest:
        """Exact for the places within `limit` of a piece."""
        found, rows, count = Nearest.none(len(space)), np.arange(len(space)), _CANDIDATES
        if len(space) > _PAIRS:
            rows = self._by_neighbours(space, limit, found)
        while len(rows):
            unsure = []
            for part in np.array_split(rows, min(len(rows) * count // _PAIRS + 1, len(rows))):
                middles, index = self._tree.query(
                    space[part], count, distance_upper_bound=limit + self._half
                )
                best = self._best(space[part], index)
                found.put(part, best)
                unsure.append(part[middles[:, -1] - self._half < best.apart])
            rows, count = np.concatenate(unsure), 4 * count
        return found

    def _by_neighbours(self, space: np.ndarray, limit: float, found: Nearest) -> np.ndarray:
        """Settle many places with one search for each small cell. Returns the other rows."""
        side, cell = max(self._half, np.ptp(space) / 2**30), np.zeros(len(space), np.int64)
        for axis in space.T:
            cell = cell_index.group(((axis - axis.min()) / side).astype(np.int64), cell)[1]
        leader = np.empty((cell.max() + 1, space.shape[1]))
        leader[cell] = space
        bound = limit + self._half + 2 * side
        middles, index = self._tree.query(leader, _CANDIDATES, distance_upper_bound=bound)
        others, unsure = np.minimum(middles[:, -1], bound) - self._half, []
        for start in range(0, len(space), _PAIRS // _CANDIDATES):
            part = slice(start, start + _PAIRS // _CANDIDATES)
            best = self._best(space[part], index.take(cell[part], axis=0))
            found.put(part, best)
            moved = np.linalg.norm(space[part] - leader.take(cell[part], axis=0), axis=1)
            unsure.append(others[cell[part]] - moved < np.minimum(best.apart, limit))
        return np.flatnonzero(np.concatenate(unsure))

    def _best(self, space: np.ndarray, index: np.ndarray) -> Nearest:
        """The nearest of each place's candidates, as the tree's search gives them."""
        some = index[:, 0] < len(self._chosen)
        index = np.where(index < len(self._chosen), index, index[:, :1] % len(self._chosen))
        offsets = [axis[:, None] - start[index] for axis, start in zip(space.T, self._start)]
        steps = [step[index] for step in self._step]
        share = np.clip(sum(a * b for a, b in zip(offsets, steps)) / self._squared[index], 0, 1)
        squared: Any = sum((a - share * b) ** 2 for a, b in zip(offsets, steps))
        best = np.arange(len(space)), squared.argmin(axis=1)
        piece, apart = self._chosen[index[best]], np.sqrt(squared[best])
        return Nearest(np.where(some, piece, -1), share[best], np.where(some, apart, np.inf))


def nearest_on(graph: Graph, places: np.ndarray, limit: float = np.inf) -> Nearest:
    """The edge, the share of its length and the distance. Exact for the places within `limit`."""
    lengths = graph.lengths()
    longest = max(float(np.median(lengths)), lengths.sum() / min(MAX_PIECES, 20 * len(lengths)))
    edge, start, step = pieces_of(graph, longest)
    found = PieceIndex(start, step, np.flatnonzero(step.any(axis=1))).nearest(places, limit)
    edge = edge[found.piece]
    share = share_along(places, *graph.xy[graph.edges[edge].T])[0]
    return Nearest(np.where(found.piece < 0, -1, edge), share, found.apart)


def pieces_of(graph: Graph, longest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges cut into pieces: the edge of each, its start, and the step to its end."""
    parts = (graph.lengths() // longest).astype(np.int64) + 1
    edge, rank = ranges(parts)
    start, end = graph.xy[graph.edges.T]
    step = ((end - start) / parts[:, None])[edge]
    return edge, start[edge] + rank[:, None] * step, step


def share_along(
    places: np.ndarray, start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each place and its segment, the share at which that is nearest, and the distance."""
    step, offset = end - start, places - start
    share = ((offset * step).sum(axis=1) / (step**2).sum(axis=1).clip(1e-300)).clip(0, 1)
    return share, np.linalg.norm(offset - share[:, None] * step, axis=1)
