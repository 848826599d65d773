"""The road network in its two forms: edges to be changed, and links to be driven on."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..structures.arrays import add_up, direction, edge_key, key_pair, ranges
from ..structures.graph import Chains, chains, components

# Units. The longest edge: short enough to follow a street corner.
SPACING = 1.3


class Roads(NamedTuple):
    """Vertices in units, `edges` (m, 2), and `flow` (m, 2): passes along and against each edge."""

    z: np.ndarray
    edges: np.ndarray
    flow: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, edges: np.ndarray, flow: np.ndarray | None = None) -> Roads:
        """With only the vertices that the edges use."""
        used, number = np.unique(edges, return_inverse=True)
        return cls(z[used], number.reshape(-1, 2), np.zeros(edges.shape) if flow is None else flow)

    @classmethod
    def together(cls, parts: list[Roads]) -> Roads:
        z, edges, flow = zip(*parts)
        starts = np.cumsum([0, *map(len, z)])
        edges = tuple(own + start for own, start in zip(edges, starts))
        return cls(*map(np.concatenate, (z, edges, flow)))

    def keep(self, edges: np.ndarray) -> Roads:
        return Roads(self.z, self.edges[edges], self.flow[edges])

    def degrees(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=len(self.z))

    def tidy(self) -> Roads:
        """Edges sorted, each from its lower vertex; without repeats and loops."""
        turned = (self.edges[:, :1] > self.edges[:, 1:]).astype(bool)
        edges = np.where(turned, self.edges[:, ::-1], self.edges).astype(np.int64)
        real = edges[:, 0] != edges[:, 1]
        keys, same = np.unique(edge_key(edges[real]), return_inverse=True)
        flow = np.where(turned, self.flow[:, ::-1], self.flow)[real]
        flow = np.column_stack([np.bincount(same, way, len(keys)) for way in flow.T])
        return Roads(self.z, key_pair(keys), flow)

    def contract(self, edges: np.ndarray) -> Roads:
        """With the edges of a mask shrunk to points."""
        label = components(len(self.z), self.edges[edges])
        size = np.bincount(label)
        return Roads(add_up(label, self.z, len(size)) / size, label[self.edges], self.flow)


class Links:
    """The unbranched runs of a network with at least one edge, cut into even edges.

    Nodes are the first vertices. Edges are numbered link by link, from `tail` to `head`. A lane is
    a link in one direction: 2 x link from tail to head, and 2 x link + 1 back.
    """

    def __init__(self, roads: Roads, runs: Chains | None = None) -> None:
        """`runs` may say where links end and which way they point. Their flow is then 0."""
        z, edges, flow = roads.tidy()
        stated, runs = runs is not None, chains(len(z), edges) if runs is None else runs
        steps, owner = runs.edges()
        (a, b), old = steps.T, np.searchsorted(edge_key(edges), edge_key(steps))
        flow = (
            np.zeros(steps.shape)
            if stated
            else np.where((a > b)[:, None], flow[old, ::-1], flow[old])
        )
        along = np.append(0, np.cumsum(np.abs(z[b] - z[a]) + 1e-9))
        begins = along[np.searchsorted(owner, np.arange(len(runs) + 1))]

        nodes, ends = np.unique(
            runs.vertices[np.append(runs.first, runs.last)], return_inverse=True
        )
        self.n_nodes = len(nodes)
        self.tail, self.head = ends.reshape(2, -1)
        # Two edges keep links between the same nodes apart, and three make a loop.
        fewest = 2 + (self.tail == self.head)
        self.size = np.maximum(np.ceil(np.diff(begins) / SPACING), fewest).astype(np.int64)
        self.first = np.cumsum(self.size) - self.size
        self.link, self.rank = ranges(self.size)
        at = begins[self.link] + self.rank * (np.diff(begins) / self.size)[self.link]
        on = np.minimum(np.searchsorted(along, at, side="right") - 1, len(a) - 1)
        starts = z[a[on]] + direction(z[b[on]] - z[a[on]]) * (at - along[on])

        within = self.rank > 0
        start = np.where(within, len(nodes) + np.cumsum(within) - 1, self.tail[self.link])
        end = np.roll(start, -1)
        end[self.first + self.size - 1] = self.head
        z = np.append(z[nodes], starts[within])
        self.roads = Roads(z, np.column_stack([start, end]), flow[on])
        self.start, self.vector = z[start], z[end] - z[start]
        self.length = self.total(np.abs(self.vector)) + 1e-9

    def __len__(self) -> int:
        return len(self.size)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each link of a value for each edge."""
        return np.bincount(self.link, values, len(self))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.total(values) / self.size)

    def around(self, values: np.ndarray, reach: int) -> np.ndarray:
        """For each edge, the sum over the edges of its link that are within `reach` of it."""
        sums, edge = np.append(0, np.cumsum(values)), np.arange(len(values))
        ahead = np.minimum(reach + 1, self.size[self.link] - self.rank)
        return np.asarray(sums[edge + ahead] - sums[edge - np.minimum(reach, self.rank)])

    @cached_property
    def middle(self) -> np.ndarray:
        return np.asarray(self.start + self.vector / 2)

    @cached_property
    def lanes(self) -> np.ndarray:
        """(2 x links, 2): the node that each lane leaves, and the one that it reaches."""
        return np.column_stack([self.tail, self.head, self.head, self.tail]).reshape(-1, 2)

    @cached_property
    def degree(self) -> np.ndarray:
        """Of each node."""
        return np.bincount(self.lanes[:, 0])
