"""Cutting tracks where they are not believable, and merging fixes that lie close together."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening, maximum_filter1d

from ..structures.arrays import direction, firsts, rank_in_run
from .ordering import Fixes
from .survey import CLEAR_STEP, PAUSE_INTERVALS, TOO_FAST, StepSurvey, quantile, usual_interval

# A pause also lasts at least this many seconds: longer than a red light or most tunnels.
PAUSE_SECONDS = 180.0
# A jump is faster than road traffic, and this many times as fast as nine in ten steps.
JUMP_SPEEDS = 3.0
# A step is also a jump if it is this many times as long as nine in ten, ...
JUMP_LENGTHS = 6.0
# ... and this many units, unless it took no more than ...
JUMP_LENGTH = 50.0
# ... this many of its track's usual intervals: devices in one file may log at different rates.
USUAL_INTERVALS = 3.0
# Units. Nearer fixes are merged: they add no shape, and a stop would outweigh the street.
SPACING = 1.2
# A vehicle is parked where it stays within this many units for this many merged fixes either way.
PARKED, PARKED_FIXES = 4.0, 6
# So it is where so many steps turn at random, by a mean cosine under this, ...
WANDER_FIXES, WANDER = 40, 0.25
# ... are on average under so many units long, and get on by under so many of their own lengths.
LONGEST_WANDER, DRIFT = 10.0, 2.0
# A vehicle is driving where so many fixes in a row go straight ahead, by a cosine over this.
AHEAD_FIXES, AHEAD = 4, 0.8
# A fix is wild if the steps to it and back are this many times as fast as those around them.
SPIKE = 1.5
# A track of so many fixes can spare its first, if that is so many units from where it is expected.
SPARE, COLD_START = 12, 3.0


class Tracks(NamedTuple):
    """Fixes in the order of travel. Each pair in a row with the same `track` is a step."""

    z: np.ndarray
    track: np.ndarray
    """Numbers that never fall."""
    seconds: np.ndarray
    """NaN without real times."""
    weight: np.ndarray
    """How many fixes each stands for, if they are a sample."""

    def take(self, rows: np.ndarray) -> Tracks:
        return Tracks(*(column[rows] for column in self))

    @property
    def joined(self) -> np.ndarray:
        """(n - 1,): whether a step leads from each fix to the next."""
        return np.asarray(self.track[1:] == self.track[:-1])

    @property
    def inner(self) -> np.ndarray:
        """Mask of the fixes within a track. One at either end may be wild, and nothing can tell."""
        return np.asarray(np.append(False, self.joined) & np.append(self.joined, False))


class CutRules(NamedTuple):
    seconds: bool
    """Whether the times are seconds, or give only an order."""
    fastest: float
    """Units a second."""
    longest: float
    """Units."""
    coarse: bool = False
    """Whether only the sure times give speeds."""

    @classmethod
    def of(cls, survey: StepSurvey, seconds: bool, coarse: bool, unit: float) -> CutRules:
        fastest = np.fmax(JUMP_SPEEDS * quantile(survey.speeds, 0.9), TOO_FAST / unit)
        longest = np.fmax(JUMP_LENGTHS * quantile(survey.lengths, 0.9), JUMP_LENGTH)
        return cls(seconds, fastest, longest, coarse)


def cut(fixes: Fixes, sure: np.ndarray, rules: CutRules) -> tuple[Tracks, Counter[str]]:
    """The tracks, and the numbers of "pauses" and "jumps" cut and of "spikes" left out."""
    kept, track, counts = pieces(fixes, rules)
    seconds = np.where(rules.seconds & (sure | (not rules.coarse)), fixes.time, np.nan)
    tracks = thin(fixes.z[kept], track, seconds[kept])
    while (parked := _parked(tracks)).any():
        tracks = thin(tracks.z[~parked], tracks.track[~parked], tracks.seconds[~parked])
    counts["tracks"] = int(np.count_nonzero(firsts(tracks.track)))
    return tracks, counts


def without_cold_starts(tracks: Tracks) -> Tracks:
    """Less each first fix that the next two do not bear out: a receiver starts with its worst."""
    z, kept = tracks.z, np.ones(len(tracks.z), dtype=bool)
    first = np.flatnonzero(firsts(tracks.track))
    first = first[np.diff(first, append=len(z)) >= SPARE]
    kept[first] = np.abs(z[first] - (2 * z[first + 1] - z[first + 2])) < COLD_START
    return tracks.take(kept)


def pieces(fixes: Fixes, rules: CutRules) -> tuple[np.ndarray, np.ndarray, Counter[str]]:
    """A mask of the fixes that are not wild, the track of each of those, and the cuts made."""
    pause, jump = _breaks(fixes, rules)
    # One wild fix: away and back at once. The track goes on without it.
    length = np.abs(np.diff(fixes.z))
    spike = jump[:-1] & jump[1:]
    if rules.seconds:
        speed = length / np.maximum(np.diff(fixes.time), 1e-9)
        sudden = np.minimum(speed[1:-2], speed[2:-1]) > SPIKE * np.maximum(speed[:-3], speed[3:])
        sudden &= (fixes.track[:-4] == fixes.track[4:]) & (length[1:-2] > 2 * SPACING)
        spike[1:-1] |= sudden
    spike &= np.abs(fixes.z[2:] - fixes.z[:-2]) < np.minimum(length[:-1], length[1:])
    kept = np.ones(len(fixes.z), dtype=bool)
    kept[1:-1] = ~spike
    if spike.any():
        fixes = fixes.take(kept)
        pause, jump = _breaks(fixes, rules)
    starts = firsts(fixes.track) | np.append(True, pause | jump)
    masks = {"pauses": pause, "jumps": jump, "spikes": spike}
    return kept, np.cumsum(starts), Counter({k: int(np.count_nonzero(v)) for k, v in masks.items()})


def _breaks(fixes: Fixes, rules: CutRules) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the steps that are pauses, and jumps."""
    same, length, lasts = fixes.joined, np.abs(np.diff(fixes.z)), np.diff(fixes.time)
    timed, usual = same & (lasts > 0), usual_interval(same, lasts)
    pause, jump = timed & (lasts > PAUSE_INTERVALS * usual), length > rules.longest
    if rules.seconds:
        pause &= lasts > PAUSE_SECONDS
        jump &= ~(timed & (lasts <= USUAL_INTERVALS * usual) & (lasts <= PAUSE_SECONDS))
        jump |= length > CLEAR_STEP + rules.fastest * lasts
    return pause, same & jump & ~pause


