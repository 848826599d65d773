"""What the steps from fix to fix are like, and which tracks are those of no single vehicle."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..structures.arrays import as_pairs, pair_key
from ..structures.cell_index import group
from .ordering import Fixes

# Units. A shorter step may be the scatter of a vehicle that stands still.
MOVING = 1.0
# Units. Steps as long as this are far beyond the scatter, so their direction is that of travel.
CLEAR_STEP = 4.0
# Units. All the steps of a track in a square of this side have one vote between them, so that a
# night at rest counts for no more than a short drive.
SQUARE = 16.0
# A step is travel if the track turns back at none of so many fixes before and after it.
STRAIGHT_FIXES = 2
# Fixes in random order turn back at two bends in three or more, and vehicles at under one in three.
MOST_REVERSALS = 0.55
# Of the votes of fixes in random order, far less than this share are travel.
LEAST_TRAVEL = 0.2
# Fewer bends, or for one track fewer squares, say nothing of the order.
FEWEST_BENDS, FEWEST_SQUARES = 30, 20
# Metres a second: faster than road traffic.
TOO_FAST = 55.0
# Whatever travels that fast turns back at under this share of its fixes.
FAST_REVERSALS = 0.03
# A pause lasts this many of its track's usual intervals.
PAUSE_INTERVALS = 10.0
# Histograms have so many bins for each doubling: medians are then good to about 1 %.
BINS_PER_OCTAVE = 32


class StepSurvey(NamedTuple):
    """Counts by name, and histograms of the steps."""

    counts: Counter[str]
    lengths: Counter[int]
    speeds: Counter[int]
    """Of the steps that are travel, by their votes."""
    track_speeds: Counter[int]
    """The same, as one geometric mean for each track."""
    intervals: Counter[int]
    """Between one time and the next that differs."""


def log_bins(values: np.ndarray) -> np.ndarray:
    """The histogram bin of each positive value."""
    return np.rint(BINS_PER_OCTAVE * np.log2(np.clip(values, 1e-30, 1e30))).astype(np.int64)


def quantile(counted: Counter[int], share: float) -> float:
    """NaN for an empty histogram."""
    if not counted:
        return math.nan
    bins, counts = np.array(sorted(counted.items())).T
    at = np.searchsorted(np.cumsum(counts), share * counts.sum())
    return float(2 ** (bins[at] / BINS_PER_OCTAVE))


def usual_interval(joined: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """For each step, the geometric mean of the times that the steps of its track take."""
    timed, track = joined & (lasts > 0), np.cumsum(~joined)
    logs = np.bincount(track, np.log(np.where(timed, lasts, 1)))
    return np.asarray(np.exp(logs / np.maximum(np.bincount(track, timed), 1))[track])


def jumps_to_and_fro(bends: np.ndarray, reversals: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """From the numbers of bends and of reversals, and the share of the votes that are travel."""
    return (bends >= FEWEST_BENDS) & (reversals > MOST_REVERSALS * bends) & (travel < LEAST_TRAVEL)


def survey(fixes: Fixes, spread: np.ndarray, metres: float) -> tuple[StepSurvey, np.ndarray]:
    """The survey of ordered fixes, and a mask of those whose track mixes several vehicles.

    `spread` are the times without repeats. `metres` is the length of a unit if the times may be
    seconds, and else NaN.
    """
    same, step, lasts = fixes.joined, np.diff(fixes.z), np.diff(spread)
    length, track = np.abs(step), fixes.track[1:]
    clear = same & (length > CLEAR_STEP)
    bend = same & np.roll(same, 1)  # at the start of each step
    reversal = bend & clear & np.roll(clear, 1) & ((step * np.conj(np.roll(step, 1))).real < 0)
    travel = same.copy()
    for shift in range(-STRAIGHT_FIXES, STRAIGHT_FIXES):
        travel &= ~np.roll(reversal, shift)
    square = group(*np.floor(as_pairs(fixes.z[1:]) / SQUARE).astype(np.int64).T)[1]
    place = np.unique(pair_key(track, square), return_inverse=True)[1]
    vote = same / np.bincount(place)[place]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(track, values, fixes.track.max(initial=0) + 1)

    bends, reversals, votes = total(bend), total(reversal), total(vote)
    fast = total(vote * (length * metres > TOO_FAST * lasts)) > votes / 2
    mixed = fast & (bends >= FEWEST_BENDS) & (reversals > FAST_REVERSALS * bends)
    shuffled = jumps_to_and_fro(bends, reversals, total(vote * travel) / votes.clip(1e-9))
    mixed = (mixed | (shuffled & (votes >= FEWEST_SQUARES)))[fixes.track]

    gaps, kept = np.diff(fixes.time), same & ~mixed[1:]
    sums = {
        "steps": same,
        "bends": bend,
        "reversals": reversal,
        "votes": vote,
        "travel": vote * travel,
        "mixed": mixed,
        "timed": kept & (gaps > 0),
        "same_time": kept & (gaps == 0) & (length > 0),
        "by_one": kept & (gaps == 1),
    }
    timed = kept & travel & (lasts > 0) & (length > 0)
    timed &= lasts <= PAUSE_INTERVALS * usual_interval(same, lasts)
    speed = np.where(timed, length, 1) / np.where(timed, lasts, 1)
    weight = timed * vote * np.minimum(length, CLEAR_STEP)  # standing still has little say
    track_weight = total(weight)
    found = StepSurvey(
        Counter({name: values.sum().item() for name, values in sums.items()}),
        histogram(length[kept & (length > MOVING)]),
        histogram(speed, weight),
        histogram(np.exp(total(weight * np.log(speed)) / track_weight.clip(1e-30)), track_weight),
        histogram(gaps[sums["timed"]]),
    )
    return found, mixed


def merge_surveys(surveys: list[StepSurvey]) -> StepSurvey:
    return StepSurvey(*(sum(column, Counter()) for column in zip(*surveys)))


def histogram(values: np.ndarray, weights: np.ndarray | None = None) -> Counter[int]:
    bins = log_bins(values)
    lowest = int(bins.min(initial=0))
    counts = np.bincount(bins - lowest, weights)
    return Counter({int(at) + lowest: counts[at].item() for at in np.flatnonzero(counts)})
