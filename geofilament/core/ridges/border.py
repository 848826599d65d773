"""The edge of a survey, beyond which the ground is unknown and must not pass for empty."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.spatial import ConvexHull
from scipy.special import ndtr

from ..structures.arrays import as_pairs, direction, tree_of
from .counts import BLUR, KernelCounts

# The outline is judged in stretches of this many bandwidths, by the middle one of so many in a row:
# a background lies all along it, and a line that leads inwards at one place only.
STRETCH, STRETCHES = 3.0, 5
# It is a cut if the ground this many bandwidths further in has this share of the level on it. If
# that is bare too, the points end there because their line is the outermost, ...
INWARDS, INNER = 2 * BLUR, 0.15
# ... unless they are densest in the first of the strips between these depths, and the last still
# has this share of that. The scatter of a line thins out towards both sides.
STRIPS, TAIL = (0.0, 0.5, 1.5, 3.0), 0.05
# Stretches over which such a cut must last, to count at a wider bandwidth too.
LASTING = 9
# Bandwidths. The level on the outline is told from the tail of the kernel this far beyond it, which
# only the outermost points reach.
OUTWARDS = 1.0


class Border:
    """The convex hull of the points of some counts. Positions are complex and in bandwidths."""

    def __init__(self, counts: KernelCounts, finer: Border | None = None) -> None:
        """A `finer` border of the same points shows sharp cuts that these counts blur."""
        z = counts.masses.z / counts.bandwidth
        # Three more corners keep the hull of points on one straight line from being an error.
        ring = np.append(z, z[0] + 1e-3 * np.array([1, 1j, -1 - 1j]))
        corners = ring[ConvexHull(as_pairs(ring - z[0])).vertices]  # anticlockwise
        corners = np.append(corners, corners[0])
        along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
        count = int(along[-1] / STRETCH) + 1
        middles = (np.arange(count) + 0.5) * along[-1] / count
        self._foot = foot = np.interp(middles, along, corners)
        self._way = way = direction(np.diff(corners))[np.searchsorted(along, middles) - 1]
        self._counts, self._tree = counts, tree_of(foot)

        row = foot + way * STRETCH * (np.arange(STRETCHES) - STRETCHES // 2)[:, None]
        on_edge = counts.at(row - 1j * way * OUTWARDS) / ndtr(-OUTWARDS)
        inner = np.median(counts.at(row + 1j * way * INWARDS), axis=0)
        sharp = self._one_sided(z, counts.masses.mass)
        self._sharp: np.ndarray = median_filter(sharp.astype(np.uint8), STRETCHES, mode="wrap") > 0
        if finer is not None:
            # A heap on a bank is one-sided too, but not for long.
            lasting = uniform_filter1d(finer._sharp * 1.0, LASTING, mode="wrap") > 3 / 4
            there = as_pairs(foot * counts.bandwidth / finer._counts.bandwidth)
            self._sharp |= lasting[finer._tree.query(there)[1]]
        is_cut = (inner > INNER * on_edge.mean(axis=0)) | self._sharp
        self._beyond = np.maximum(on_edge[STRETCHES // 2], inner) * is_cut

    def levels(self, z: np.ndarray) -> np.ndarray:
        """The mass at positions of any shape.

        Beyond a cut it is taken to be as high as at the cut, or as on the ground further in.
        """
        if not self._beyond.any():
            return self._counts.at(z)
        near, stretch, depth = self._place(z.ravel())
        beyond = np.zeros(z.size, dtype=np.float32)
        beyond[near] = self._beyond[stretch] * (depth < 0)
        return np.maximum(self._counts.at(z), beyond.reshape(z.shape))

    def _place(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The positions that are near the outline, with their stretch and how far inside it."""
        middle, reach = self._foot.mean(), BLUR + STRETCH / 2
        outer = np.flatnonzero(np.abs(z - middle) > np.abs(self._foot - middle).min() - reach)
        stretch = self._tree.query(as_pairs(z[outer]), distance_upper_bound=reach)[1]
        near, stretch = outer[stretch < len(self._foot)], stretch[stretch < len(self._foot)]
        return near, stretch, ((z[near] - self._foot[stretch]) * self._way[stretch].conj()).imag

    def _one_sided(self, z: np.ndarray, mass: np.ndarray) -> np.ndarray:
        """Mask of the stretches towards which the points grow ever denser."""
        near, stretch, depth = self._place(z)
        table = np.zeros((len(STRIPS), len(self._foot)))
        np.add.at(table, (np.digitize(depth, STRIPS[1:]), stretch), mass[near])
        first, second, last = table[:-1] / np.diff(STRIPS)[:, None]
        return np.asarray((first > second) & (second > last) & (last > TAIL * first))
