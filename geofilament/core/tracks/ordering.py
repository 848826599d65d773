"""From rows in any order to fixes in the order of travel, and a survey of their steps."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..compute.engine import Output
from ..points.scan import usable_batches
from ..points.source import Part, PointSource
from ..progress import Progress, Tick
from ..structures.arrays import add_up, as_complex, firsts, rank_in_run, scramble
from ..tiling.binning import BinnedTiles
from ..tiling.plan import Plan

# Fixes in one job. Whole tracks are shared out by their ids, so one long track can make more.
GROUP_SIZE = 500_000
# Units. A shorter step may be the scatter of a vehicle that stands still.
MOVING = 1.0
# Units. Steps as long as this are far beyond the scatter, so their direction is that of travel.
CLEAR_STEP = 4.0
# Fixes that share a time keep the order of their rows if there are more than this many, ...
FEW_TIES = 3
# ... and the way through them is at most this share of the way in the direction of travel.
ROW_ORDER_GAIN = 0.9
# Histograms have so many bins for each doubling: medians are then good to about 1 %.
BINS_PER_OCTAVE = 32


class Fixes(NamedTuple):
    """Places in units, with the id of each one's track and its time (NaN if unknown)."""

    z: np.ndarray
    track: np.ndarray
    time: np.ndarray

    def take(self, rows: np.ndarray) -> Fixes:
        return Fixes(self.z[rows], self.track[rows], self.time[rows])


class StepSurvey(NamedTuple):
    """Counts by name, and histograms (by `log_bins`) of the steps of moving vehicles."""

    counts: Counter[str]
    lengths: Counter[int]
    speeds: Counter[int]
    times: Counter[int]
    """Of the times themselves, whose size may give away their unit."""


def order_fixes(
    source: PointSource, binned: BinnedTiles, unit: float, progress: Progress
) -> tuple[list[Any], StepSurvey]:
    """Handles to groups of whole tracks, as `Fixes` in order; and the survey of them all."""
    engine, groups = binned.engine, math.ceil(binned.points / GROUP_SIZE)
    jobs = [(part, binned.plan, unit, groups) for part in source.parts]
    rows = engine.gather(_read, jobs, {"rows": _join}, progress)["rows"]
    merges: dict[str, Any] = {"fixes": _join, "survey": _merge}
    found = engine.gather(_order, list(rows.items()), merges, progress)
    return list(found["fixes"].values()), engine.fetch(found["survey"][0])


def log_bins(values: np.ndarray) -> np.ndarray:
    """The histogram bin of each positive value."""
    return np.rint(BINS_PER_OCTAVE * np.log2(np.clip(values, 1e-30, 1e30))).astype(np.int64)


def quantile(histogram: Counter[int], share: float) -> float:
    """NaN for an empty histogram."""
    if not histogram:
        return math.nan
    bins, counts = np.array(sorted(histogram.items())).T
    at = np.searchsorted(np.cumsum(counts), share * counts.sum())
    return float(2 ** (bins[at] / BINS_PER_OCTAVE))


def in_order(rows: Fixes) -> tuple[Fixes, Counter[str]]:
    """Sorted by track and time, with repeated times spread up to the next one.

    Fixes with no track are left out, and so are those with no time, unless their whole track has
    none: it then keeps the order of its rows.
    """
    counts: Counter[str] = Counter(rows=len(rows.z))
    rows = rows.take(np.flatnonzero(np.isfinite(rows.track)))
    counts["no_track"] = counts["rows"] - len(rows.z)
    rows = rows.take(np.argsort(rows.track, kind="stable"))
    timed, owner = np.isfinite(rows.time), np.cumsum(firsts(rows.track)) - 1
    if not timed.all():
        keep = timed | (np.bincount(owner, timed) == 0)[owner]
        counts["no_time"] = int(np.count_nonzero(~keep))
        rows = rows._replace(time=np.where(timed, rows.time, np.nan)).take(keep)
    same = rows.track[1:] == rows.track[:-1]
    if (same & (np.diff(rows.time) < 0)).any():
        rows = rows.take(np.lexsort((rows.time, rows.track)))
    tied = same & (np.diff(rows.time) == 0)
    counts["same_time"] = int(np.count_nonzero(tied))
    return _untie(rows, np.append(True, ~tied)) if tied.any() else rows, counts


