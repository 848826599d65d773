"""Telling a new street from the scatter about a known one, which is wide among tall buildings."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..structures.arrays import as_pairs, direction, quick_tree
from .cutting import Tracks

# Units. Fixes are counted this near to a way, and in bands as wide to its left and right.
BAND = 2.0
# A way stands out if each of those bands has under this share of its fixes, ...
FLANK_SHARE = 0.5
# ... or if the fixes that no road explains keep to it: those within a narrow reach, for each unit
# of it, are this share of those within a wide one. A bare line gives 1, and even ground a tenth.
NARROW, WIDE, IN_LINE = 1.0, 10.0, 0.85


def in_scatter(
    tracks: Tracks,
    off_roads: np.ndarray,
    z: np.ndarray,
    heading: np.ndarray,
    way: np.ndarray,
    sensitivity: float,
) -> np.ndarray:
    """The numbers of the ways that do not stand out, from places `z` along each `way`.

    `off_roads` is a mask of the fixes that no road explains.
    """
    step = np.diff(tracks.z) * tracks.joined
    # The heading counts as two more coordinates, so that only fixes that go the same way are near:
    # not those of a cross street, or of the other carriageway.
    headings = BAND * direction(np.append(0, step) + np.append(step, 0))
    fixes = np.hstack([as_pairs(tracks.z), as_pairs(headings)])
    every, unexplained = quick_tree(fixes[tracks.inner]), quick_tree(fixes[off_roads])

    def count(tree: cKDTree, reach: float, left: float = 0) -> np.ndarray:
        places = np.hstack([as_pairs(z + 1j * left * heading), as_pairs(BAND * heading)])
        return np.asarray(tree.query_ball_point(places, reach, return_length=True))

    def mostly(excess: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(way, np.sign(excess)) > 0)

    flank = np.maximum(count(every, BAND, 2 * BAND), count(every, BAND, -2 * BAND))
    crowded = mostly(flank - sensitivity * FLANK_SHARE * count(every, BAND))
    wide, narrow = (count(unexplained, reach) / reach for reach in (WIDE, NARROW))
    return np.flatnonzero(crowded & mostly(IN_LINE * wide - narrow))
