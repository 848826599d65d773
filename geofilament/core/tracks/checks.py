"""Whether the fields really are track ids and times."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from .clock import COARSEST, TimeField
from .survey import StepSurvey, jumps_to_and_fro, quantile

# Of the fixes, at least this share must follow another of their track.
LEAST_STEPS = 0.3
# Where times are very coarse, the places may reorder at most this share of the rows.
MOST_GUESSED = 0.25

Columns = Mapping[str, "str | None"]


def check_order(survey: StepSurvey, columns: Columns, field: TimeField) -> None:
    """Raise InputError unless the fixes, as ordered, look like travel."""
    counts, track = survey.counts, columns.get("track")
    if counts["steps"] < LEAST_STEPS * counts["rows"]:
        if counts["no_time"] > counts["rows"] / 2:
            raise InputError(
                f"{counts['no_time']:,} of the {counts['rows']:,} fixes have no time. Give a "
                "`time` field that is filled in, or leave it out to use the order of the rows."
            )
        named = f"`track` {track!r} does not tell trips apart" if track else "There are no tracks"
        raise InputError(
            f"{named}: only {counts['steps']:,} of the {counts['rows']:,} fixes follow another of "
            "the same track. Give as `track` the field that is the same for all fixes of one trip "
            "or vehicle."
        )
    travel = counts["travel"] / counts["votes"]
    if jumps_to_and_fro(*np.array([counts["bends"], counts["reversals"], travel])):
        share = counts["reversals"] / counts["bends"]
        raise InputError(
            f"{_in_order(columns)}, the fixes jump to and fro: {share:.0%} of the steps turn back, "
            f"as no vehicle does. {_cure(columns, field)}"
        )


def unordered(survey: StepSurvey, columns: Columns, field: TimeField) -> tuple[bool, str | None]:
    """Whether no track can be followed, and a warning if some or all cannot."""
    counts = survey.counts
    very_coarse = quantile(survey.intervals, 0.25) > COARSEST and field.may_be_seconds
    if very_coarse and counts["order_guessed"] > MOST_GUESSED * counts["rows"]:
        return True, (
            f"Neither the rows nor the times in {field.name or 'time'!r} put the fixes in order, "
            "so the lines have no traffic, direction or speed. Give as `time` a field with the "
            "clock time to the second."
        )
    if not counts["mixed"]:
        return False, None
    lost = not counts["timed"] and not survey.lengths
    outcome = "the lines have no" if lost else "those fixes do not count for"
    return lost, (
        f"{_in_order(columns)}, {counts['mixed']:,} of the {counts['rows']:,} fixes jump about as "
        f"no single vehicle does, so {outcome} traffic, direction or speed. {_cure(columns, field)}"
    )


def _in_order(columns: Columns) -> str:
    track, time = columns.get("track"), columns.get("time")
    order = f"In the order of `time` {time!r}" if time else "In the order in which they are read"
    return order + (f" within each `track` {track!r}" if track else "")


def _cure(columns: Columns, field: TimeField) -> str:
    if "track" not in columns:
        cure = "If there are several vehicles, give as `track` the field that tells them apart."
    elif field.name:
        cure = "Check that `track` tells trips or vehicles apart, and that `time` orders the fixes."
    else:
        return "Give as `time` the field that orders the fixes, and check `track`."
    undated = field.name and not field.counts["with_date"]
    return cure + (" The times have no day: give its field as `date`." if undated else "")