def _untie(fixes: Fixes, starts: np.ndarray) -> Fixes:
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

    shorter = length(fixes.z) <= ROW_ORDER_GAIN * length(fixes.z[order])
    as_read = (shorter & (size > FEW_TIES)) | (before == after)
    time = fixes.time[first]
    lasts = [np.where(o == index, np.nan, np.abs(time[o] - time)) for o in (before, after)]
    rank = rank_in_run(starts)
    delay = np.where(rank > 0, rank * (np.fmin(*lasts) / size)[instant], 0)
    return Fixes(
        np.where(as_read[instant], fixes.z, fixes.z[order]), fixes.track, fixes.time + delay
    )


def survey(fixes: Fixes, counts: Counter[str]) -> StepSurvey:
    """What the steps of ordered fixes are like."""
    same, step, lasts = fixes.track[1:] == fixes.track[:-1], np.diff(fixes.z), np.diff(fixes.time)
    length = np.abs(step)
    clear = same & (length > CLEAR_STEP)
    bends = clear[1:] & clear[:-1]
    masks = {
        "steps": same,
        "timed": same & (lasts > 0),
        "by_one": same & (lasts == 1),
        "bends": bends,
        "reversals": bends & ((step[1:] * np.conj(step[:-1])).real < 0),
    }
    counts = counts + Counter({name: int(np.count_nonzero(m)) for name, m in masks.items()})
    # Where fixes are dense every step is short, and the longer half stand for the moving ones.
    timed = masks["timed"] & (length > min(MOVING, np.median(length) if len(length) else 0))
    return StepSurvey(
        counts,
        _histogram(length[same & (length > MOVING)]),
        _histogram(length[timed] / lasts[timed]),
        _histogram(np.abs(fixes.time[1:][timed])),
    )


def _histogram(values: np.ndarray) -> Counter[int]:
    bins = log_bins(values)
    lowest = int(bins.min(initial=0))
    counts = np.bincount(bins - lowest)
    return Counter({int(at) + lowest: int(counts[at]) for at in np.flatnonzero(counts)})


def _read(part: Part, plan: Plan, unit: float, groups: int, tick: Tick) -> Iterator[Output]:
    for (xy, _, values), _ in usable_batches(part, plan.info):
        if len(xy) == 0:
            continue
        space = plan.frame.to_space(xy)
        track = values.get("track", np.zeros(len(xy)))
        time = values.get("time", np.full(len(xy), np.nan))
        group = (scramble(track) * groups).astype(np.int32)
        kept = np.flatnonzero(plan.kept.holds(space))
        kept = kept[np.argsort(group[kept], kind="stable")]
        rows = Fixes(as_complex(space) / unit, track, time)
        for chosen in np.split(kept, np.flatnonzero(np.diff(group[kept])) + 1):
            if len(chosen):
                yield "rows", int(group[chosen[0]]), rows.take(chosen)
        tick()


def _order(group: int, rows: Fixes, tick: Tick) -> Iterator[Output]:
    fixes, counts = in_order(rows)
    tick()
    yield "survey", 0, survey(fixes, counts)
    if len(fixes.z):
        yield "fixes", group, fixes


def _join(parts: list[Fixes]) -> Fixes:
    return Fixes(*map(np.concatenate, zip(*parts)))


def _merge(surveys: list[StepSurvey]) -> StepSurvey:
    return StepSurvey(*(sum(column, Counter()) for column in zip(*surveys)))
