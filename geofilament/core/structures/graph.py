"""Lines as a graph of closely spaced vertices, and its unbranched runs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, depth_first_order

from .arrays import as_complex, as_pairs, edge_key, firsts, key_pair, ranges

G = TypeVar("G", bound="Graph")


@dataclass(frozen=True)
class Graph:
    """Vertices `xy`, (n, 2) or on the globe (n, 3), joined by `edges` (m, 2).

    `values` holds a number for each vertex, by name. Lines have "evidence" and "support" (points)
    per unit length, the "width" of the band that holds 95 % of their points, and the "scale": the
    bandwidth at which they were found. Where "stop" is above 0 a line ends, even if just one other
    goes on from there. Clusters are a graph with no edges.

    `edge_values` holds a number for each edge, or NaN. A filament takes them, and its direction,
    from its middle edge.
    """

    xy: np.ndarray
    edges: np.ndarray
    values: dict[str, np.ndarray] = field(default_factory=dict)
    edge_values: dict[str, np.ndarray] = field(default_factory=dict)

    @staticmethod
    def empty() -> Graph:
        none = np.empty(0)
        values = dict.fromkeys(("evidence", "support", "width", "gap", "scale"), none)
        return Graph(np.empty((0, 2)), np.empty((0, 2), dtype=np.int64), values)

    @staticmethod
    def of_points(xy: np.ndarray, values: dict[str, np.ndarray]) -> Graph:
        return Graph(xy, np.empty((0, 2), dtype=np.int64), values)

    @classmethod
    def on_plane(cls: type[G], z: np.ndarray, edges: np.ndarray) -> G:
        """From complex positions, x + iy."""
        return cls(as_pairs(z), edges)

    @property
    def z(self) -> np.ndarray:
        """The vertices of a graph on a plane, as complex numbers."""
        return as_complex(self.xy)

    @cached_property
    def chains(self) -> Chains:
        """The unbranched runs from junction to junction, whatever stops lie on them."""
        return chains(len(self.xy), self.edges)

    def shares(self) -> np.ndarray:
        """The length of line that each vertex stands for."""
        return np.bincount(self.edges.ravel(), np.repeat(self.lengths() / 2, 2), len(self.xy))

    def lengths(self) -> np.ndarray:
        """Of the edges. Never 0, which a sparse matrix would take for no edge."""
        steps = self.xy[self.edges[:, 1]] - self.xy[self.edges[:, 0]]
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", steps, steps)).clip(1e-30))

    def steps(self, runs: Chains) -> np.ndarray:
        """For each entry of some runs the length to the next; 0 at a run's end."""
        xy = self.xy.take(runs.vertices, axis=0)
        steps = np.sqrt(sum(np.diff(axis, append=axis[-1:]) ** 2 for axis in xy.T))
        steps[runs.last] = 0
        return np.asarray(steps)

    def degrees(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=len(self.xy))

    def runs(self, stops: np.ndarray | None = None) -> Chains:
        """The unbranched runs, which also end at the graph's own stops and at these vertices."""
        size, own = len(self.xy), np.flatnonzero(self.values.get("stop", np.zeros(0)) > 0)
        stops = own if stops is None else np.union1d(own, stops).astype(np.int64)
        # Two stubs make a junction of each, and are then left out.
        stubs = np.column_stack([np.repeat(stops, 2), size + np.arange(2 * len(stops))])
        runs = chains(size + len(stubs), np.vstack([self.edges, stubs]))
        real = np.maximum(runs.vertices[runs.first], runs.vertices[runs.last]) < size
        return runs.take(real)

    def take(self: G, keep: np.ndarray) -> G:
        """The vertices of a mask, and the edges between them."""
        number, lines = np.cumsum(keep) - 1, self.take_edges(keep[self.edges].all(axis=1))
        values = {k: v[keep] for k, v in self.values.items()}
        return replace(lines, xy=self.xy[keep], edges=number[lines.edges], values=values)

    def take_edges(self: G, keep: np.ndarray) -> G:
        """The edges of a mask or an index, and all the vertices."""
        values = {k: v[keep] for k, v in self.edge_values.items()}
        return replace(self, edges=self.edges[keep], edge_values=values)

    def with_edges(self, edges: np.ndarray) -> Graph:
        """Some of its edges in a new order, and perhaps turned round, which flips "reversed"."""
        if not self.edge_values:
            return replace(self, edges=edges)
        keys = edge_key(self.edges)
        order = np.argsort(keys)
        same = self.take_edges(order[np.searchsorted(keys[order], edge_key(edges))])
        if "reversed" in same.edge_values:
            turned = same.edges[:, 0] != edges[:, 0]
            same.edge_values["reversed"] = np.abs(same.edge_values["reversed"] - turned)
        return replace(same, edges=edges)

    def split(self, edge: np.ndarray, share: np.ndarray) -> tuple[Graph, np.ndarray]:
        """With a vertex at each share of an edge's length, numbered last; and those vertices."""
        vertices = self.edges[edge, (share > 0.5).astype(np.int64)]
        inner = np.flatnonzero(np.abs(share - 0.5) < 0.5 - 1e-9)
        places, same = np.unique(edge[inner] + share[inner].round(9) * 1j, return_inverse=True)
        vertices[inner] = len(self.xy) + same
        edge, share, new = places.real.astype(np.int64), places.imag, np.arange(len(places))
        a, b = self.edges[edge].T

        def between(values: np.ndarray) -> np.ndarray:
            return np.concatenate([values, (values[a].T + (values[b] - values[a]).T * share).T])

        lines = self.take_edges(np.append(np.arange(len(self.edges)), edge))
        new += len(self.xy)
        lines.edges[edge[firsts(edge)], 1] = new[firsts(edge)]
        onward = np.where(np.roll(firsts(edge), -1), b, new + 1)
        lines.edges[len(self.edges) :] = np.column_stack([new, onward])
        values = {name: between(known) for name, known in self.values.items()}
        return Graph(between(self.xy), lines.edges, values, lines.edge_values), vertices

    def compact(self: G) -> G:
        """Without the vertices that no edge uses."""
        used = self.degrees() > 0
        kept, number = np.flatnonzero(used), np.cumsum(used) - 1
        values = {k: v[kept] for k, v in self.values.items()}
        return replace(self, xy=self.xy.take(kept, axis=0), edges=number[self.edges], values=values)

    def resampled(self: G, spacing: float | np.ndarray) -> G:
        """The same lines with new vertices about `spacing` apart, which may be given per vertex.

        Ends and junctions stay, and the values of the edges are lost.
        """
        if not len(self.edges):
            return self.compact()
        runs, size = self.chains, len(self.xy)
        spacing = np.broadcast_to(spacing, size)[runs.vertices]
        steps = np.roll(self.steps(runs), 1) / spacing
        steps[runs.first] = 1
        along = np.cumsum(steps)
        length = along[runs.last] - along[runs.first]
        # Three pieces at least keep rings, and runs with the same two ends, apart.
        pieces = np.maximum(np.rint(length).astype(np.int64), 3)
        run, rank = ranges(pieces + 1)
        at = along[runs.first][run] + rank * (length / pieces)[run]
        vertex, first = size + np.arange(len(at)), np.flatnonzero(rank == 0)
        vertex[first], vertex[first + pieces] = runs.vertices[runs.first], runs.vertices[runs.last]

        def with_new(old: np.ndarray) -> np.ndarray:
            return np.append(old, np.interp(at, along, old[runs.vertices]))

        xy = np.column_stack([with_new(axis) for axis in self.xy.T])
        edges = np.column_stack([vertex[:-1], vertex[1:]]).compress(rank[1:] > 0, axis=0)
        return type(self)(xy, edges, {k: with_new(v) for k, v in self.values.items()}).compact()

    def plus(self, other: Graph) -> Graph:
        """Both graphs, the other's vertices numbered last. Edge values that one lacks are NaN."""
        edges = np.vstack([self.edges, other.edges + len(self.xy)])
        values = {k: np.append(v, other.values[k]) for k, v in self.values.items()}
        on_edges = {
            k: np.concatenate(
                [g.edge_values.get(k, np.full(len(g.edges), np.nan)) for g in (self, other)]
            )
            for k in {**self.edge_values, **other.edge_values}
        }
        return Graph(np.vstack([self.xy, other.xy]), edges, values, on_edges)

    def merged(self, kept: np.ndarray, gone: np.ndarray) -> Graph:
        """With each vertex of `gone` replaced by its partner in `kept`."""
        number = np.arange(len(self.xy))
        number[gone] = kept
        return replace(self, edges=tidy(number[self.edges])).compact()

    def linked(self, links: np.ndarray) -> Graph:
        """With straight lines, each one gap with no evidence or support, between vertices."""
        a, b = links.T
        length = np.linalg.norm(self.xy[b] - self.xy[a], axis=1)
        inner = np.ceil(
            length / np.minimum(self.values["scale"][a], self.values["scale"][b]) + 1e-9
        ).astype(np.int64)
        link = np.repeat(np.arange(len(links)), inner)
        first = np.cumsum(inner) - inner
        rank = np.arange(len(link)) - first[link]
        part = (rank + 1) / (inner[link] + 1)

        def between(values: np.ndarray) -> np.ndarray:
            return (values[a[link]].T * (1 - part) + values[b[link]].T * part).T

        none, steps = np.zeros(len(link)), np.flatnonzero(rank > 0)
        edges = np.column_stack([steps - 1, steps])
        values = {name: between(known) for name, known in self.values.items()}
        values.update(evidence=none, support=none, gap=length[link])
        both = self.plus(Graph(between(self.xy), edges, values))
        ties = np.column_stack(
            [np.append(a, b), np.append(first, first + inner - 1) + len(self.xy)]
        )
        return replace(both, edges=np.vstack([both.edges, ties]))


