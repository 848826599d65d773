"""Signs that the lines of the general search are not to be trusted, each with its cure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..tiling.resolution import Scales
from ..units import format_distance
from .schema import Layer

# Lines that are in all less than this many times as long as wide are the shape of the cloud.
LEAST_SLENDERNESS = 5.0
# Bandwidths across the widest line of the general search.
WIDEST = 10.0
# With a larger share of the length guessed, few lines can be placed.
MOSTLY_GUESSED = 0.45
# The heaps along real lines hold a smaller share of the points than this.
MOSTLY_HEAPS = 0.45


def doubt(filaments: Layer, scales: Scales, summary: Mapping[str, Any]) -> str | None:
    """One warning, if any. `summary` has the counts of the features."""
    if not len(filaments):
        return None
    bandwidth = format_distance(scales.bandwidth, scales.metres)
    cure = "If you know how widely the points scatter about their lines, give that as `bandwidth`."
    # A wider line than this is a lake or a river with two banks, which its own search has made.
    length, width = filaments.fields["length_m"], filaments.fields["width_m"]
    width = np.minimum(width, WIDEST * scales.bandwidth)
    if length.sum() ** 2 < LEAST_SLENDERNESS * (length @ width):
        return (
            f"At a bandwidth of {bandwidth} the line is hardly longer than it is wide, and may be "
            f"only the outline of the cloud of points. {cure}"
        )
    if scales.widest:
        return (
            f"The bandwidth of {bandwidth} is from the widest that were compared, so the points "
            f"may be too sparse to show their lines. {cure}"
        )
    if scales.pattern.in_heaps > MOSTLY_HEAPS:
        return (
            "Most points lie in round clusters, and the lines may only string some together by "
            "chance. Try a `sensitivity` of 0.5, and see the clusters among the nodes."
        )
    if summary["guessed"] > MOSTLY_GUESSED:
        return (
            f"The points are too sparse to place the lines well: {summary['guessed']:.0%} of the "
            "length is guessed. Add points, or measure on lines that you have."
        )
    return None
