"""The layer of fault planes: rectangles in three dimensions."""

from __future__ import annotations

import numpy as np

from ..faults.planes import Planes, Slab
from ..projection.working_crs import Frame
from . import polygons
from .schema import Layer, field_names, make_layer

# Thicknesses by which an edge may bend when it is put into the input CRS.
_TOLERANCE = 0.1


def planes_layer(frame: Frame, planes: Planes) -> Layer:
    """A polygon for each plane, with z in metres above sea level (with no CRS, in map units).

    A plane that crosses the antimeridian is two features with one id.
    """
    rings, rows = [], []
    for number, (slab, count) in enumerate(zip(planes.slabs, planes.counts()), 1):
        corners = slab.corners
        edge = frame.from_chart(slab.chart, corners[:2, :2])
        row = {
            "id": number,
            "strike": planes.strike(slab),
            "dip": slab.dip,
            "strike_err": slab.strike_err,
            "dip_err": slab.dip_err,
            "top_km": corners[0, 2] / planes.scale.per_km,
            "bottom_km": corners[2, 2] / planes.scale.per_km,
            "length_m": frame.lengths(edge[:1], edge[1:])[0],
            "thickness_m": slab.size[2],
            "n_points": count,
        }
        pieces = _rings(frame, slab)
        rings += pieces
        rows += [row] * len(pieces)
    fields = {name: [row[name] for row in rows] for name in field_names("planes")}
    offsets = np.cumsum([0, *map(len, rings)]), np.arange(len(rings) + 1)
    return make_layer("planes", np.concatenate([np.zeros((0, 3)), *rings]), offsets, fields)


def _rings(frame: Frame, slab: Slab) -> list[np.ndarray]:
    """Closed rings (n, 3) in the input CRS, anticlockwise from above."""
    corners = slab.corners[[0, 3, 2, 1, 0]]
    space, whole = frame.from_chart(slab.chart, corners[:, :2]), (np.array([0, 5]), np.arange(2))
    xy, (offsets, _), _ = polygons.to_input(frame, space, whole, _TOLERANCE * slab.size[2])
    if len(xy) == len(corners):
        return [np.column_stack([xy, -corners[:, 2]])]
    # Vertices were added. Their depth follows from how far they lie towards the lower edge.
    across = corners[1, :2] - corners[0, :2]
    place = frame.to_chart(slab.chart, frame.to_space(xy)) - corners[0, :2]
    share = np.clip(place @ across / max(across @ across, np.finfo(float).tiny), 0, 1)
    depth = corners[0, 2] + share * (corners[1, 2] - corners[0, 2])
    return np.split(np.column_stack([xy, -depth]), offsets[1:-1])
