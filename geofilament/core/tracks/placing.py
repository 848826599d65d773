"""Every fix of every track on its road, for the layer of trips."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..points.source import PointSource
from ..progress import Tick
from ..structures.arrays import firsts
from ..structures.graph import Chains
from . import clock
from .cutting import CutRules, pieces, thin
from .loading import LEAST_LONG_STEP, LONG_STEP, in_order
from .matching import REACH
from .on_map import matcher_near, matching_unit
from .ordering import Fixes
from .traffic import LONGEST_WAIT


class Placed(NamedTuple):
    """The fixes that are on a road, in the order of travel."""

    row: np.ndarray
    trip: np.ndarray
    line: np.ndarray
    share: np.ndarray
    seconds: np.ndarray


def place_fixes(
    z: np.ndarray,
    runs: Chains,
    oneway: np.ndarray,
    fixes: tuple[np.ndarray, np.ndarray, np.ndarray],
    source: PointSource,
    reach: float,
    tick: Tick,
) -> Placed:
    """`fixes` are places, tracks and times as read. The places, `z` and `reach` are in space."""
    metres = source.crs is not None
    unit, (time, counts) = matching_unit(reach, metres), clock.to_seconds(fixes[2], source.dated)
    field, side = clock.TimeField.of(source, counts), unit if metres else math.nan
    row, ordered, _, survey = in_order(Fixes(fixes[0] / unit, fixes[1], time), field, side)
    verdict = clock.judge(field, survey, side)
    kept, trip, _ = pieces(ordered, CutRules.of(survey, verdict.seconds, verdict.coarse, unit))
    row, ordered, index = row[kept], ordered.take(kept), np.arange(len(trip), dtype=np.float64)
    seconds = np.where(verdict.seconds, ordered.time, np.nan)

    # Fixes that lie close together are matched as one, whose "time" is the mean of their indices.
    tracks = thin(ordered.z, trip, index)
    if not len(tracks.z):
        return Placed(row[:0], trip[:0], row[:0], index[:0], index[:0])
    longest = max(np.quantile(np.abs(np.diff(tracks.z))[tracks.joined], LONG_STEP), LEAST_LONG_STEP)
    matcher, near = matcher_near(z / unit, runs, oneway, tracks.z, longest)
    match, links = matcher.match(tracks, tick), matcher.links
    link, back = np.divmod(match.lane, 2)
    ahead = np.abs(back - links.share(match.edge, match.along))
    # Scatter puts a fix behind the one before it, but the vehicle did not go back.
    again = (np.roll(ahead, 1) - ahead) * links.length[link] > REACH
    run = 2 * np.cumsum(firsts(match.lane) | firsts(tracks.track) | again)
    share = np.abs(back - (np.maximum.accumulate(ahead + run) - run))

    first, last = (np.searchsorted(tracks.track, trip, end) for end in ("left", "right"))
    nearest = np.searchsorted((tracks.seconds[1:] + tracks.seconds[:-1]) / 2, index)
    merged = np.minimum(np.maximum(nearest, first), last - 1)
    # A vehicle that stands for long ends its trip as it stops, and begins another as it leaves.
    arrives = firsts(merged) | firsts(trip)
    leaves = np.roll(arrives, -1)
    stands = (seconds[leaves] - seconds[arrives] > LONGEST_WAIT)[np.cumsum(arrives) - 1]
    trip = trip + np.cumsum(stands & leaves)
    on = (last > first) & (link[merged] >= 0) & (arrives | leaves | ~stands)
    return Placed(
        row[on], trip[on], near[link[merged[on]]], share[merged[on]].clip(0, 1), seconds[on]
    )
