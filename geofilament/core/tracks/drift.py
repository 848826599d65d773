"""Telling a vehicle on an unknown street from a receiver whose error lasts, as it does downtown."""

from __future__ import annotations

import numpy as np

from .arrays import as_pairs, direction, tree_of
from .cells import KERNEL_CELLS, SparseRaster
from .cutting import Tracks
from .links import Roads

# Units. A step shows drift if both its fixes lie in this band beside a road, ...
BAND = (1.3, 4.0)
# ... if it runs along the road (the cosine of 37 degrees), which a side street does not, ...
ALONG = 0.8
# ... and if the road has this many passes, so that its own place is sure.
KNOWN_PASSES = 3.0
# Units. A longer step counts as this long: it shows the error only at its ends.
LONGEST_COUNTED = 4.0
# Units. Drift is averaged over this distance, which is about as far as the worst of it goes.
SPREAD = 6.0
# Units of drifting travel for each square unit. Ground with more is noisy. It is small because
# drift that is seen in the band stands for more that lies beyond.
NOISY = 0.02


def drifting(roads: Roads, tracks: Tracks, steps: np.ndarray, sensitivity: float) -> np.ndarray:
    """Mask of those `steps` (sorted) whose run of steps in a row lies mostly on noisy ground."""
    z, step = tracks.z, np.diff(tracks.z)
    start, end = roads.z[roads.edges].T
    middle, way = (start + end) / 2, direction(end - start)
    edge = tree_of(middle).query(as_pairs(z), distance_upper_bound=BAND[1])[1]
    middle, way, passes = (np.append(v, 0)[edge] for v in (middle, way, roads.flow.sum(axis=1)))
    beside = (np.abs(((z - middle) * np.conj(way)).imag) > BAND[0]) & (passes >= KNOWN_PASSES)
    along = np.abs((direction(step) * np.conj(way[1:])).real) >= ALONG
    seen = np.flatnonzero(tracks.joined & beside[:-1] & beside[1:] & along)
    if len(seen) == 0 or len(steps) == 0:
        return np.zeros(len(steps), dtype=bool)
    travel = np.minimum(np.abs(step[seen]), LONGEST_COUNTED) * tracks.weight[seen]
    drift = SparseRaster(z[seen], travel / (KERNEL_CELLS * SPREAD**2), SPREAD)
    noisy = drift.at(z[steps] + step[steps] / 2) > NOISY * sensitivity
    run, length = np.cumsum(np.diff(steps, prepend=steps[0]) > 1), np.abs(step[steps])
    return np.asarray(np.bincount(run, length * noisy) > np.bincount(run, length) / 2)[run]
