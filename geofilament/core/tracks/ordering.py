"""From rows in any order to fixes in the order of travel."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..structures.arrays import add_up, firsts, rank_in_run

# A track's rows may be in the order of travel if its time runs back at under this share of them.
FEW_RESTARTS = 0.2
# Fixes that share a time can show by their places that their rows are in order if there are more
# than this many: the way through them is then at most this share of the way in any other order.
FEW_TIES, CLEARLY_SHORTER = 3, 0.9


class Fixes(NamedTuple):
    """Places in units, with the id of each one's track and its time (NaN if unknown)."""

    z: np.ndarray
    track: np.ndarray
    time: np.ndarray

    def take(self, rows: np.ndarray) -> Fixes:
        return Fixes(self.z[rows], self.track[rows], self.time[rows])

    @property
    def joined(self) -> np.ndarray:
        """(n - 1,): whether each fix and the next are of one track."""
        return np.asarray(self.track[1:] == self.track[:-1])


def travel_order(rows: Fixes) -> tuple[np.ndarray, Fixes, Counter[str]]:
    """The row of each fix, the fixes sorted by track and time, and counts. Tracks are renumbered.

    Fixes with no track are left out, and so are those with no time, unless their whole track has
    none: it then keeps the order of its rows.
    """
    counts: Counter[str] = Counter(rows=len(rows.z))
    order = np.flatnonzero(np.isfinite(rows.track))
    counts["no_track"] = counts["rows"] - len(order)
    order = order[np.argsort(rows.track[order], kind="stable")]
    timed, track = np.isfinite(rows.time[order]), np.cumsum(firsts(rows.track[order])) - 1
    keep = timed | (np.bincount(track, timed) == 0)[track]
    counts["no_time"] = int(np.count_nonzero(~keep))
    fixes = Fixes(rows.z[order], track, np.where(timed, rows.time[order], np.nan)).take(keep)
    order, as_read = order[keep], np.ones(np.count_nonzero(keep), dtype=bool)

    if (fixes.joined & (np.diff(fixes.time) < 0)).any():
        by_time, as_read = _by_time(fixes)
        order, fixes, as_read = order[by_time], fixes.take(by_time), as_read[by_time]
        restarts = fixes.joined & (np.diff(fixes.time) < 0)
        counts["restarts"] = int(np.count_nonzero(restarts))
        fixes = fixes._replace(track=np.cumsum(np.append(True, restarts | ~fixes.joined)) - 1)
    if (tied := fixes.joined & (np.diff(fixes.time) == 0)).any():
        untied = _untie(fixes, np.append(True, ~tied), as_read)
        counts["order_guessed"] = int(np.count_nonzero(fixes.z[untied] != fixes.z))
        order, fixes = order[untied], fixes.take(untied)
    return order, fixes, counts


def spread_times(fixes: Fixes) -> tuple[np.ndarray, np.ndarray]:
    """The times, with those that repeat spread up to the next; and a mask of the sure ones.

    A time cut to the minute is sure where the track has the minutes before and after it too.
    """
    starts = firsts(fixes.track) | firsts(fixes.time)
    instant, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
    gaps = np.where(firsts(fixes.track[first]), np.nan, np.diff(fixes.time[first], prepend=0))
    before, after = gaps, np.roll(gaps, -1)
    rank = rank_in_run(starts)
    delay = rank * np.nan_to_num(np.fmin(before, after) / np.bincount(instant))[instant]
    return fixes.time + delay, np.isclose(before, after)[instant]


def _by_time(fixes: Fixes) -> tuple[np.ndarray, np.ndarray]:
    """The order of travel, and a mask of the fixes whose rows are in it, forwards or backwards.

    A clock starts again at midnight, at the end of summer time, or with the next vehicle under one
    id. Sorting would shuffle such a track, so its rows keep their order if that is the shorter way.
    """
    index, track = np.arange(len(fixes.z)), fixes.track

    def total(of_steps: np.ndarray) -> np.ndarray:
        return np.bincount(track[1:], of_steps * fixes.joined, track[-1] + 1)[track]

    falls, rises = total(np.diff(fixes.time) < 0), total(np.diff(fixes.time) > 0)
    read = np.lexsort((np.where(falls > rises, -index, index), track))
    by_time = read[np.lexsort((fixes.time[read], track))]
    shorter = total(np.abs(np.diff(fixes.z[read]))) < total(np.abs(np.diff(fixes.z[by_time])))
    restarts = np.minimum(falls, rises)
    as_read = (restarts == 0) | (
        shorter & (restarts < FEW_RESTARTS * total(np.ones(len(index) - 1)))
    )
    return np.where(as_read, read, by_time), as_read


def _untie(fixes: Fixes, starts: np.ndarray, as_read: np.ndarray) -> np.ndarray:
    """Order the fixes of each instant from those of the instant before to those of the next."""
    instant, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
    size, index = np.bincount(instant), np.arange(len(first))
    middle = add_up(instant, fixes.z, len(size)) / size
    begins = firsts(fixes.track[first])
    before, after = index - ~begins, index + ~np.roll(begins, -1)
    along = (fixes.z * np.conj(middle[after] - middle[before])[instant]).real
    order = np.lexsort((fixes.z.imag, fixes.z.real, along, instant))

    def length(z: np.ndarray) -> np.ndarray:
        return np.bincount(instant[1:], np.abs(np.diff(z)) * ~starts[1:], len(size))

    leeway = np.where(as_read[first], 1 / CLEARLY_SHORTER, CLEARLY_SHORTER)
    stays = (length(fixes.z) <= leeway * length(fixes.z[order])) & (size > FEW_TIES)
    return np.where((stays | (before == after))[instant], np.arange(len(order)), order)
