"""What the tracks say of each link: how many use it, which way, and how fast."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compute.engine import Output
from ..progress import Tick
from .arrays import firsts
from .cutting import Tracks
from .links import Links
from .matching import Matcher
from .ordering import BINS_PER_OCTAVE, log_bins

FIELDS = ("n_tracks", "n_forward", "n_backward", "oneway", "speed_kmh")
# A pass counts once it covers half of a link, or this many units: more than the scatter at a node.
SHORTEST_PASS = 3.0
# A road is one-way with this many passes one way, which chance gives a two-way road once in 16, ...
ONEWAY_PASSES = 5
# ... if at most this share as many go against them, as wrong matches and cyclists do.
WRONG_WAY_SHARE = 0.08
# Histogram bins of speed are kept in this many bits of a key.
_BITS = 16


class Traffic(NamedTuple):
    """Sums over tracks."""

    passes: np.ndarray
    """(links, 2): forward and backward."""
    tracks: np.ndarray
    """(links,)."""
    steps: np.ndarray
    """All steps, and those that can be driven."""
    speed_keys: np.ndarray
    """A link and a bin of speed; ..."""
    speed_lengths: np.ndarray
    """... and the units that were driven there at that speed."""

    def oneway(self) -> np.ndarray:
        most, least = self.passes.max(axis=1), self.passes.min(axis=1)
        return np.asarray((most >= ONEWAY_PASSES) & (least <= WRONG_WAY_SHARE * most))

    def median_speeds(self) -> np.ndarray:
        """Units a second: half of the distance on each link was driven faster. NaN if unknown."""
        link, speeds = self.speed_keys >> _BITS, np.full(len(self.tracks), np.nan)
        lengths = np.bincount(link, self.speed_lengths, len(speeds))
        driven = np.flatnonzero(lengths)
        half = (np.cumsum(lengths) - lengths / 2)[driven]
        keys = self.speed_keys[np.searchsorted(np.cumsum(self.speed_lengths), half)]
        speeds[driven] = 2 ** ((keys % (1 << _BITS) - (1 << _BITS - 1)) / BINS_PER_OCTAVE)
        return speeds


def count_traffic(tracks: Tracks, matcher: Matcher, tick: Tick) -> Iterator[Output]:
    """The task that matches one group of tracks."""
    links, match = matcher.links, matcher.match(tracks, tick)
    passes, legs = match.passes(), match.legs
    share = passes.end - passes.start
    counts = (share >= 0.5) | (share * links.length[passes.lane // 2] >= SHORTEST_PASS)
    lane, track = passes.lane[counts], tracks.track[passes.step[counts]]
    users = np.sort(track * len(links) + lane // 2)
    lasts = tracks.seconds[legs.step + 1] - tracks.seconds[legs.step]
    lengths = (legs.end - legs.start) * links.length[legs.lane // 2]
    timed = (lasts > 0) & (lengths > 1e-6) & (match.route[legs.step] < np.inf)
    bins = log_bins(match.route[legs.step[timed]] / lasts[timed]) + (1 << _BITS - 1)
    traffic = Traffic(
        np.bincount(lane, minlength=2 * len(links)).reshape(-1, 2),
        np.bincount(users[firsts(users)] % len(links), minlength=len(links)),
        np.array([np.count_nonzero(tracks.joined), np.count_nonzero(match.route < np.inf)]),
        *_summed((legs.lane[timed] // 2 << _BITS) + bins, lengths[timed]),
    )
    yield "traffic", 0, traffic


def merge_traffic(parts: list[Traffic]) -> Traffic:
    passes, tracks, steps, keys, lengths = zip(*parts)
    speeds = _summed(np.concatenate(keys), np.concatenate(lengths))
    return Traffic(np.sum(passes, axis=0), np.sum(tracks, axis=0), np.sum(steps, axis=0), *speeds)


def edge_fields(
    links: Links, traffic: Traffic, kmh: float
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The edges, each pointing the way of most traffic, and their FIELDS.

    `kmh` is one unit a second in km/h.
    """
    passes, edges = traffic.passes, links.roads.edges
    speeds = (kmh * traffic.median_speeds()).round(1)
    values = traffic.tracks, passes.max(axis=1), passes.min(axis=1), traffic.oneway(), speeds
    edges = np.where((passes[:, 1] > passes[:, 0])[links.link, None], edges[:, ::-1], edges)
    return edges, {name: value[links.link].astype(float) for name, value in zip(FIELDS, values)}


def _summed(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys, same = np.unique(keys, return_inverse=True)
    return keys, np.bincount(same, values, len(keys))
