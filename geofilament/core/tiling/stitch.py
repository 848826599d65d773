"""Joining the lines that neighbouring tiles found into one graph.

Cutting at the tile's edge would break or double a line that runs along it, wherever the two tiles
place it a hair apart. So each tile keeps a strip beyond its edge, and a later tile gives up the
vertices that an earlier one already has, and is tied on where they end.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from ..structures.graph import Graph, components

# All in units of the scale at which a line was found. The strip kept beyond a tile's edge:
OVERLAP = 3.0
# Two tiles' vertices this close are on one line, since the density cannot resolve two lines there.
SAME_LINE = 1.0
# Edges. Vertices that are already joined by so short a way are not tied together again.
SHORT_WAY = 8


def trim(graph: Graph) -> Graph:
    """What a tile keeps of its lines. "depth" is each vertex's distance inside its ground."""
    return graph.take(graph.values["depth"] >= -OVERLAP * graph.values["scale"])


def stitch(pieces: list[Graph]) -> Graph:
    """One graph from the trimmed pieces. Graphs without edges, such as clusters, lose repeats."""
    sizes = [len(piece.xy) for piece in pieces]
    first = np.cumsum([0, *sizes])
    graph = Graph(
        np.concatenate([piece.xy for piece in pieces]),
        np.concatenate([piece.edges + start for piece, start in zip(pieces, first)]),
        {name: np.concatenate([p.values[name] for p in pieces]) for name in pieces[0].values},
    )
    depth, scale = graph.values["depth"], graph.values["scale"]
    rim = np.flatnonzero(depth < (2 * OVERLAP + SHORT_WAY) * scale)
    twins = _twins(graph, rim, np.repeat(np.arange(len(pieces)), sizes))
    keep = np.ones(len(depth), dtype=bool)
    keep[list(twins)] = False
    ties = _ties(graph, rim, twins)
    graph = dataclasses.replace(graph, edges=np.concatenate([graph.edges, ties]))
    # What a tile found beyond its edge stands only if the neighbour found it too, or as a link.
    agreed = np.zeros(len(depth), dtype=bool)
    agreed[[twin for found in twins.values() for twin in found]] = True
    graph, agreed = graph.take(keep), agreed[keep]
    doubtful = (graph.values["depth"] < 0) & ~agreed
    if doubtful.any():
        keep = ~_crumbs(graph, doubtful, agreed)
        graph, doubtful = graph.take(keep), doubtful[keep]
    while (loose := doubtful & (graph.degrees() <= 1)).any():
        graph, doubtful = graph.take(~loose), doubtful[~loose]
    return graph


def _crumbs(graph: Graph, doubtful: np.ndarray, agreed: np.ndarray) -> np.ndarray:
    """Mask of the mere tips of lines that lie on a neighbour's ground, and that it did not find."""
    label = components(len(graph.xy), graph.edges)
    deep = graph.values["depth"] > OVERLAP * graph.values["scale"]
    crumb = (np.bincount(label, doubtful) > 0) & (np.bincount(label, deep | agreed) == 0)
    return np.asarray(crumb[label])


def _twins(graph: Graph, rim: np.ndarray, piece: np.ndarray) -> dict[int, list[int]]:
    """For each vertex that is given up, the kept vertices of earlier pieces that stand for it."""
    twins: dict[int, list[int]] = {}
    if len(rim) == 0:
        return twins
    radius = SAME_LINE * graph.values["scale"][rim]
    near = cKDTree(graph.xy[rim]).query_ball_point(graph.xy[rim], radius, return_sorted=True)
    for vertex, others in zip(rim.tolist(), near):
        earlier = rim[others][piece[rim[others]] < piece[vertex]].tolist()
        if kept := [other for other in earlier if other not in twins]:
            twins[vertex] = kept
    return twins


def _ties(graph: Graph, rim: np.ndarray, twins: dict[int, list[int]]) -> np.ndarray:
    """New edges in place of those that lost an end, where the kept lines lack that link."""
    on_rim = np.zeros(len(graph.xy), dtype=bool)
    on_rim[rim] = True
    neighbours: dict[int, set[int]] = defaultdict(set)
    lost = []
    for a, b in graph.edges[on_rim[graph.edges].any(axis=1)].tolist():
        if a in twins or b in twins:
            lost.append((a, b))
        else:
            neighbours[a].add(b)
            neighbours[b].add(a)
    wanted = []
    for a, b in lost:
        starts, ends = twins.get(a, [a]), twins.get(b, [b])
        # Between two twins, a's stand-in nearest to a and b's nearest to b; else the shortest tie.
        both = a in twins and b in twins
        start = _nearest(graph.xy, starts, a if both else b)
        end = _nearest(graph.xy, ends, b if both else a)
        length = float(np.linalg.norm(graph.xy[start] - graph.xy[end]))
        wanted.append((both, length, start, end))
    ties = []
    for _, _, start, end in sorted(wanted):
        if not _joined(neighbours, start, end):
            neighbours[start].add(end)
            neighbours[end].add(start)
            ties.append((start, end))
    return np.array(ties, dtype=np.int64).reshape(-1, 2)


def _nearest(space: np.ndarray, candidates: list[int], vertex: int) -> int:
    return candidates[int(np.linalg.norm(space[candidates] - space[vertex], axis=1).argmin())]


def _joined(neighbours: dict[int, set[int]], start: int, end: int) -> bool:
    seen = front = {start}
    for _ in range(SHORT_WAY):
        if end in seen:
            break
        front = {other for vertex in front for other in neighbours[vertex]} - seen
        seen = seen | front
    return end in seen
