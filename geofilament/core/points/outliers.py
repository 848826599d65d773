"""Telling a few far points, such as a GPS fix at (0, 0), from the body of the data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..structures.graph import components

# Strays lie beyond an empty ring that reaches this many times the radius of the body. The tail of
# an ordinary scatter has no such gap.
GAP = 2.5
# Glitches of all sizes leave no gap; then those beyond this many radii of the body are strays.
REMOTE = 10.0
# They are left out only if they are also this many bandwidths clear of the body, too far to have
# any effect on it. Nearer ones cost little, so they are kept; they just do not steer the choices.
CLEARANCE = 100
# With fewer positions than this there is no telling what is the body.
MIN_BODY = 20
# Far points are data in their own right if they are more than this share of the positions, ...
MAX_SHARE = 0.15
# ... or if this many lie together, enough to draw a few lines, ...
MAX_GROUP = 200
# ... or if they are more than both MAX_GROUP and this share, however scattered.
MAX_SCATTERED_SHARE = 0.02
# Fewer sampled positions than this are no evidence of a group.
_MIN_SAMPLED = 3
# Points that were left out are taken back if they could be a line: if more than this many ...
MIN_LINE = 100
# ... follow one another with gaps of at most about this many bandwidths, ...
LINK = 10
# ... and lie this many bandwidths from their middle (root mean square), which a heap does not.
MIN_SPREAD = 3


@dataclass(frozen=True)
class Ball:
    """A disc in a plane's space, or a cap of the globe."""

    centre: np.ndarray
    radius: float

    def distances(self, space: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.sqrt(sum((a - c) ** 2 for a, c in zip(space.T, self.centre))))

    def holds(self, space: np.ndarray) -> np.ndarray:
        """False also for a place that is not finite."""
        distances = self.distances(space)
        return np.asarray((distances <= self.radius) & np.isfinite(distances))

    def holds_all(self, space: np.ndarray) -> bool:
        """A quick test, which may say False although every place is inside."""
        corner = math.sqrt(space.shape[1]) * float(np.maximum(space.max(), -space.min()))
        return corner + float(np.linalg.norm(self.centre)) < self.radius


def around(space: np.ndarray) -> Ball:
    """The ball round the median that just holds the places."""
    centre = np.array([np.median(axis) for axis in space.T])
    return Ball(centre, float(Ball(centre, 0).distances(space).max()))


def kept_area(body: np.ndarray, bandwidth: float) -> Ball:
    """The ball outside which a point is left out, given a sample of the body."""
    ball = around(body)
    radius = max(GAP * ball.radius, ball.radius + CLEARANCE * bandwidth)
    return Ball(ball.centre, radius if len(body) >= MIN_BODY else math.inf)


def find_body(places: np.ndarray, rate: float) -> np.ndarray:
    """Mask of the sampled positions that are not strays. `rate` is the share that was sampled."""
    n = len(places)
    distances = around(places).distances(places)
    most = int(min(MAX_SHARE * n, max(MAX_GROUP * rate, MAX_SCATTERED_SHARE * n), n - MIN_BODY))
    if most >= 1:
        outer = np.sort(np.partition(distances, n - most - 1)[n - most - 1 :])
        radii = np.append(outer[:-1][outer[1:] > GAP * outer[:-1]], REMOTE * outer[0])
        for radius in np.sort(radii[radii < outer[-1]]):
            far = cKDTree(places[distances > radius])
            together = far.query_ball_point(far.data, radius, return_length=True).max()
            if together < _MIN_SAMPLED or together / rate <= MAX_GROUP:
                return np.asarray(distances <= radius)
    return np.ones(n, dtype=bool)


def find_lines(places: np.ndarray, rate: float, bandwidth: float) -> np.ndarray:
    """Mask of the left-out positions that could form lines. `rate` is the share sampled."""
    if len(places) / rate <= MIN_LINE:
        return np.zeros(len(places), dtype=bool)
    # Pairs are sought among squares, since a heap of positions would have too many.
    squares, square = np.unique(
        np.rint(places / (LINK / 2 * bandwidth)), axis=0, return_inverse=True
    )
    pairs = cKDTree(squares).query_pairs(2.5, output_type="ndarray")
    label = components(len(squares), pairs)[square.ravel()]
    sizes = np.bincount(label)
    squared = sum((axis - (np.bincount(label, axis) / sizes)[label]) ** 2 for axis in places.T)
    long = np.bincount(label, squared) / sizes > (MIN_SPREAD * bandwidth) ** 2
    return np.asarray((long & (sizes > max(MIN_LINE * rate, _MIN_SAMPLED)))[label])
