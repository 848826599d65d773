"""The layers "trips" and "steps", with the user's own track ids and times."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from geopandas import GeoDataFrame

from ..core.along.trips import Trips
from ..core.points.source import PointSource
from ..io import read_rows
from ..io.reading import names
from ..io.writing.frames import to_frame


def trips_frame(
    trips: Trips, source: PointSource, points: Any, reading: Mapping[str, Any]
) -> GeoDataFrame:
    """`source` is `points`, opened with the options in `reading`."""
    frame, table = to_frame(trips.layer, source.crs), read_rows(points, **reading).table

    def own(role: str) -> pandas.Series | None:
        named = reading.get(role)
        if not isinstance(named, (str, int)):
            return None if named is None else pandas.Series(named)
        headings = list(map(str, table.columns))
        if str(named).casefold() not in map(str.casefold, headings) and not str(named).isdigit():
            return None
        return table.iloc[:, names.find(str(named), headings, "the points", role, "column")]

    track, time = own("track"), own("time")
    frame.insert(1, "track", trips.track if track is None else track.iloc[trips.rows[:, 0]].array)
    for at, name in enumerate(("start", "end")):
        read: Any = trips.times[:, at]
        if (
            time is not None
            and time.dtype.kind in ("M" if source.dated else "iuf")
            and not reading.get("date")
        ):
            read = time.iloc[trips.rows[:, at]].array  # with its zone or type
        elif source.dated:
            read = pandas.to_datetime(np.round(1000 * read), unit="ms")
        frame.insert(2 + at, name, read)
    return frame
