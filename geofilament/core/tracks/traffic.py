"""What the tracks say of each link: how many use it, which way, and how fast."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..compute.engine import Output
from ..progress import Progress, Tick
from ..structures.arrays import firsts, key_pair, pair_key
from ..tiling.binning import BinnedTiles
from .cutting import Tracks
from .links import Links
from .matching import STRAYED, Match, Matcher
from .survey import BINS_PER_OCTAVE, log_bins, usual_interval

FIELDS = ("n_tracks", "n_forward", "n_backward", "oneway", "speed_kmh", "time_fwd_s", "time_bwd_s")
# A pass counts once it covers half of a link, or this many units: more than the scatter at a node.
SHORTEST_PASS = 3.0
# Units. Speed is measured over stretches of up to this length: scatter inflates it over one step.
STRETCH = 15.0
# A road is one-way with this many passes one way, which chance gives a two-way road once in 16, ...
ONEWAY_PASSES = 5
# ... if at most this share as many go against them, as wrong matches and cyclists do.
WRONG_WAY_SHARE = 0.08
# Seconds. A longer stop is no wait in traffic.
LONGEST_WAIT = 600.0
# Added to the histogram bins of speed, so that none is negative.
_BIN_OF_ONE = 10_000


class Traffic(NamedTuple):
    """Sums over tracks."""

    passes: np.ndarray
    """(links, 2): forward and backward."""
    tracks: np.ndarray
    """(links,)."""
    steps: np.ndarray
    """All steps, and those that can be driven."""
    driven: np.ndarray
    """(links, 2, 2): forward and backward, the units that were driven and the seconds they took."""
    speed_keys: np.ndarray
    """A link and a bin of speed; ..."""
    speed_lengths: np.ndarray
    """... and the units that were driven there at that speed."""

    def oneway(self) -> np.ndarray:
        most, least = self.passes.max(axis=1), self.passes.min(axis=1)
        return np.asarray((most >= ONEWAY_PASSES) & (least <= WRONG_WAY_SHARE * most))

    def median_speeds(self) -> np.ndarray:
        """Units a second: half of the distance on each link was driven faster. NaN if unknown."""
        link, speeds = key_pair(self.speed_keys)[:, 0], np.full(len(self.tracks), np.nan)
        lengths = np.bincount(link, self.speed_lengths, len(speeds))
        driven = np.flatnonzero(lengths)
        half = (np.cumsum(lengths) - lengths / 2)[driven]
        keys = self.speed_keys[np.searchsorted(np.cumsum(self.speed_lengths), half)]
        speeds[driven] = 2 ** ((key_pair(keys)[:, 1] - _BIN_OF_ONE) / BINS_PER_OCTAVE)
        return speeds


class _Legs(NamedTuple):
    """Each step's part of each lane, by track, then lane, then time."""

    track: np.ndarray
    step: np.ndarray
    lane: np.ndarray
    length: np.ndarray
    """Of the whole lane, in units, as are the places along it."""
    start: np.ndarray
    end: np.ndarray
    enters: np.ndarray
    """Seconds; NaN if unknown."""
    leaves: np.ndarray

    def take(self, rows: np.ndarray) -> _Legs:
        return _Legs(*(column[rows] for column in self))


