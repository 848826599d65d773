"""Fields whose names suggest tracks, times, depths or elevations."""

from __future__ import annotations

import re
from collections.abc import Iterable

# Matched against a name in lower case without its punctuation. The first pattern that fits wins.
_PATTERNS = {
    "track": (
        r"(track|trip|traj|trajectory|trace|ride|journey|trk)(id|no|nr|num|number|name|fid|uid)?",
        r"(vehicle|veh|taxi|cab|bus|truck|car|vessel|ship|device|driver)(id|no|nr|number)?|mmsi"
        r"|icao24|(individual|tag)localidentifier",
    ),
    "time": (
        r"(gps|fix|base|utc|unix|local)?(timestamp|datetime|time|epoch)(utc|s|ms)?",
        r"t|ts|when|recordedat|order|seq|sequence",
    ),
    "depth": (r"(focal|hypo|event|ev)?(depth|dep)(in)?(km|m)?|tiefe|profundidad|profondeur",),
    "elevation": (r"(elevation|elev|ele|altitude|alt)(in)?(m|meters|metres|ft)?",),
}


def likely_columns(names: Iterable[str]) -> dict[str, str]:
    """The likeliest of the names for each of "track", "time", "depth" and "elevation", if any."""
    keys = {name: re.sub(r"[\W_]", "", name.lower()) for name in names}
    found: dict[str, str] = {}
    for role, patterns in _PATTERNS.items():
        for pattern in patterns:
            for name, key in keys.items():
                if re.fullmatch(pattern, key):
                    found.setdefault(role, name)
    return found


def column_hints(names: Iterable[str]) -> list[str]:
    """Advice for a table with these fields, of which the user has named none."""
    likely, hints = likely_columns(names), []
    if "track" in likely and "time" in likely:
        hints.append(
            f"If these are GPS tracks, give `track` {likely['track']!r} and `time` "
            f"{likely['time']!r}: the order of the fixes gives a better road network."
        )
    if "depth" in likely:
        hints.append(
            f"If these are earthquakes, give `depth` {likely['depth']!r} to get fault planes "
            "with strike and dip."
        )
    return hints
