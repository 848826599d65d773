"""The layer of fault planes: rectangles in three dimensions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..output import polygons
from ..output.schema import Layer, make_layer
from ..output.snapping import Groups
from ..projection.working_crs import Frame
from ..tables.fields import LAYERS
from .planes import Planes, Slab

# Thicknesses by which an edge may bend when it is put into the input CRS.
_TOLERANCE = 0.1
# A section shows this share of the plane's width beyond it on every side.
_SURROUNDINGS = 0.5


class Section(NamedTuple):
    """A view along a plane's strike, in kilometres: distance towards the dip, and depth."""

    events: np.ndarray
    """(n, 2): those between the plane's ends."""
    own: np.ndarray
    """Which of them belong to the plane."""
    edges: np.ndarray
    """(2, 2): the upper edge and the lower."""
    thickness: float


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
            "doubtful": slab.doubtful,
        }
        pieces = _rings(frame, slab)
        rings += pieces
        rows += [row] * len(pieces)
    fields = {name: [row[name] for row in rows] for name in LAYERS["planes"][1]}
    offsets = np.cumsum([0, *map(len, rings)]), np.arange(len(rings) + 1)
    return make_layer("planes", np.concatenate([np.zeros((0, 3)), *rings]), offsets, fields)


def sections(planes: Groups | None, count: int) -> list[Section]:
    """The sections of a run's first `count` planes. Distances are from each one's upper edge."""
    if not isinstance(planes, Planes):
        return []
    frame, events, per_km = planes.frame, planes.events, planes.scale.per_km
    ids, below = planes.assign(events.space, planes.below), planes.below
    found = []
    for number, slab in enumerate(planes.slabs[:count], 1):
        rows = np.flatnonzero(np.isfinite(below) & (frame.chart_of(events.space) == slab.chart))
        xyz = np.column_stack([frame.to_chart(slab.chart, events.space[rows]), below[rows]])
        view = np.array([[slab.axes[0, 1], -slab.axes[0, 0], 0], [0, 0, 1]]).T
        origin = slab.corners[0] * [1, 1, 0]
        seen, edges = (xyz - origin) @ view, (slab.corners[[0, 3]] - origin) @ view
        margin = _SURROUNDINGS * slab.size[1]
        near = ((seen > edges[0] - margin) & (seen < edges[1] + margin)).all(axis=1)
        near &= np.abs((xyz - slab.centre) @ slab.axes[0]) <= slab.size[0] / 2
        own = ids[rows[near]] == number
        found.append(Section(seen[near] / per_km, own, edges / per_km, slab.size[2] / per_km))
    return found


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
