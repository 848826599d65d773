"""Lakes: patches of ground that records cover. One line runs down the middle of each."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import cKDTree

from ..structures.graph import Graph, adjacency, components, tidy
from .records import ON_LINE, Records, nearest_vertex
from .routes import follow, from_nearest, squares

# Bandwidths within which groups of strays are neighbours. That much ground has room for 22 groups.
AROUND = 8.0
# So many of them cover it. A row of strays along a river has up to ten.
COVERED = 13
# A network with a larger share of its length by a patch lies in noise, and is no lake's inflow.
SURROUNDED = 0.5


class Strays(NamedTuple):
    """The records off all lines, grouped by squares."""

    middle: np.ndarray
    size: np.ndarray
    in_patch: np.ndarray

    @classmethod
    def of(cls, graph: Graph, records: Records, bandwidth: float) -> Strays:
        off = nearest_vertex(graph.xy, graph.values["scale"], records.space) < 0
        space, weight = records.space[off], records.weight[off]
        group = squares(space, ON_LINE * bandwidth)
        size = np.bincount(group, weight)
        middle = np.column_stack([np.bincount(group, weight * axis) / size for axis in space.T])
        pairs = cKDTree(middle).query_pairs(AROUND * bandwidth, output_type="ndarray")
        in_patch = np.bincount(pairs.ravel(), minlength=len(size)) >= COVERED
        in_patch[pairs[in_patch[pairs].any(axis=1)]] = True
        return cls(middle, size, in_patch)


def cross_lakes(graph: Graph, records: Records, bandwidth: float) -> Graph:
    """The graph with the networks that end at one lake joined through it.

    The new lines get the "scale" of the lake's width, so that they are centred in it later.
    """
    strays, size, radius = Strays.of(graph, records, bandwidth), len(graph.xy), AROUND * bandwidth
    water = strays.middle[strays.in_patch]
    if not len(water):
        return graph
    tree, network = cKDTree(water), components(size, graph.edges)
    apart, shore = tree.query(graph.xy)
    surrounded = np.bincount(network, apart < radius) / np.bincount(network) > SURROUNDED
    ends = np.flatnonzero((graph.degrees() == 1) & (apart < radius) & ~surrounded[network])
    if len(ends) < 2:
        return graph
    pairs = tree.query_pairs(radius, output_type="ndarray")
    steps = np.vstack([pairs + size, np.column_stack([ends, shore[ends] + size])])
    ways = Graph(np.vstack([graph.xy, water]), steps, {})
    distance, onward, end = from_nearest(ways, ends)

    # Where the water nearest to one end meets that of another, the shortest ways join them.
    meets = (end[steps] >= 0).all(axis=1) & (np.ptp(network[end[steps].clip(0)], axis=1) > 0)
    cost = (distance[steps].sum(axis=1) + ways.lengths())[meets]
    steps = steps[meets][np.argsort(cost, kind="stable")]
    joins, first = np.unique(np.sort(network[end[steps]], axis=1), axis=0, return_index=True)
    chosen = minimum_spanning_tree(adjacency(network.max() + 1, joins, first + 1.0)).data
    paths = [
        np.append(follow(onward, a)[::-1], follow(onward, b))
        for a, b in steps[chosen.astype(np.int64) - 1].tolist()
    ]
    if not paths:
        return graph

    values = {name: np.full(len(water), np.median(v)) for name, v in graph.values.items()}
    lake = components(len(water), pairs)
    width = _widths(water, lake, bandwidth)[lake]
    values["scale"] = np.clip(np.minimum(distance[size:] / 2, width / 4), bandwidth, None)
    links = tidy(np.vstack([np.column_stack([path[:-1], path[1:]]) for path in paths]))
    both = graph.plus(Graph.of_points(water, values))
    return replace(both, edges=np.vstack([graph.edges, links])).compact()


def _widths(water: np.ndarray, lake: np.ndarray, bandwidth: float) -> np.ndarray:
    """Of each lake, its area over its length. An even spread is sqrt(12) deviations long."""
    count = np.bincount(lake)
    variance = sum(
        np.bincount(lake, (axis - (np.bincount(lake, axis) / count)[lake]) ** 2) for axis in water.T
    )
    length = np.sqrt(12 * variance / count) + bandwidth
    return np.asarray(count * (ON_LINE * bandwidth) ** 2 / length)
