"""Where the records lie beside the lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..progress import Tick
from ..structures.graph import Graph
from ..tiling.binning import BinnedTiles

# Bandwidths from a line within which a record is on it: about five deviations of their scatter.
ON_LINE = 3.0


class Records(NamedTuple):
    """Bins of points: their places in space, and how many distinct positions each stands for."""

    space: np.ndarray
    weight: np.ndarray


def nearest_vertex(vertices: np.ndarray, scale: np.ndarray, space: np.ndarray) -> np.ndarray:
    """The vertex that each place is at, or -1 if it is on no line."""
    found, finite = np.full(len(space), -1), np.flatnonzero(np.isfinite(space).all(axis=1))
    apart, vertex = KDTree(vertices).query(
        space[finite], distance_upper_bound=ON_LINE * scale.max()
    )
    near = apart <= ON_LINE * scale[np.minimum(vertex, len(scale) - 1)]
    found[finite[near]] = vertex[near]
    return found


def records_on(binned: BinnedTiles, graph: Graph, tick: Tick) -> Records:
    """The bins that lie on the lines, fetched a tile at a time."""
    places, weights = [], []
    for (chart, *_), handle in binned.interior.items():
        bins = binned.engine.fetch(handle)
        space = binned.plan.frame.from_chart(chart, bins.xy)
        near = nearest_vertex(graph.xy, graph.values["scale"], space) >= 0
        places.append(space[near])
        weights.append(np.minimum(bins.distinct(), bins.weight)[near])
        tick()
    return Records(np.concatenate(places), np.concatenate(weights))


def clearance(graph: Graph, records: Records) -> np.ndarray:
    """For each vertex, how far the nearest record is: above 1 in a stretch with none."""
    return np.asarray(KDTree(records.space).query(graph.xy)[0] / (2 * graph.values["scale"]))
