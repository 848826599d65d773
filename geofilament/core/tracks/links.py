"""An index over a network of roads: its links, and the lanes in which they are driven.

Roads are a `Graph` in units, whose edge values are the passes along and against each edge.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..structures.arrays import as_pairs, direction, edge_key, key_pair, ranges
from ..structures.graph import Chains, Graph, chains

# Units. The longest edge: short enough to follow a street corner.
SPACING = 1.3


def road_graph(z: np.ndarray, edges: np.ndarray, flow: np.ndarray | None = None) -> Graph:
    """From complex vertices, `edges` (m, 2), and the passes along and against each (m, 2)."""
    along, against = np.zeros((2, len(edges))) if flow is None else flow.T
    return Graph(as_pairs(z), edges, {}, {"along": along, "against": against})


def flow_of(roads: Graph) -> np.ndarray:
    """(m, 2): the passes along and against each edge."""
    return np.column_stack([roads.edge_values["along"], roads.edge_values["against"]])


def lane_of(link: np.ndarray, back: np.ndarray | int) -> np.ndarray:
    """A link in one direction. `np.divmod(lane, 2)` gives the link and `back` again."""
    return np.asarray(2 * link + back)


def opposite(lane: np.ndarray) -> np.ndarray:
    link, back = np.divmod(lane, 2)
    return lane_of(link, 1 - back)


class Links:
    """The unbranched runs of a network with at least one edge, cut into even edges.

    Nodes are the first vertices of `roads`. Edges are numbered link by link, from `tail` to `head`.
    """

    def __init__(self, roads: Graph, runs: Chains | None = None) -> None:
        """`runs` may say where links end and which way they point. Their flow is then 0."""
        z, (edges, flow) = roads.z, _sorted_edges(roads)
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
        self.roads = road_graph(z, np.column_stack([start, end]), flow[on])
        self.start, self.vector = z[start], z[end] - z[start]
        self.length = self.total(np.abs(self.vector)) + 1e-9

    def __len__(self) -> int:
        return len(self.size)

    def share(self, edge: np.ndarray, along: np.ndarray) -> np.ndarray:
        """The share of its link's length at which a place lies, from that of its edge's."""
        return np.asarray((self.rank[edge] + along) / self.size[self.link[edge]])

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


def _sorted_edges(roads: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The edges, each from its lower vertex and without repeats and loops; and their flow."""
    (a, b), flow = roads.edges.T, flow_of(roads)
    keys, same = np.unique(edge_key(roads.edges[a != b]), return_inverse=True)
    flow = np.where((a > b)[:, None], flow[:, ::-1], flow)[a != b]
    return key_pair(keys), np.column_stack([np.bincount(same, way, len(keys)) for way in flow.T])
