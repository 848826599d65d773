"""How often three neighbouring points lie in a straight row, beyond chance. It needs no bandwidth.

Counts cannot show a line whose points are further apart than it is wide, but rows of three can
(Kendall and Kendall, "Alignments in two-dimensional random sets of points", 1980). Among points
that lie on no line, a nearly straight angle between two neighbours is as common as a blunt one,
whatever their density, its trend or its clumps. So the blunt angles are the control.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

# The nearest points of each, among which rows are sought.
NEIGHBOURS = 8

# Radians short of a straight angle: up to the first is a row, and the range is the control.
STRAIGHT = 0.15
BLUNT = 0.3, 0.9

# The standard deviation of one point's score among random points, measured on uniform noise.
NOISE = 0.09

# Points that are scored: of the whole sample, where only a few may be sparse; and of a thinned one.
SCORED, SCORED_THINNED = 8000, 1500

# Dense lines show as rows once their points are thinned: again and again by this factor, ...
THINNING = 3
# ... while this many are left.
FEWEST = 20

# Standard errors. A mean score begins to count at the first, and counts in full at the second.
SURE = 2.0, 4.0
# Those that some thinning must reach. Its samples share their clumps, so it takes more.
SURE_THINNED = 5.0
# The same for the score itself, since with many points even a trace of alignment is sure.
LARGE = 0.003, 0.008

# The bandwidth is this share of the distance to the middle neighbour where rows show best.
BANDWIDTH_SHARE = 1 / 8
# Bandwidths. A point is sparse if its second neighbour is further off than this.
APART = 1.5
# Up to the first share, sparse points are strays or quiet streets. At the second, the layer.
MOSTLY_SPARSE = 0.35, 0.5


class Scores(NamedTuple):
    """For each point: its excess of straight angles, as a share of those on an exact line; and the
    distances to its second and to its middle neighbour.
    """

    excess: np.ndarray
    gap: np.ndarray
    reach: np.ndarray


@dataclass(frozen=True)
class Alignment:
    """The scores of a sample, which is the share `rate` of all positions."""

    xy: np.ndarray
    scores: Scores
    rate: float
    rounding: float

    def of_layer(self, bandwidth: float) -> float:
        """From 0 to 1: how far the layer is one of points in rows, but sparse at this bandwidth."""
        sparse = self._sparse(bandwidth)
        share = np.interp(sparse.sum() / max(len(sparse), 1), MOSTLY_SPARSE, (0, 1))
        return certainty(self.scores.excess[sparse]) * float(share)

    def shows_faint_lines(self, bandwidth: float) -> bool:
        """Whether any of the points that are sparse at this bandwidth lie in rows."""
        return certainty(self.scores.excess[self._sparse(bandwidth)]) > 0

    def _sparse(self, bandwidth: float) -> np.ndarray:
        # Along a line, the gaps of a sample are longer than those of all the points.
        return np.asarray(self.scores.gap * self.rate > APART * bandwidth)

    def bandwidth(self) -> float | None:
        """The bandwidth that suits the rows, or None if no thinning shows any."""
        samples, step = [self.scores], THINNING
        while len(self.xy) >= FEWEST * step:
            samples.append(_thinned(self.xy, step, self.rounding))
            step *= THINNING
        samples = [scores for scores in samples if _errors(scores.excess) > SURE[0]]
        if not any(_errors(scores.excess) > SURE_THINNED for scores in samples):
            return None
        log_reach = [np.average(np.log(each.reach), weights=each.excess) for each in samples]
        weights = [each.excess.mean() * _errors(each.excess) for each in samples]
        return BANDWIDTH_SHARE * math.exp(np.average(log_reach, weights=weights))


def measure(xy: np.ndarray, rate: float = 1.0, rounding: float = 0.0) -> Alignment:
    """The alignment of distinct positions (n, 2) in no order, on a lattice of step `rounding`."""
    return Alignment(xy, score(xy, SCORED, rounding), rate, rounding)


def certainty(excess: np.ndarray) -> float:
    """From 0 to 1: how surely points with these scores lie in rows."""
    if not len(excess):
        return 0.0
    return float(np.interp(_errors(excess), SURE, (0, 1)) * np.interp(excess.mean(), LARGE, (0, 1)))


def score(places: np.ndarray, count: int, rounding: float = 0.0) -> Scores:
    """Score the first `count` of the places. A third coordinate only keeps groups of them apart."""
    if len(places) <= NEIGHBOURS:
        return Scores(*np.empty((3, 0)))
    tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
    distance, near = (found[:, 1:] for found in tree.query(places[:count], NEIGHBOURS + 1))
    x, y = (axis[near] - axis[:count, None] for axis in places.T[:2])
    bearing = np.arctan2(y, x).astype(np.float32)
    one, other = np.triu_indices(NEIGHBOURS, 1)
    bend = np.abs(np.abs(bearing[:, one] - bearing[:, other]) - np.float32(np.pi))
    straight = np.count_nonzero(bend < STRAIGHT, axis=1)
    blunt = np.count_nonzero((bend > BLUNT[0]) & (bend < BLUNT[1]), axis=1)
    # On an exact line, half of the pairs of neighbours lie on opposite sides.
    excess = (straight - blunt * STRAIGHT / (BLUNT[1] - BLUNT[0])) / (len(one) / 2)
    gap, reach = distance[:, 1], distance[:, NEIGHBOURS // 2 - 1]
    # Close neighbours on a lattice are in rows, whatever the points were before the rounding.
    usable = gap > rounding / STRAIGHT
    return Scores(excess[usable], gap[usable], reach[usable])


def _thinned(xy: np.ndarray, step: int, rounding: float) -> Scores:
    """Scores among every `step`-th point, from as many such samples as give enough of them."""
    size = len(xy) // step
    samples = min(step, math.ceil(SCORED_THINNED / size))
    apart = np.arange(size * samples) % samples * 2 * np.ptp(xy)
    return score(np.column_stack([xy[: size * samples], apart]), SCORED_THINNED, rounding)


def _errors(excess: np.ndarray) -> float:
    """The mean score in standard errors. One point between two clumps scores high by chance."""
    return float(
        (excess.sum() - 2 * excess.max(initial=0)) / NOISE / math.sqrt(max(len(excess), 1))
    )
