"""Telling a vehicle on an unknown street from a receiver whose error lasts, as it does downtown."""

from __future__ import annotations

import numpy as np

from ..structures.arrays import as_complex, as_pairs, direction, tree_of
from ..structures.graph import Graph
from .cutting import Tracks
from .links import flow_of

# Units. A step shows drift if both its fixes lie in this band, beyond a road's lanes, ...
BAND = (2.0, 5.0)
# ... if it runs along the road (the cosine of 37 degrees), which a side street does not, ...
ALONG = 0.8
# ... and if the road has this many passes that way, or it may be the other carriageway.
KNOWN_PASSES = 3.0
# Units. Ground is noisy this near to drift: what is seen in the band stands for more beyond it.
SPREAD = 8.0
# Steps of a track that are this near in order share one error, and so do not tell on each other.
OWN = 40
# Units. Steps that keep this near to one line speak for a road there, as beside a motorway.
IN_LINE = 1.0
# The nearest steps in the band that have a say, and the steps that are judged at a time.
NEAREST, BATCH = 96, 4096


def drifting(roads: Graph, tracks: Tracks, steps: np.ndarray, sensitivity: float) -> np.ndarray:
    """Mask of those `steps` (sorted) whose run of steps in a row lies mostly on noisy ground.

    Ground is noisy where most of the other steps that run beside a road are not in line.
    """
    z, step = tracks.z, np.diff(tracks.z)
    start, end = as_complex(roads.xy)[roads.edges].T
    middle, way = (start + end) / 2, direction(end - start)
    edge = tree_of(middle).query(as_pairs(z), distance_upper_bound=BAND[1])[1]
    middle, way = (np.append(values, 0)[edge] for values in (middle, way))
    beside = np.abs(((z - middle) * np.conj(way)).imag) > BAND[0]
    cosine = (direction(step) * np.conj(way[1:])).real
    passes = np.vstack([flow_of(roads), [0, 0]])[edge[1:], (cosine < 0).astype(int)]
    along = (np.abs(cosine) >= ALONG) & (passes >= KNOWN_PASSES)
    seen = np.flatnonzero(tracks.joined & beside[:-1] & beside[1:] & along)
    if len(seen) == 0 or len(steps) == 0:
        return np.zeros(len(steps), dtype=bool)
    tree, seen, votes = tree_of(z[seen] + step[seen] / 2), np.append(seen, -1), []
    for asked in np.split(steps, range(BATCH, len(steps), BATCH)):
        places = as_pairs(z[asked] + step[asked] / 2)
        near = seen[tree.query(places, NEAREST, distance_upper_bound=SPREAD / sensitivity)[1]]
        row = np.nonzero(near >= 0)[0]
        one, other = asked[row], near[near >= 0]
        own = (tracks.track[one] == tracks.track[other]) & (np.abs(one - other) <= OWN)
        aside = ((z[other] + step[other] / 2 - z[one]) * np.conj(direction(step[one]))).imag
        votes.append(np.bincount(row, np.sign(np.abs(aside) - IN_LINE) * ~own, len(asked)))
    run, length = np.cumsum(np.diff(steps, prepend=steps[0]) > 1), np.abs(step[steps])
    noisy = np.concatenate(votes) > 0
    return np.asarray(np.bincount(run, length * noisy) > np.bincount(run, length) / 2)[run]
