"""Ways along a network, and cuts in them. Vertices keep their numbers throughout."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..structures.arrays import edge_key
from ..structures.cell_index import group
from ..structures.graph import Graph, adjacency


def from_nearest(graph: Graph, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vertex's distance along the lines to the nearest of `starts`, the next vertex on the
    way there, and that start. They are infinite or negative where there is none."""
    matrix = adjacency(len(graph.xy), graph.edges, graph.lengths())
    distance, onward, start = dijkstra(
        matrix, indices=starts.astype(np.int32), return_predecessors=True, min_only=True
    )
    return distance, onward, start


def follow(onward: np.ndarray, vertex: int) -> np.ndarray:
    """The vertices from this one to the end of its way."""
    way = [vertex]
    while onward[way[-1]] >= 0:
        way.append(int(onward[way[-1]]))
    return np.array(way)


def reaches(graph: Graph, stops: np.ndarray | None = None) -> list[np.ndarray]:
    """The vertices of each unbranched run; `stops` end runs too."""
    runs = graph.runs(stops)
    return np.split(runs.vertices, runs.offsets[1:-1]) if len(runs) else []


def stretch_round(empty: np.ndarray, at: int) -> slice:
    """The part of a way that a cut at its entry `at` takes out, with the vertex on either side:
    all the `empty` entries round it, or else one edge."""
    full = np.flatnonzero(~empty)
    at = min(at, len(empty) - 2)
    first, last = full[full <= at].max(initial=0), full[full > at].min(initial=len(empty) - 1)
    return slice(int(first), int(last) + 1)


def without(graph: Graph, ways: list[np.ndarray]) -> Graph:
    """The graph less the edges along some ways."""
    if not ways:
        return graph
    gone = np.vstack([np.column_stack([way[:-1], way[1:]]) for way in ways])
    return graph.take_edges(~np.isin(edge_key(graph.edges), edge_key(gone)))


def squares(space: np.ndarray, side: float) -> np.ndarray:
    """A number for each place, shared by those in one square of a grid."""
    number = np.zeros(len(space), dtype=np.int64)
    for axis in np.floor(space / side).astype(np.int64).T if len(space) else ():
        number = group(number, axis)[1]
    return number
