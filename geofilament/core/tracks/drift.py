"""Telling a vehicle on an unknown street from a receiver whose error lasts, as it does downtown."""

from __future__ import annotations

import numpy as np

from .arrays import as_pairs, direction, tree_of
from .cutting import Tracks
from .links import Roads

# Units. A step shows drift if both its fixes lie in this band, beyond a road's lanes, ...
BAND = (2.0, 5.0)
# ... if it runs along the road (the cosine of 37 degrees), which a side street does not, ...
ALONG = 0.8
# ... and if the road has this many passes, so that its own place is sure.
KNOWN_PASSES = 3.0
# Units. Ground is noisy this near to drift: what is seen in the band stands for more beyond it.
SPREAD = 8.0
# Steps of a track that are this near in order share one error, and so do not tell on each other.
OWN = 40
# The nearest drifting steps that are looked at.
NEAREST = 12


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
    near = tree_of(z[seen] + step[seen] / 2).query(
        as_pairs(z[steps] + step[steps] / 2), NEAREST, distance_upper_bound=SPREAD / sensitivity
    )[1]
    near, asked = np.append(seen, -1)[near], steps[:, None]
    own = (tracks.track[near] == tracks.track[asked]) & (np.abs(near - asked) <= OWN)
    noisy = ((near >= 0) & ~own).any(axis=1)
    run, length = np.cumsum(np.diff(steps, prepend=steps[0]) > 1), np.abs(step[steps])
    return np.asarray(np.bincount(run, length * noisy) > np.bincount(run, length) / 2)[run]
