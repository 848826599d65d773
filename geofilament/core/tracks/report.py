"""What the summary says of the tracks."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

from ..units import plural

# With a smaller share of steps that can be driven, the user is warned.
FEW_DRIVABLE = 0.7
# And with a larger share of steps that are jumps.
MANY_JUMPS = 0.15


class TrackReport(NamedTuple):
    facts: dict[str, Any]
    remarks: list[str]
    warnings: list[str]


def report(counts: Counter[str], drivable: float) -> TrackReport:
    """`counts` are those of ordering and cutting."""
    left_out = {key: counts[key] for key in ("no_track", "no_time", "spikes")}
    facts = {
        "n_tracks": counts["tracks"],
        "track_cuts": {key: counts[key] for key in ("pauses", "jumps")},
        "fixes_off_tracks": left_out,
        "drivable": round(drivable, 4),
    }
    pauses, jumps = plural(counts["pauses"], "pause"), plural(counts["jumps"], "jump")
    remarks = [
        f"{plural(counts['tracks'], 'track')}, after cuts at {pauses} and {jumps}; "
        f"{drivable:.1%} of their steps can be driven on the network."
    ]
    if counts["restarts"]:
        remarks.append(
            f"At {plural(counts['restarts'], 'row')} the time runs back while the rows go on in "
            "the order of travel, so a new track begins there."
        )
    warnings = [
        f"{counts[key]:,} of the {counts['rows']:,} fixes have no {what}, and are in no track."
        for key, what in (("no_track", "track id"), ("no_time", "time"))
        if counts[key]
    ]
    if (wild := counts["jumps"] + counts["spikes"]) > MANY_JUMPS * counts["steps"]:
        warnings.append(
            f"{wild / counts['steps']:.0%} of the steps are too fast or too long to be driven, so "
            "traffic and speeds are in doubt. Check that `track` tells all vehicles apart, and "
            "that `time` has the day, or give `date`."
        )
    if drivable < FEW_DRIVABLE:
        warnings.append(
            f"Only {drivable:.0%} of the steps from fix to fix can be driven on the network, so it "
            "is far from complete. The fixes may be too far apart, or `track` or `time` may be the "
            "wrong field."
        )
    return TrackReport(facts, remarks, warnings)