def count_traffic(tracks: Tracks, matcher: Matcher, threads: int, tick: Tick) -> Iterator[Output]:
    """The task that matches one group of tracks."""
    links, match = matcher.links, matcher.match(tracks, tick, threads)
    legs = _legs(tracks, match, links)
    begins, counted = _passes(legs)
    lane, track = legs.lane[begins & counted], legs.track[begins & counted]
    users = np.sort(pair_key(track, lane // 2))
    timed = counted & (legs.leaves > legs.enters)
    traffic = Traffic(
        np.bincount(lane, minlength=2 * len(links)).reshape(-1, 2),
        np.bincount(key_pair(users[firsts(users)])[:, 1], minlength=len(links)),
        np.array([np.count_nonzero(tracks.joined), np.count_nonzero(match.route < np.inf)]),
        _driven(legs, len(links)),
        *_speeds(legs.take(timed), np.cumsum(begins)[timed]),
    )
    yield "traffic", 0, traffic


def _legs(tracks: Tracks, match: Match, links: Links) -> _Legs:
    step, lane, start, end, _ = match.legs
    length = links.length[lane // 2]
    driven, on = (end - start) * length, np.flatnonzero(match.lane >= 0)
    before = np.cumsum(driven) - driven
    before -= before[np.searchsorted(step, step)]
    # A step leads to the next fix that is on the network.
    lasts = tracks.seconds[on[np.searchsorted(on, step) + 1]] - tracks.seconds[step]
    # A stop is one fix at its mean time, so half of it falls to the step on either side.
    waits = lasts - usual_interval(tracks.joined, np.diff(tracks.seconds))[step]
    pace = np.where(waits < LONGEST_WAIT / 2, lasts, np.nan) / np.bincount(step, driven)[step].clip(
        1e-9
    )
    enters = tracks.seconds[step] + before * pace
    places, times = (start * length, end * length), (enters, enters + driven * pace)
    legs = _Legs(tracks.track[step], step, lane, length, *places, *times)
    return legs.take(np.lexsort((lane, legs.track)))


def _passes(legs: _Legs) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the legs that begin a pass, and of those whose pass is long enough to count.

    Scatter makes a track step back, or leave the road for a while. That ends no pass: a new one
    begins only where the track drives the same part of the lane again.
    """
    enough = np.minimum(legs.length / 2, SHORTEST_PASS)
    again = np.roll(legs.end, 1) - legs.start >= enough
    begins = firsts(legs.track) | firsts(legs.lane) | again
    owner = np.cumsum(begins) - 1
    progress = legs.end[np.roll(begins, -1)] - legs.start[begins]
    covered = np.minimum(progress, np.bincount(owner, legs.end - legs.start))
    return begins, covered[owner] >= enough


def _driven(legs: _Legs, size: int) -> np.ndarray:
    lasts = legs.leaves - legs.enters
    timed = lasts >= 0
    sums = [
        np.bincount(legs.lane[timed], v[timed], 2 * size) for v in (legs.end - legs.start, lasts)
    ]
    return np.column_stack(sums).reshape(-1, 2, 2)


def _speeds(legs: _Legs, passes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `speed_keys` and `speed_lengths` of timed legs, given the number of each one's pass."""
    stretch = np.floor(legs.start / legs.length * np.ceil(legs.length / STRETCH))
    away = legs.step - np.roll(legs.step, 1) > STRAYED + 1
    first = firsts(passes) | firsts(stretch) | away
    last = np.roll(first, -1)
    lengths, lasts = legs.end[last] - legs.start[first], legs.leaves[last] - legs.enters[first]
    moves = (lengths > 1e-6) & (lasts > 0)
    bins = log_bins(lengths[moves] / lasts[moves]) + _BIN_OF_ONE
    return _summed(pair_key(legs.lane[first][moves] // 2, bins), lengths[moves])


def merge_traffic(parts: list[Traffic]) -> Traffic:
    *sums, keys, lengths = zip(*parts)
    speeds = _summed(np.concatenate(keys), np.concatenate(lengths))
    return Traffic(*(np.sum(one, axis=0) for one in sums), *speeds)  # type: ignore[call-arg]


def count_all(
    groups: list[Any], matcher: Matcher, binned: BinnedTiles, progress: Progress
) -> Traffic:
    """The traffic of all the groups of `Tracks` that the engine holds."""
    engine, threads = binned.engine, binned.plan.backend.threads
    jobs = [(group, matcher, threads) for group in groups]
    counted = engine.gather(count_traffic, jobs, {"traffic": merge_traffic}, progress)
    traffic: Traffic = engine.fetch(counted["traffic"][0])
    return traffic


def link_fields(
    links: Links, traffic: Traffic, unit: float, turned: np.ndarray
) -> dict[str, np.ndarray]:
    """The FIELDS of each link, as they are once those of a mask are `turned` round."""
    length, seconds = np.moveaxis(traffic.driven, 2, 0)
    # Half a pass at least, or a wait at a junction would be spread over the whole side street.
    enough = (length >= links.length[:, None] / 2) & (traffic.passes > 0)
    times = (seconds / np.where(enough, length, np.nan) * links.length[:, None]).round(2)
    passes, times = (np.where(turned[:, None], v[:, ::-1], v) for v in (traffic.passes, times))
    speeds = (3.6 * unit * traffic.median_speeds()).round(1)
    values = traffic.tracks, *passes.T, traffic.oneway(), speeds, *times.T
    return {name: value.astype(float) for name, value in zip(FIELDS, values)}


def _summed(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys, same = np.unique(keys, return_inverse=True)
    return keys, np.bincount(same, values, len(keys))