@dataclass(frozen=True)
class Chains:
    """Runs of vertices: run i is `vertices[offsets[i]:offsets[i + 1]]`, its two ends included."""

    vertices: np.ndarray
    offsets: np.ndarray

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def first(self) -> np.ndarray:
        """The position in `vertices` at which each run starts."""
        return self.offsets[:-1]

    @cached_property
    def last(self) -> np.ndarray:
        return self.offsets[1:] - 1

    @cached_property
    def owner(self) -> np.ndarray:
        """The run that each entry of `vertices` belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges (m, 2) along the runs, and the run of each."""
        inner = np.flatnonzero(np.diff(self.owner) == 0)
        return self.vertices[np.column_stack([inner, inner + 1])], self.owner[inner]

    def take(self, keep: np.ndarray) -> Chains:
        """The runs of a mask."""
        return Chains(
            self.vertices[keep[self.owner]], np.append(0, np.cumsum(np.diff(self.offsets)[keep]))
        )

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each run of one value per entry."""
        return np.bincount(self.owner, values, len(self))


def adjacency(n: int, edges: np.ndarray, weight: np.ndarray | None = None) -> csr_matrix:
    """The symmetric matrix of a graph with no repeated edge."""
    weight = np.ones(len(edges)) if weight is None else weight
    ends = edges.T.ravel().astype(np.int32), edges.T[::-1].ravel().astype(np.int32)
    return csr_matrix((np.tile(weight, 2), ends), shape=(n, n))


def components(n: int, edges: np.ndarray) -> np.ndarray:
    """A label for each vertex, shared by those that are connected."""
    matrix = csr_matrix((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(n, n))
    return connected_components(matrix, directed=False)[1]


def tidy(edges: np.ndarray) -> np.ndarray:
    """Edges without repeats and without those from a vertex to itself."""
    keys = np.sort(edge_key(edges)[edges[:, 0] != edges[:, 1]])
    return key_pair(keys[firsts(keys)])


def chains(n_vertices: int, edges: np.ndarray) -> Chains:
    """The maximal unbranched runs. A ring starts and ends at its lowest vertex."""
    if not len(edges):
        return Chains(np.empty(0, dtype=np.int64), np.zeros(1, dtype=np.int64))
    # Each edge is two half-edges, one each way. Half-edge k leads from tail[k] to head[k].
    tail = np.asarray(edges, dtype=np.int64).ravel()
    half = np.arange(len(tail))
    reverse = half + 1
    reverse[1::2] -= 2
    head = tail[reverse]
    stop = np.bincount(tail, minlength=n_vertices) != 2
    # Two half-edges leave a vertex within a run. Their sum, less the way back, is the way on.
    onward = np.bincount(tail, half, n_vertices).astype(np.int64)[head] - reverse
    walk = _walk(onward, stop[tail], stop[head])
    if len(walk) < len(half):
        label = components(n_vertices, edges)
        lowest = np.unique(label, return_index=True)[1]
        stop[lowest[np.bincount(label, stop) == 0]] = True
        walk = _walk(onward, stop[tail], stop[head])
    # Each run was walked both ways; keep one.
    begins, ends = np.flatnonzero(stop[tail[walk]]), np.flatnonzero(stop[head[walk]])
    keep = walk[begins] < reverse[walk[ends]]
    sizes = ends - begins + 1
    kept = walk[np.repeat(keep, sizes)]
    ends_at = np.cumsum(sizes[keep])
    vertices = np.insert(tail[kept], ends_at, head[walk[ends[keep]]])
    return Chains(vertices, np.append(0, ends_at + np.arange(1, len(ends_at) + 1)))


def directed(runs: Chains, edges: np.ndarray) -> tuple[Chains, np.ndarray]:
    """The runs, each turned the way of its middle edge; and the index of that edge."""
    middle = (runs.first + runs.last - 1) // 2
    a, b = runs.vertices[middle], runs.vertices[middle + 1]
    keys = edge_key(edges)
    order = np.argsort(keys)
    edge = order[np.searchsorted(keys[order], edge_key(np.column_stack([a, b])))]
    entry = np.arange(len(runs.vertices))
    mirrored = (runs.first + runs.last)[runs.owner] - entry
    entry = np.where((edges[edge, 0] != a)[runs.owner], mirrored, entry)
    return Chains(runs.vertices[entry], runs.offsets), edge


def _walk(onward: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The half-edges that can be reached from a beginning, run after run."""
    starts = np.flatnonzero(begins)
    n, k = len(onward), len(starts)
    if not k:
        return starts
    # A spine of k extra vertices, each leading to one run, keeps the search linear in time.
    spine = np.column_stack([starts, np.minimum(np.arange(1, k + 1), k - 1) + n]).ravel()
    targets = np.append(onward[~ends], spine).astype(np.int32)
    pointers = np.cumsum(np.concatenate([[0], ~ends, np.full(k, 2)])).astype(np.int32)
    matrix = csr_matrix((np.ones(len(targets)), targets, pointers), shape=(n + k, n + k))
    order = depth_first_order(matrix, n, return_predecessors=False)
    return order[order < n].astype(np.int64)
