"""Whether the fields really are track ids and times, and what unit the times are in."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from ..errors import InputError
from .ordering import StepSurvey, quantile

# Of the fixes, at least this share must follow another of their track.
LEAST_STEPS = 0.3
# Fixes in random order turn back at two bends in three or more, and vehicles at under one in three.
MOST_REVERSALS = 0.55
# Fewer bends than this say nothing of the order.
FEWEST_BENDS = 30
# Metres a second. The median speed of anything from a walker to a motorway lies between these.
SLOWEST, FASTEST = 0.5, 45.0
# Units that numbers may be in, with the sizes of such numbers: since 1970, from 1980 to 2096.
TIME_UNITS = (
    ("seconds", 1.0, 0.0, 4e9),
    ("milliseconds", 1e-3, 3e11, 4e12),
    ("microseconds", 1e-6, 3e14, 4e15),
    ("nanoseconds", 1e-9, 3e17, 4e18),
)
# Numbers that rise by 1 and are smaller than this may be a count of the rows, not a clock.
LARGEST_COUNT = 1e8
_CLOCK = re.compile(r"time|(^|[^a-z])(t|s|ts|secs?|seconds?|epoch|elapsed)($|[^a-z])")
_COUNTER = re.compile(r"order|seq|index|(^|[^a-z])(f?id|no|nr|n|row|step|frame)($|[^a-z])")

Columns = Mapping[str, "str | None"]


def check_order(survey: StepSurvey, columns: Columns) -> None:
    """Raise InputError unless the fixes, as ordered, look like travel."""
    counts, track, time = survey.counts, columns.get("track"), columns.get("time")
    if counts["steps"] < LEAST_STEPS * counts["rows"]:
        if counts["no_time"] > counts["rows"] / 2:
            raise InputError(
                f"{counts['no_time']:,} of the {counts['rows']:,} fixes have no time. Give a "
                "`time` field that is filled in, or leave it out to use the order of the rows."
            )
        field = f"`track` {track!r} does not tell trips apart" if track else "There are no tracks"
        raise InputError(
            f"{field}: only {counts['steps']:,} of the {counts['rows']:,} fixes follow another of "
            "the same track. Give as `track` the field that is the same for all fixes of one trip "
            "or vehicle."
        )
    if counts["bends"] < FEWEST_BENDS or counts["reversals"] <= MOST_REVERSALS * counts["bends"]:
        return
    order = f"In the order of `time` {time!r}" if time else "In the order in which they are read"
    if "track" not in columns:
        cure = "If there are several vehicles, give as `track` the field that tells them apart."
    elif time:
        cure = "Check that `track` tells trips or vehicles apart, and that `time` orders the fixes."
    else:
        cure = "Give as `time` the field that orders the fixes, and check `track`."
    within = f" within each `track` {track!r}" if track else ""
    raise InputError(
        f"{order}{within}, the fixes jump to and fro: {counts['reversals'] / counts['bends']:.0%} "
        f"of the steps turn back, as no vehicle does. {cure}"
    )


def time_unit(
    survey: StepSurvey, columns: Columns, dated: bool, metres: float | None
) -> tuple[float, str | None]:
    """Seconds in one unit of the times, NaN if they give only an order; and what was assumed.

    `metres` is the length of a unit, or None without a CRS.
    """
    counts, name = survey.counts, columns.get("time") or "time"
    if not counts["timed"]:
        unused = f"The times in {name!r} are missing or never change, so the rows give the order."
        return math.nan, unused if columns.get("time") else None
    if metres is None:
        return math.nan, "There are no speeds, as the points have no CRS."
    if dated:
        return 1.0, None
    size, speed = quantile(survey.times, 0.5), quantile(survey.speeds, 0.5) * metres
    counts_rows = counts["by_one"] > 0.9 * counts["timed"] and size < LARGEST_COUNT
    if _CLOCK.search(name.lower()) or not (counts_rows or _COUNTER.search(name.lower())):
        for unit, second, low, high in TIME_UNITS:
            if low <= size <= high and SLOWEST <= speed / second <= FASTEST:
                return second, f"The numbers in {name!r} were taken to be {unit}."
    return math.nan, (
        f"The numbers in {name!r} do not look like seconds, so they give only the order, and "
        "there are no speeds."
    )
