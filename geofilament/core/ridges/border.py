"""Where the points were cut off by the edge of a survey, beyond which the ground is unknown.

Smoothing makes the density fall towards such an edge, and so raises a false crest along it.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import ConvexHull

from ..structures.arrays import as_pairs, direction, tree_of

# Bandwidths. The edge is judged in stretches of this length, on strips between these depths.
STRETCH, DEPTHS = 12, (0.0, 0.5, 1.5, 3.0, 5.0)
# Fewer points than this in those strips show no edge.
FEWEST = 20
# At a cut, the outermost and the innermost strip have at least these shares of the highest density.
# The scatter of a line thins out towards the outside, and leaves the inside empty.
OUTER, INNER = 0.5, 0.15
# A line follows the edge within this many bandwidths, and at a cosine above this (45 degrees).
NEAR, ALONG = 2.0, 0.7
# Places along the outline. On a longer one, they lie more than a bandwidth apart.
MOST_PLACES = 20_000


class Border:
    """The cut parts of the convex hull of points `z`, complex and in bandwidths, with `mass`."""

    def __init__(self, z: np.ndarray, mass: np.ndarray) -> None:
        # Three more corners keep the hull of points on one straight line from being an error.
        ring = np.append(z, z[0] + 1e-3 * np.array([1, 1j, -1 - 1j]))
        corners = ring[ConvexHull(as_pairs(ring - z[0])).vertices]
        corners = np.append(corners, corners[0])  # anticlockwise
        along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
        at = np.linspace(0, along[-1], int(min(along[-1], MOST_PLACES)) + 1, endpoint=False)
        places = np.interp(at, along, corners)
        way = direction(np.diff(corners))[np.searchsorted(along, at, "right") - 1]

        place = tree_of(places).query(as_pairs(z), distance_upper_bound=DEPTHS[-1])[1]
        near = place < len(places)
        depth = ((z[near] - places[place[near]]) * way[place[near]].conj()).imag
        counts = np.zeros((len(places), len(DEPTHS) - 1))
        np.add.at(counts, (place[near], np.digitize(depth, DEPTHS[1:-1])), mass[near])
        counts = STRETCH * uniform_filter1d(counts, STRETCH, axis=0, mode="wrap")
        density = counts / np.diff(DEPTHS)
        most = density.max(axis=1)
        cut = (density[:, 0] >= OUTER * most) & (density[:, -1] >= INNER * most)
        cut &= counts.sum(axis=1) >= FEWEST
        self._places, self._way = places[cut], way[cut]

    def followed(self, z: np.ndarray, tangent: np.ndarray) -> np.ndarray:
        """Mask of the places on lines, with their unit directions, that run along a cut."""
        if not len(self._places):
            return np.zeros(len(z), dtype=bool)
        place = tree_of(self._places).query(as_pairs(z), distance_upper_bound=NEAR)[1]
        return np.asarray(np.abs((np.append(self._way, 0)[place] * tangent.conj()).real) > ALONG)
