"""Round clusters: peaks that stand above the ground on every side."""

from __future__ import annotations

import numpy as np

from ..structures.arrays import as_pairs
from ..structures.graph import Graph
from . import crests
from .counts import BLUR, LINE, NODES, KernelCounts
from .evidence import significance
from .net import TINY
from .prune import END_COST

# A few points together on empty ground are significant, but nobody would call them a cluster.
FEWEST = 10


def find(counts: KernelCounts, sensitivity: float, touching: bool = False) -> Graph:
    """Clusters of up to two bandwidths in scatter, as vertices in ground units with no edges.

    They have "n_points", "scale" and the "width" of the circle that holds 95 % of the points.
    If `touching`, a peak need stand above the ground on only half of its sides.
    """
    # Directions so close, at the edge of the blur, that no line can leave between two.
    around = np.exp(1j * np.arange(0, 2 * np.pi, np.pi / (2 * BLUR)))[:, None]
    z = crests.modes(counts)
    weight = counts.point_weight(z)
    peak, ring = counts.at(z) / weight, counts.at(z + BLUR * around) / weight
    ring = np.median(ring, axis=0) if touching and len(z) else ring.max(axis=0)
    # A map has thousands of chance peaks, so one must earn what the end of a line costs.
    keep = significance(peak, ring) > END_COST / np.sqrt(sensitivity)
    z, weight, peak = z[keep], weight[keep], peak[keep]
    ground = np.minimum(np.median(counts.at(z + 2 * BLUR * around), axis=0) / weight, ring[keep])
    beside = counts.at(z + BLUR / 2 * around).mean(axis=0) / weight
    fall = np.log((peak - ground) / np.maximum(beside - ground, TINY))
    # Less the kernel's own variance, and what interpolating between nodes adds to it.
    variance = (BLUR / 2) ** 2 / (2 * np.maximum(fall, TINY)) - 1 - 1 / (6 * NODES**2)
    variance = np.clip(variance, 0, BLUR**2)
    observations = (peak - ground) * LINE * (1 + variance)
    values = {
        "n_points": observations * counts.points_per_observation(z),
        "width": 2 * np.sqrt(-2 * np.log(1 - 0.95) * variance) * counts.bandwidth,
        "scale": np.full(len(z), float(counts.bandwidth)),
    }
    return Graph.of_points(as_pairs(z) * counts.bandwidth, values).take(observations >= FEWEST)
