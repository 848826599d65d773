"""Polygons on their way out: put into the input CRS, and closed again where it tears them."""

from __future__ import annotations

import numpy as np

from ..projection.working_crs import Frame
from ..structures.graph import Chains
from .polylines import Polylines, cut, draw

Offsets = tuple[np.ndarray, np.ndarray]


def to_input(
    frame: Frame, space: np.ndarray, offsets: Offsets, tolerance: float
) -> tuple[np.ndarray, Offsets, np.ndarray]:
    """Coordinates and offsets in the input CRS, and the polygon that each new one came from.

    Shells must run anticlockwise and holes clockwise.
    """
    ring_offsets, polygon_offsets = offsets
    rings = Polylines(space, Chains(np.zeros(len(space), dtype=np.int64), ring_offsets))
    arcs, ring, torn = cut(frame, rings)
    arcs, xy = draw(frame, arcs, np.array([tolerance]))
    count = len(polygon_offsets) - 1
    if not torn.any():
        return xy, (arcs.runs.offsets, polygon_offsets), np.arange(count)
    pieces = np.split(xy, arcs.runs.offsets[1:-1])
    first_arc = np.searchsorted(ring, polygon_offsets)
    polygons, parents = [], []
    for parent in range(count):
        own = slice(first_arc[parent], first_arc[parent + 1])
        whole = not torn[own].any()
        parts = [pieces[own]] if whole else _mend(frame, pieces[own], ring[own], torn[own])
        polygons += parts
        parents += [parent] * len(parts)
    flat = [points for polygon in polygons for points in polygon]
    sizes = [len(points) for points in flat], [len(polygon) for polygon in polygons]
    offsets = np.cumsum([0, *sizes[0]]), np.cumsum([0, *sizes[1]])
    return np.concatenate([xy[:0], *flat]), offsets, np.array(parents, dtype=np.int64)


def _mend(
    frame: Frame, pieces: list[np.ndarray], ring: np.ndarray, torn: np.ndarray
) -> list[list[np.ndarray]]:
    """The polygons that one polygon falls into."""
    arcs, closed = [], []
    for number in np.unique(ring):
        own = np.flatnonzero(ring == number)
        parts = [pieces[index] for index in own]
        if not torn[own].any():
            closed += parts
        elif len(parts) > 1 and not torn[own[0], 0] and not torn[own[-1], 1]:
            arcs += [np.concatenate([parts[-1], parts[0][1:]]), *parts[1:-1]]
        else:
            arcs += parts
    geographic = frame.source is not None and frame.source.info.geographic
    half_turn = 180 / frame.source.info.unit if frame.source is not None and geographic else None
    closed += _close(arcs, half_turn)
    closed = [points for points in closed if len(points) >= 4]
    shells = sorted((points for points in closed if _area(points) > 0), key=_area)
    polygons = [[shell] for shell in shells]
    for hole in (points for points in closed if _area(points) < 0):
        inside = hole[np.abs(hole[:, 0]).argmin()]
        for polygon in polygons:
            if _contains(polygon[0], inside):
                polygon.append(hole)
                break
    return polygons


def _close(arcs: list[np.ndarray], half_turn: float | None) -> list[np.ndarray]:
    """Rings from arcs that end on the map's edge, by following that edge anticlockwise."""
    ends = np.array([[arc[0], arc[-1]] for arc in arcs])
    middle = (ends[..., 0].min() + ends[..., 0].max()) / 2 if half_turn is None else 0.0
    # The way round the edge: up the east side from 0 to 1, down the west side from 2 to 3.
    span = 2 * (np.abs(ends[..., 1]).max() + 1)
    height = ends[..., 1] / span
    begins, stops = np.where(ends[..., 0] > middle, 0.5 + height, 2.5 - height).T
    corners = []
    if half_turn is not None:  # a ring round a pole closes along the top or the bottom
        x, y = half_turn, half_turn / 2
        corners = [(1.1, (x, y)), (1.9, (-x, y)), (3.1, (-x, -y)), (3.9, (x, -y))]
    rings, unused = [], set(range(len(arcs)))
    while unused:
        current, parts = min(unused), []
        while current in unused:
            unused.remove(current)
            ahead = (begins - stops[current]) % 4
            following = int(ahead.argmin())
            passed = sorted(((at - stops[current]) % 4, xy) for at, xy in corners)
            parts += [arcs[current], *(np.array([xy]) for at, xy in passed if at < ahead.min())]
            current = following
        rings.append(np.concatenate([*parts, parts[0][:1]]))
    return rings


def _area(ring: np.ndarray) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _contains(ring: np.ndarray, point: np.ndarray) -> bool:
    x, y = (ring - point).T
    crosses = (y[:-1] > 0) != (y[1:] > 0)
    to_the_right = (x[:-1] * y[1:] - x[1:] * y[:-1] > 0) == (y[1:] > y[:-1])
    return bool(np.count_nonzero(crosses & to_the_right) % 2)
