"""Joining the lines that neighbouring tiles found into one graph.

Cutting at the tile's edge would break or double a line that runs along it, wherever the two tiles
place it a hair apart. So each tile keeps a strip beyond its edge, and a later tile gives up the
vertices that an earlier one already has, and is tied on where they end.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .graph import components

# All in units of the scale at which a line was found. The strip kept beyond a tile's edge:
OVERLAP = 3.0
# Two tiles' vertices this close are on one line, since the density cannot resolve two lines there.
SAME_LINE = 1.0
# Edges. Vertices that are already joined by so short a way are not tied together again.
SHORT_WAY = 8


@dataclass(frozen=True)
class Mesh:
    """A graph in a frame's space, with measures at its vertices; "scale" is always among them."""

    space: np.ndarray
    edges: np.ndarray
    values: dict[str, np.ndarray]

    def take(self, keep: np.ndarray) -> Mesh:
        """The vertices of a mask, and the edges between them."""
        number = np.cumsum(keep) - 1
        edges = number[self.edges[keep[self.edges].all(axis=1)]]
        return Mesh(self.space[keep], edges, {k: v[keep] for k, v in self.values.items()})

    def degrees(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=len(self.space))


def trim(mesh: Mesh) -> Mesh:
    """What a tile keeps of its lines. "depth" is each vertex's distance inside its ground."""
    return mesh.take(mesh.values["depth"] >= -OVERLAP * mesh.values["scale"])


def stitch(pieces: list[Mesh]) -> Mesh:
    """One graph from the trimmed pieces. Meshes without edges, such as clusters, lose repeats."""
    sizes = [len(piece.space) for piece in pieces]
    first = np.cumsum([0, *sizes])
    mesh = Mesh(
        np.concatenate([piece.space for piece in pieces]),
        np.concatenate([piece.edges + start for piece, start in zip(pieces, first)]),
        {name: np.concatenate([p.values[name] for p in pieces]) for name in pieces[0].values},
    )
    depth, scale = mesh.values["depth"], mesh.values["scale"]
    rim = np.flatnonzero(depth < (2 * OVERLAP + SHORT_WAY) * scale)
    twins = _twins(mesh, rim, np.repeat(np.arange(len(pieces)), sizes))
    keep = np.ones(len(depth), dtype=bool)
    keep[list(twins)] = False
    ties = _ties(mesh, rim, twins)
    mesh = dataclasses.replace(mesh, edges=np.concatenate([mesh.edges, ties]))
    # What a tile found beyond its edge stands only if the neighbour found it too, or as a link.
    agreed = np.zeros(len(depth), dtype=bool)
    agreed[[twin for found in twins.values() for twin in found]] = True
    mesh, agreed = mesh.take(keep), agreed[keep]
    doubtful = (mesh.values["depth"] < 0) & ~agreed
    if doubtful.any():
        keep = ~_crumbs(mesh, doubtful, agreed)
        mesh, doubtful = mesh.take(keep), doubtful[keep]
    while (loose := doubtful & (mesh.degrees() <= 1)).any():
        mesh, doubtful = mesh.take(~loose), doubtful[~loose]
    return mesh


def _crumbs(mesh: Mesh, doubtful: np.ndarray, agreed: np.ndarray) -> np.ndarray:
    """Mask of the mere tips of lines that lie on a neighbour's ground, and that it did not find."""
    label = components(len(mesh.space), mesh.edges)
    deep = mesh.values["depth"] > OVERLAP * mesh.values["scale"]
    crumb = (np.bincount(label, doubtful) > 0) & (np.bincount(label, deep | agreed) == 0)
    return np.asarray(crumb[label])


def _twins(mesh: Mesh, rim: np.ndarray, piece: np.ndarray) -> dict[int, list[int]]:
    """For each vertex that is given up, the kept vertices of earlier pieces that stand for it."""
    twins: dict[int, list[int]] = {}
    if len(rim) == 0:
        return twins
    radius = SAME_LINE * mesh.values["scale"][rim]
    near = cKDTree(mesh.space[rim]).query_ball_point(mesh.space[rim], radius, return_sorted=True)
    for vertex, others in zip(rim.tolist(), near):
        earlier = rim[others][piece[rim[others]] < piece[vertex]].tolist()
        if kept := [other for other in earlier if other not in twins]:
            twins[vertex] = kept
    return twins


def _ties(mesh: Mesh, rim: np.ndarray, twins: dict[int, list[int]]) -> np.ndarray:
    """New edges in place of those that lost an end, where the kept lines lack that link."""
    on_rim = np.zeros(len(mesh.space), dtype=bool)
    on_rim[rim] = True
    neighbours: dict[int, set[int]] = defaultdict(set)
    lost = []
    for a, b in mesh.edges[on_rim[mesh.edges].any(axis=1)].tolist():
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
        start = _nearest(mesh.space, starts, a if both else b)
        end = _nearest(mesh.space, ends, b if both else a)
        length = float(np.linalg.norm(mesh.space[start] - mesh.space[end]))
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
