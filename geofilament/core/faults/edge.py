"""The edge of a catalogue. Events that were cut off there make a crest that is no fault."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from .cells import EventCells
from .contrast import FLANK_FROM, FLANK_TO, PARALLEL
from .courses import normals_of
from .strands import in_patches

# A fault's own scatter ends about as far from it on both sides. At a cut, the events reach further
# inwards than outwards: at least this share of them do.
LOPSIDED = 0.1
# The share of a strand that must be beside the edge. The hull closes in round the tip of any fault.
ALONG = 0.25


def outline_of(xy: np.ndarray) -> np.ndarray:
    """(sides, 3): the outward normal and the offset of each side of the events' convex hull."""
    # Three more corners keep the hull of events on one straight line from being an error.
    corners = xy[0] + 1e-6 * (np.ptp(xy) + 1) * np.array([[1, 0], [0, 1], [-1, -1]])
    return np.asarray(ConvexHull(np.vstack([xy, corners])).equations)


def along_cut(xy: np.ndarray, cells: EventCells, outline: np.ndarray) -> np.ndarray:
    """The stations of a strand whose outer flank is empty only because the catalogue ends."""
    depths = -(xy @ outline[:, :2].T + outline[:, 2]) / cells.scale
    depth, outwards = depths.min(axis=1), outline[depths.argmin(axis=1), :2]
    parallel = np.abs((outwards * normals_of(xy)).sum(axis=1)) > PARALLEL
    beside: np.ndarray = parallel & (depth < (FLANK_FROM + FLANK_TO) / 2)
    if beside.mean() < ALONG:
        return np.zeros_like(beside)
    station, inwards, mass = in_patches(cells, xy[beside], -outwards[beside])
    mass[np.abs(inwards) > FLANK_TO] = 0
    far = np.abs(inwards) > np.minimum(depth[beside], FLANK_FROM)[station]
    return np.asarray(beside & (mass[far] @ np.sign(inwards[far]) > LOPSIDED * mass.sum()))
