"""Round clusters: peaks that stand above the ground on every side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import crests
from .evidence import FLANK, significance
from .surface import LINE, Surface
from .traits import BESIDE, scatter

# Standard errors. A map has thousands of chance peaks, so one must stand out far more than a line.
STANDING = 5.0

# A few points together on empty ground are significant, but nobody would call them a cluster.
FEWEST = 10

# Directions looked in: so close, on the flanks' circle, that no line can leave between two.
_ROUND = np.exp(2j * np.pi * np.arange(12) / 12)[:, None]

# Standard deviations across the circle that holds 95 % of a round normal.
_DIAMETER = 4.9


@dataclass(frozen=True)
class Clusters:
    """Centres (n, 2), numbers of points, and diameters that hold 95 % of them, in ground units."""

    xy: np.ndarray
    n_points: np.ndarray
    width: np.ndarray

    @staticmethod
    def empty() -> Clusters:
        return Clusters(np.empty((0, 2)), np.empty(0), np.empty(0))

    @property
    def scatter(self) -> np.ndarray:
        return self.width / _DIAMETER

    def take(self, which: np.ndarray) -> Clusters:
        return Clusters(self.xy[which], self.n_points[which], self.width[which])

    def plus(self, other: Clusters) -> Clusters:
        return Clusters(*map(np.concatenate, zip(vars(self).values(), vars(other).values())))


def find(surface: Surface, sensitivity: float) -> Clusters:
    """The clusters up to about two bandwidths in scatter."""
    z = crests.modes(surface, 1.0)
    weight = surface.point_weight(z)
    ring = surface.at(z + FLANK * _ROUND) / weight
    peak = surface.at(z) / weight
    keep = significance(peak, ring.max(axis=0)) > STANDING / np.sqrt(sensitivity)
    z, weight, peak = z[keep], weight[keep], peak[keep]
    ground = np.median(surface.at(z + 2 * FLANK * _ROUND), axis=0) / weight
    ground = np.minimum(ground, ring[:, keep].max(axis=0))
    deviation = scatter(
        peak - ground, surface.at(z + BESIDE * _ROUND).mean(axis=0) / weight - ground
    )
    observations = (peak - ground) * LINE * (1 + deviation**2)
    return Clusters(
        np.column_stack([z.real, z.imag]) * surface.bandwidth,
        observations * surface.points_per_observation(z),
        _DIAMETER * deviation * surface.bandwidth,
    ).take(observations >= FEWEST)