def _parked(tracks: Tracks) -> np.ndarray:
    """Mask of the fixes that only wander about one place, as a receiver's error does."""
    z, track, k = tracks.z, tracks.track, PARKED_FIXES
    stays = (track[k:] == track[:-k]) & (np.abs(z[k:] - z[:-k]) < PARKED)
    parked = np.zeros(len(z), dtype=bool)
    parked[k:-k] = stays[k:] & stays[:-k]
    return parked | _wandering(tracks)


def _wandering(tracks: Tracks) -> np.ndarray:
    """Mask of the fixes in long stretches of track that get nowhere."""
    z, track, k = tracks.z, tracks.track, WANDER_FIXES
    if len(z) <= k:
        return np.zeros(len(z), dtype=bool)
    steps, total = np.diff(z), np.append(0, np.cumsum(z))
    turns = np.append(0, (direction(steps[1:]) * direction(steps[:-1]).conj()).real)
    straight, step = (
        np.convolve(values, np.ones(k) / k, "valid") for values in (turns, np.abs(steps))
    )
    # From the middle of a stretch's first half to that of its second.
    drift = np.abs(total[k:-1] - 2 * total[k // 2 : -1 - k // 2] + total[: -1 - k]) / (k // 2)
    lost = (track[k:] == track[:-k]) & (straight < WANDER) & (step < LONGEST_WANDER)
    lost = maximum_filter1d(np.pad(lost & (drift < DRIFT * step), k // 2), k + 1)
    # The last such stretch reaches into the journey that follows it.
    driving = binary_opening(np.append(turns, 0) > AHEAD, np.ones(AHEAD_FIXES))
    return np.asarray(lost & ~driving)


def thin(z: np.ndarray, track: np.ndarray, seconds: np.ndarray) -> Tracks:
    """Merge close fixes in pairs until none is left, and drop tracks that never move."""
    z, seconds, count = z.copy(), seconds.copy(), np.ones(len(z))
    # The closest first, or a slow track would come out with steps of twice the spacing.
    for spacing in (SPACING / 2, SPACING):
        while (close := (track[1:] == track[:-1]) & (np.abs(np.diff(z)) < spacing)).any():
            first = np.flatnonzero(close & (rank_in_run(firsts(close)) % 2 == 0))
            count[first] += count[first + 1]
            share = count[first + 1] / count[first]
            for values in (z, seconds):
                values[first] += share * (values[first + 1] - values[first])
            keep = np.ones(len(z), dtype=bool)
            keep[first + 1] = False
            z, track, seconds, count = z[keep], track[keep], seconds[keep], count[keep]
    moves = np.bincount(track)[track] > 1
    return Tracks(z[moves], track[moves], seconds[moves], np.ones(np.count_nonzero(moves)))
