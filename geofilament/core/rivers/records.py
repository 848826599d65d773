"""Where the records lie beside the lines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.arrays import quick_tree
from ..structures.graph import Graph
from ..tiling.binning import BinnedTiles

# Bandwidths from a line within which a record is on it: about five deviations of their scatter.
ON_LINE = 3.0
# Bandwidths from a line beyond which a record has no say in its course.
BESIDE = 25.0
# Bandwidths beyond which no record is looked at, and no bridge reaches.
FARTHEST = 100.0
# Bandwidths from the nearest record at which a line is in a gap.
IN_GAP = 2.0


@dataclass(frozen=True)
class Records:
    """Bins of points: their places in space, and how many distinct positions each stands for."""

    space: np.ndarray
    weight: np.ndarray

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.space)

    def count_near(self, places: np.ndarray, radius: float) -> np.ndarray:
        """The records within a radius of each place."""
        pairs = cKDTree(places).sparse_distance_matrix(self.tree, radius, output_type="ndarray")
        return np.bincount(pairs["i"], self.weight[pairs["j"]], len(places))

    def support(self, graph: Graph, reach: float) -> np.ndarray:
        """The records nearest to each vertex, and within `reach` of its bandwidths."""
        vertex = nearest_vertex(graph.xy, graph.values["scale"], self.space, reach)
        return np.bincount(vertex + 1, self.weight, len(graph.xy) + 1)[1:]


def nearest_vertex(
    vertices: np.ndarray, scale: np.ndarray, space: np.ndarray, reach: float = ON_LINE
) -> np.ndarray:
    """The vertex that each place is at, or -1 if that is over `reach` of its bandwidths away."""
    found, finite = np.full(len(space), -1), np.flatnonzero(np.isfinite(space).all(axis=1))
    apart, vertex = quick_tree(vertices).query(
        space[finite], distance_upper_bound=reach * scale.max()
    )
    near = apart <= reach * scale[np.minimum(vertex, len(scale) - 1)]
    found[finite[near]] = vertex[near]
    return found


def records_beside(binned: BinnedTiles, graph: Graph, outlets: np.ndarray, tick: Tick) -> Records:
    """The bins on and beside the lines and the outlets, fetched a tile at a time."""
    places, weights, around = [], [], np.vstack([graph.xy, outlets])
    scale = np.append(graph.values["scale"], np.full(len(outlets), binned.plan.scales.bandwidth))
    tree = quick_tree(around)
    for (chart, *_), handle in binned.interior.items():
        bins = binned.engine.fetch(handle)
        space = binned.plan.frame.from_chart(chart, bins.xy)
        near = np.isfinite(tree.query(space, distance_upper_bound=FARTHEST * scale.max())[0])
        places.append(space[near])
        weights.append(np.minimum(bins.distinct(), bins.weight)[near])
        tick()
    strays = binned.plan.frame.to_space(binned.strays.sample.xy)  # the last record may be one
    places.append(strays[nearest_vertex(around, scale, strays) >= 0])
    weights.append(np.ones(len(places[-1])))
    return Records(np.concatenate(places), np.concatenate(weights))


def clearance(graph: Graph, records: Records) -> np.ndarray:
    """For each vertex, how far the nearest record is: above 1 in a gap."""
    return np.asarray(records.tree.query(graph.xy)[0] / (IN_GAP * graph.values["scale"]))
