"""Whether the coordinates can be in the CRS that they are said to be in."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..points.crs_info import CrsInfo
from ..points.sample import Sample
from ..points.scan import MAX_IMPOSSIBLE_SHARE, NO_DATA_CURE, pair
from .working_crs import Placed

# Positions that are taken to the globe and back, and the metres within which they must return.
ROUND_TRIPS, RETURNS = 200, 1000.0
# Degrees outside its area of use beyond which a CRS is suspect. People do stretch a UTM zone over
# its neighbours.
AREA_SLACK = 12.0


def check_possible(source: Placed, sample: Sample, vectors: np.ndarray) -> np.ndarray:
    """Mask of the positions that exist in the CRS. Raises InputError if too many do not."""
    possible = np.isfinite(vectors[:, 0])
    wrong = ~possible
    if not source.info.geographic:  # some projections turn any number into some place
        rows = np.flatnonzero(possible)[:ROUND_TRIPS]
        xy, equator = sample.xy[rows], 2 * math.pi * source.body.major
        miss = np.abs(source.from_vectors(vectors[rows]) - xy) * source.info.unit
        wrapped = np.abs(miss[:, 0] / equator - 1) < 0.01  # x may run on past the antimeridian
        lost = ~((miss[:, 1] < RETURNS) & ((miss[:, 0] < RETURNS) | wrapped))
        if 2 * lost.sum() > len(rows):
            wrong[rows[lost]] = True
            possible[:] = False
    if 1 - possible.mean() > MAX_IMPOSSIBLE_SHARE:
        if possible.mean() > 1 / 2:
            raise InputError(
                f"About {100 * wrong.mean():.0f} % of the positions are out of range for "
                f"{source.info.name}, with values such as {pair(sample.xy[wrong][0])}, and the "
                f"rest are in range. {NO_DATA_CURE}"
            )
        raise InputError(
            f"The coordinates cannot be in {source.info.name}: {pair(sample.xy[wrong][0])}, for "
            "one, is no place in it. Give their true CRS with `crs`."
        )
    return np.asarray(possible)


def _like_degrees(xy: np.ndarray) -> bool:
    return bool(-180 <= xy[:, 0].min() <= xy[:, 0].max() <= 360 and np.abs(xy[:, 1]).max() <= 90)


def unplaced(body: Sample, info: CrsInfo | None) -> list[str]:
    """The warning for points that have no CRS."""
    if info is not None:
        return []
    if _like_degrees(body.xy):
        return [
            "The points have no CRS, and their coordinates look like degrees. If they are, the "
            "result is stretched and its distances are not metres: give `crs` as EPSG:4326."
        ]
    return ["The points have no CRS, so distances are in their own units. Give `crs` if known."]


def suspicions(source: Placed, xy: np.ndarray, probes: np.ndarray) -> list[str]:
    """Warnings that the CRS is possible, but probably not the true one."""
    info = source.info
    if not info.geographic and _like_degrees(xy):
        return [
            f"The CRS is {info.name}, a projected one, but the coordinates look like degrees. "
            "If they are, every distance in the result is wrong: give `crs` as EPSG:4326."
        ]
    if info.area is None:
        return []
    west, south, east, north = info.area
    lon, lat = source.body.lonlat(probes).T
    width = east - west + (360 if east < west else 0) + 2 * AREA_SLACK
    inside = (lon - west + AREA_SLACK) % 360 <= width
    if (inside & (south - AREA_SLACK <= lat) & (lat <= north + AREA_SLACK)).any():
        return []
    return [
        f"In {info.name} the points fall near longitude {lon[0]:.1f}, latitude {lat[0]:.1f}, far "
        "outside the area that it is meant for. Check `crs`, and that x and y are not swapped."
    ]
