"""How far the points lie from given lines, which settles the bandwidth and `max_offset`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..options import Options
from ..structures.graph import Graph
from ..structures.nearest import nearest_on
from ..units import format_distance

# Standard deviations of the scatter: within which a point is on its line, and in a bandwidth.
ON_LINE, BANDWIDTH = 5.0, 1.5
# The lower quartile and the median of the offsets of normal scatter, in standard deviations.
QUARTILE, MEDIAN = 0.319, 0.674
# Rounds in which the scatter is measured again without the points that are on no line.
ROUNDS = 8
# The least `max_offset` and bandwidth: in metres, and as a share of the points' extent.
LEAST, LEAST_SHARE = 1.0, 1e-5
# Offsets under this share of that are 0. They show no scatter unless this share of all are so.
NONE, NEARLY_ALL = 0.01, 0.9
# Lines are elsewhere if no point is within this many metres, or this share of the points' extent.
FAR, FAR_SHARE = 1000.0, 0.1
# Bandwidths of a search. A wider scatter about the map is not that of points on its lines.
WIDEST = 5.0
# The points do not follow the lines if `max_offset` comes to this share of their extent.
VAGUE = 0.5


class Offsets(NamedTuple):
    scatter: float
    reach: float
    """`max_offset`, given or chosen."""
    bandwidth: float
    on_lines: np.ndarray
    """Mask of the places."""
    warnings: list[str]


def measure_offsets(
    graph: Graph,
    places: np.ndarray,
    body: np.ndarray,
    name: str,
    options: Options,
    metres: bool,
    found: float = np.inf,
) -> Offsets:
    """`places` are a sample of the points in space, and `body` those that are no strays.

    `found` is the bandwidth of a search for more lines.
    """
    extent = float(np.linalg.norm(np.ptp(body, axis=0)))
    apart = nearest_on(graph, np.nan_to_num(places, nan=1e15, posinf=1e15, neginf=1e15)).apart
    given, nearest = options.distance("max_offset", metres=metres), float(apart.min())
    if nearest > (given or max(FAR * metres, FAR_SHARE * extent) or np.inf):
        cure = "Check `max_offset`, `crs`" if given else "Check `crs`"
        raise InputError(
            f"The lines of {name} are nowhere near the points: the nearest is "
            f"{format_distance(nearest, metres)} away. {cure} and `lines_crs`, and that both "
            "cover the same area."
        )
    least = max(LEAST * metres, LEAST_SHARE * (extent or graph.lengths().sum()))
    scatter = _scatter(apart[apart <= (given or np.inf)], NONE * least)
    if scatter > WIDEST * found:  # most points are on lines that the map lacks
        near = apart[apart <= WIDEST * found]
        scatter = min(_scatter(near, NONE * least), found) if len(near) else found
    reach = given or float(f"{max(ON_LINE * scatter, least):.3g}")
    # Records far apart along their lines need a wide bandwidth, however near they lie to them.
    spacing = np.median(cKDTree(body).query(body[:2000], 2)[0][:, 1]) if len(body) > 1 else 0.0
    bandwidth = float(f"{max(BANDWIDTH * scatter, spacing, least):.3g}")
    warnings = []
    if not given and reach > VAGUE * extent > 0:
        warnings.append(
            f"The points hardly follow the lines of {name}, so all within "
            f"{format_distance(reach, metres)} were counted. Give a `max_offset`."
        )
    return Offsets(scatter, reach, bandwidth, apart <= reach, warnings)


def _scatter(apart: np.ndarray, none: float) -> float:
    """The standard deviation of the points that lie along lines, among others that do not."""
    if np.mean(apart <= none) > NEARLY_ALL:
        return 0.0
    apart = apart[apart > none]
    scatter = float(np.quantile(apart, 0.25)) / QUARTILE
    for _ in range(ROUNDS):
        scatter = float(np.median(apart[apart <= 3 * scatter])) / MEDIAN
    return scatter
