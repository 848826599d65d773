"""What the times are: seconds, a packed clock or only an order; and whether they give speeds."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..points.dates import DAY
from ..points.source import PointSource
from ..points.times import unpack_clock
from .survey import StepSurvey, quantile

# Metres a second. The median speed of anything from a walker to a motorway lies between these, ...
SLOWEST, FASTEST = 0.5, 45.0
# ... and that of an airliner under this.
SOUND = 340.0
# Leaving out this share at either end, no track is so many times as fast as another.
ODD_SHARE, ODD_SPEEDS = 0.05, 200.0
# Seconds since 1970, from 1980 to 2096, and the finer units that such times are counted in.
SINCE_1970 = 3e8, 4e9
UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
# So many different numbers that can all be read as HHMMSS are no chance: 3 in 5 seconds can.
CLOCK_VALUES = 20
# Times are coarse if this share of the steps take none, and they move on by more than so many
# seconds: rounding to less hardly changes a speed.
TIED_SHARE, FINE = 0.05, 2.5
# Coarse times still give speeds up to this interval in seconds, if each has so many fixes.
COARSEST, FIXES_PER_TIME = 65.0, 4.0
# A smaller number is a time of day or a duration, which may be in hours or in minutes.
NO_DATE = 10 * DAY
_CLOCK = re.compile(r"time|(^|[^a-z])(t|s|ts|secs?|seconds?|epoch|elapsed)($|[^a-z])")
_COUNTER = re.compile(r"order|seq|index|(^|[^a-z])(f?id|no|nr|n|row|step|frame)($|[^a-z])")


class TimeField(NamedTuple):
    name: str | None
    """None if the user named no field."""
    dated: bool
    """Whether it was read from dates or clock times, and so is in seconds."""
    stated: bool
    """Whether the user gave its format."""
    counts: Counter[str]
    """Those of `to_seconds`, over all rows."""

    @classmethod
    def of(cls, source: PointSource, counts: Counter[str]) -> TimeField:
        return cls(source.columns.get("time"), source.dated, source.time_format is not None, counts)

    @property
    def packed(self) -> bool:
        """Whether numbers such as 80130 stand for 08:01:30."""
        clocks = self.counts["clocks"] >= CLOCK_VALUES and not self.counts["no_clock"]
        return clocks and not self.dated and not self.is_counter

    @property
    def is_counter(self) -> bool:
        name = (self.name or "time").lower()
        return not self.dated and bool(_COUNTER.search(name)) and not _CLOCK.search(name)

    @property
    def may_be_seconds(self) -> bool:
        """Small fractions are as often hours or days."""
        known = self.dated or any(self.counts[unit] for unit in UNITS)
        return not self.is_counter and (known or not self.counts["fractions"])


class Verdict(NamedTuple):
    seconds: bool
    """Whether the times give speeds, or else only an order."""
    coarse: bool = False
    """Whether only the sure ones of `spread_times` do."""
    remark: str | None = None
    warning: str | None = None


def to_seconds(time: np.ndarray, dated: bool) -> tuple[np.ndarray, Counter[str]]:
    """The times with each count since 1970 in seconds, whatever its unit; and their kinds."""
    known = time[np.isfinite(time)]
    counts = Counter(with_date=int(np.count_nonzero(np.abs(known) > NO_DATE)))
    if dated:
        return time, counts
    for unit, per_second in UNITS.items():
        fits = (time >= SINCE_1970[0] * per_second) & (time <= SINCE_1970[1] * per_second)
        time, counts[unit] = np.where(fits, time / per_second, time), int(fits.sum())
    counts["fractions"] = int(np.count_nonzero(known % 1))
    counts["no_clock"] = int(np.isnan(unpack_clock(known)).sum())
    counts["clocks"] = 0 if counts["no_clock"] else len(np.unique(known[known >= 100] // 1))
    return time, counts


def judge(field: TimeField, survey: StepSurvey, metres: float) -> Verdict:
    """Check the times against the speeds that they give. `metres` in a unit; NaN with no CRS."""
    counts, name = survey.counts, repr(field.name or "time")
    if not counts["timed"]:
        unused = (
            f"The times in {name} are missing or never change within a track, so there are no "
            "speeds, and the rows give the order. Give as `time` a field with the clock time."
        )
        return Verdict(False, warning=unused if field.name else None)
    if math.isnan(metres):
        return Verdict(False, remark="There are no speeds, as the points have no CRS.")
    units = [unit for unit in UNITS if field.counts[unit]]
    counts_rows = counts["by_one"] > 0.9 * counts["timed"] and not (field.dated or units)
    if field.is_counter or (counts_rows and not _CLOCK.search(name.lower())):
        return Verdict(False, remark=f"The numbers in {name} give only the order, and no speeds.")

    interval, tied = quantile(survey.intervals, 0.25), counts["same_time"] / counts["timed"]
    coarse = tied > TIED_SHARE and interval > FINE
    rough = (
        f"The times in {name} are coarser than the fixes: {tied / (1 + tied):.0%} of the steps "
        "take no time. {} Give as `time` a field with the clock time to the second."
    )
    if coarse and (interval > COARSEST or 1 + tied < FIXES_PER_TIME):
        return Verdict(False, warning=rough.format("There are no speeds."))
    speed = metres * quantile(survey.speeds, 0.5)
    low, high = (quantile(survey.track_speeds, share) for share in (ODD_SHARE, 1 - ODD_SHARE))
    if doubt := _doubt(field, speed, high / low):
        return Verdict(False, warning=f"There are no speeds, as by the times in {name} {doubt}")
    if coarse:
        return Verdict(True, True, warning=rough.format("Speeds are rough, and some are null."))
    if field.packed:
        packed = f"The numbers in {name} were read as clock times, HHMMSS. If they are seconds, "
        return Verdict(True, warning=packed + "give `time_format` '%s'.")
    taken = f"The numbers in {name} were taken to be {' and '.join(units) or 'seconds'}."
    fast = (
        f"By the times in {name} the median speed is {3.6 * speed:,.0f} km/h, which is not that of "
        "road traffic. If it is wrong, check `time`, `time_format` and `track`."
    )
    unusual = not field.stated and (speed > FASTEST or speed < SLOWEST)
    return Verdict(True, False, None if field.dated else taken, fast if unusual else None)


def _doubt(field: TimeField, speed: float, spread: float) -> str | None:
    """Why the speeds cannot be believed, and the cure. `speed` is their median."""
    if spread > ODD_SPEEDS:
        return (
            f"some vehicles travel {spread:,.0f} times as fast as others. The field may mix "
            "units, such as seconds and milliseconds: convert it to one."
        )
    has_date = field.counts["with_date"] and (field.dated or any(field.counts[u] for u in UNITS))
    least, most = (0, SOUND) if has_date or field.stated else (SLOWEST, FASTEST)
    if not speed < least and not speed > most:
        return None
    cause = "The numbers may not be seconds" if not field.dated else "The times may be misread"
    if speed > most:
        cause += ", the day may be in a field to give as `date`, or vehicles may share a `track`"
    return (
        f"the median speed would be {3.6 * speed:,.3g} km/h. {cause}. `time_format` says how "
        "times are written, such as '%M:%S', '%H%M', or '%s' for seconds."
    )
