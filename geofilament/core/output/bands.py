"""The uncertainty layer: the band that holds each line's true position nine times in ten."""

from __future__ import annotations

import numpy as np

from ..projection.working_crs import Frame
from ..structures.arrays import as_complex
from ..structures.graph import Graph
from . import polygons
from .polylines import TOLERANCE, Polylines
from .schema import Layer, make_layer

# Sides of the half circle at each end of a piece of the band; it falls short by 3 % at most.
CAP_SIDES = 6


def band_layer(frame: Frame, lines: Polylines, graph: Graph, ids: np.ndarray) -> Layer:
    """One convex piece of the 90 % band for each segment of the unsimplified lines."""
    starts, error = lines.inner, graph.values["error"][lines.runs.vertices]
    charts = frame.chart_of(lines.space[starts])
    rings, sizes, owners = [lines.space[:0]], [0], [ids[:0]]
    for chart in np.unique(charts).tolist():
        chosen = starts[charts == chart]
        ends = np.add.outer(chosen, [0, 1]).ravel()
        space = lines.space[ends]
        half_width = error[ends] * frame.chart_scale(chart, space)
        edges = np.arange(len(ends)).reshape(-1, 2)
        pieces = band(frame.to_chart(chart, space), edges, half_width)
        rings.append(frame.from_chart(chart, pieces.reshape(-1, 2)))
        sizes += [pieces.shape[1]] * len(pieces)
        owners.append(ids[lines.runs.owner[chosen]])
    offsets = np.cumsum(sizes), np.arange(len(sizes))
    tolerance = TOLERANCE * float(graph.values["scale"].min(initial=np.inf))
    xy, offsets, parents = polygons.to_input(frame, np.concatenate(rings), offsets, tolerance)
    return make_layer("uncertainty", xy, offsets, {"id": np.concatenate(owners)[parents]})


def band(xy: np.ndarray, edges: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return a closed, convex, anticlockwise ring round each edge, as (edges, corners, 2).

    Each is the hull of the discs of radius `error` at the edge's ends, so their union is the band.
    """
    z = as_complex(xy[edges])
    span = z[:, 1] - z[:, 0]
    length = np.maximum(np.abs(span), np.finfo(np.float64).tiny)
    # A floor, and a limit to the taper, keep every corner distinct and so every ring valid.
    radius = np.maximum(error[edges], length[:, None] / 1000)
    radius = np.maximum(radius, radius[:, ::-1] - 0.9 * length[:, None])
    tangent = np.arccos((radius[:, 0] - radius[:, 1]) / length)[:, None]
    sweep = np.linspace(-1, 1, CAP_SIDES + 1)
    heading = np.angle(span)[:, None]
    behind = z[:, :1] - radius[:, :1] * np.exp(1j * (heading + (np.pi - tangent) * sweep))
    ahead = z[:, 1:] + radius[:, 1:] * np.exp(1j * (heading + tangent * sweep))
    ring = np.hstack([behind, ahead, behind[:, :1]])
    return np.stack([ring.real, ring.imag], axis=-1)
