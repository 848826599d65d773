"""Networks written out by hand, and records scattered along them."""

import numpy as np
import shapely

from geofilament.core.rivers.records import Records
from geofilament.core.structures.graph import Graph

SCALE = 10.0


def graph_of(*lines):
    """Lines that share a corner are joined there. Vertices are at most SCALE apart."""
    dense = shapely.segmentize([shapely.LineString(line) for line in lines], SCALE)
    xy, owner = shapely.get_coordinates(dense, return_index=True)
    xy, number = np.unique(xy.round(6), axis=0, return_inverse=True)
    number = number.ravel()
    edges = np.column_stack([number[:-1], number[1:]])[np.diff(owner) == 0]
    return Graph(xy, edges, {"scale": np.full(len(xy), SCALE)})


def at(graph, *places):
    """The vertices nearest to some places."""
    return np.array([np.linalg.norm(graph.xy - place, axis=1).argmin() for place in places])


def along(*lines, spacing=2.0, scatter=0.0, seed=0):
    dense = shapely.segmentize([shapely.LineString(line) for line in lines], spacing)
    xy = shapely.get_coordinates(dense)
    return xy + np.random.default_rng(seed).normal(0, scatter, xy.shape)


def records(xy):
    return Records(np.asarray(xy, dtype=float), np.ones(len(xy)))
