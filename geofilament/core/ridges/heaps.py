"""How much of a layer is round heaps that lie at random.

The points of a heap are one event, not many, so heaps that touch by chance look like a sure line.
"""

from __future__ import annotations

import numpy as np

from ..structures.arrays import as_complex, as_pairs
from ..structures.backends import Backend
from . import alignment, crests
from .counts import KernelCounts, Masses
from .net import TINY

# Per square bandwidth. In a heap the log density bends by this much in every direction, as it does
# for a scatter of 1.5 bandwidths, and by this share of its sharpest bend. A line bends only across.
BEND, ROUND = 0.3, 0.8
# Points per bandwidth. Below this, chance makes peaks of its own.
LEAST_LEVEL = 3.0
# Heaps are sought at these multiples of the bandwidth.
SIZES = (0.25, 0.5, 2.0, 4.0)
# With under this share of the points in heaps at the bandwidth itself, no other size is tried.
FEW_POINTS = 0.08
# The points that are looked at, and the most that make the density round them.
TESTED, SMOOTHED = 1500, 20_000


def share_in_heaps(xy: np.ndarray, bandwidth: float) -> float:
    """Of distinct positions (n, 2) in no order. It is 0 if the heaps are few, or lie in rows."""
    z = as_complex(xy[:SMOOTHED])
    masses = Masses(z, *np.ones((3, len(z))))
    counts = KernelCounts(masses, bandwidth, Backend())
    in_heap = _in_heap(counts)
    if in_heap.mean() < FEW_POINTS:
        return 0.0
    peaks = crests.modes(counts)
    peaks = as_pairs(peaks[counts.at(peaks) > LEAST_LEVEL])
    if alignment.certainty(alignment.score(peaks, TESTED).excess) > 1 / 2:
        return 0.0
    for size in SIZES:
        in_heap |= _in_heap(KernelCounts(masses, size * bandwidth, Backend()))
    return float(in_heap.mean())


def _in_heap(counts: KernelCounts) -> np.ndarray:
    """Mask of the tested points, from second differences in four directions."""
    places = counts.masses.z[:TESTED] / counts.bandwidth
    ways = np.exp(1j * np.pi / 4 * np.arange(4))[:, None]
    here, ahead, behind = (np.log(counts.at(places + k * ways) + TINY) for k in (0, 1, -1))
    bend = 2 * here - ahead - behind
    is_round = bend.min(axis=0) > np.maximum(BEND, ROUND * bend.max(axis=0))
    return np.asarray(is_round & (here[0] > np.log(LEAST_LEVEL)))
