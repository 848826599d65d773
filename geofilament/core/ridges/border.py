"""The edge of a survey, beyond which the ground is unknown and must not pass for empty."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import ndtr

from ..structures.arrays import as_pairs, direction
from .counts import BLUR, KernelCounts

# The outline is a cut where the ground further in has this share of the level on it. If that is
# bare too, the points end there because their line is the outermost.
INNER = 0.15
# Bandwidths along the outline and inwards from it, at which that ground is looked at.
ALONG, INWARDS = (-6.0, -3.0, 0.0, 3.0, 6.0), 2 * BLUR
# Bandwidths. The level on the outline is told from the tail of the kernel this far beyond it, which
# only the outermost points reach.
OUTWARDS = 1.0


class Border:
    """The convex hull of the points of some counts. Positions are complex and in bandwidths."""

    def __init__(self, counts: KernelCounts) -> None:
        z = counts.masses.z / counts.bandwidth
        # Three more corners keep the hull of points on one straight line from being an error.
        ring = np.append(z, z[0] + 1e-3 * np.array([1, 1j, -1 - 1j]))
        corners = ring[ConvexHull(as_pairs(ring - z[0])).vertices]  # anticlockwise
        self._middle, self._counts = corners.mean(), counts
        self._corners = np.roll(corners, -np.angle(corners - self._middle).argmin())
        self._ways = direction(np.roll(self._corners, -1) - self._corners)

    def levels(self, z: np.ndarray) -> np.ndarray:
        """The mass at positions of any shape.

        Beyond a cut it is taken to be as high as at the cut, or as on the ground further in.
        """
        side = np.searchsorted(np.angle(self._corners - self._middle), np.angle(z - self._middle))
        way = self._ways[side - 1]
        depth = ((z - self._corners[side - 1]) * way.conj()).imag
        levels, outside = self._counts.at(z), depth < 0
        way = way[outside]
        foot = z[outside] - 1j * way * depth[outside]
        along = foot + way * np.array(ALONG)[:, None]
        on_edge = self._counts.at(along - 1j * way * OUTWARDS) / ndtr(-OUTWARDS)
        # A background lies all along, and a line that leads inwards at one place only.
        inner = np.median(self._counts.at(along + 1j * way * INWARDS), axis=0)
        beyond = np.maximum(on_edge[len(ALONG) // 2], inner)
        levels[outside] = np.where(inner > INNER * on_edge.mean(axis=0), beyond, levels[outside])
        return levels
