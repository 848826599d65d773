"""The layer "snapped": each row of a table with its own columns, moved onto its line."""

from __future__ import annotations

import gc
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas
import pyproj
from geopandas import GeoDataFrame

from ..core.errors import GeofilamentWarning, LimitError
from ..core.output.snapping import Snapper, free_names
from ..core.result import Run
from ..io import read_rows
from ..io.geodesy import crs_name
from ..io.reading.request import same_crs
from ..io.writing.frames import to_frame


def snap(snapper: Snapper, run: Run, points: Any, reading: Mapping[str, Any]) -> GeoDataFrame:
    """The rows of `points`, opened with the options in `reading`, tied to the lines.

    The result is in the run's CRS. So are points that state none. The geometry keeps
    a z that is read as depth or elevation.
    """
    try:
        table, xy, crs, heights = read_rows(points, **reading)
        if crs and run.crs and not same_crs(crs, run.crs):
            to_run = pyproj.Transformer.from_crs(crs, run.crs, always_xy=True)
            xy = np.column_stack(to_run.transform(*xy.T))
        layer = snapper.snap(xy, heights)
        if "z" not in {str(name).casefold() for name in table.columns}:
            own = [z for role, z in heights.items() if str(reading.get(role)) in ("z", "Z")]
            layer = replace(layer, coords=np.column_stack([layer.coords, *own[:1]]))
        with _no_collection():
            snapped = to_frame(layer, run.crs)
    except MemoryError:
        raise LimitError(
            "Memory ran out while the rows were snapped. Snap a part at a time."
        ) from None
    if not np.isfinite(xy).all():
        snapped.loc[~np.isfinite(xy).all(axis=1), "geometry"] = None
    snapped = snapped.astype({name: "Int64" for name in ("filament", "plane") if name in snapped})
    if len(xy) and run.summary["n_filaments"] and not snapped["filament"].count():
        taken = f"They were read as {crs_name(used)}. " if (used := crs or run.crs) else ""
        warnings.warn(
            f"None of the {len(xy):,} rows lies on a line, so none was snapped. {taken}"
            "If they should, check `crs`, `x` and `y`.",
            GeofilamentWarning,
            stacklevel=4,
        )

    names = [str(name) for name in table.columns]
    free = zip(table.columns, names, free_names(names, snapped.columns))
    table = table.set_axis([own if new == name else new for own, name, new in free], axis=1)
    joined = pandas.concat([table.reset_index(drop=True), snapped], axis=1)
    return GeoDataFrame(joined.set_axis(table.index), geometry="geometry")


@contextmanager
def _no_collection() -> Iterator[None]:
    """Making a million points sets off Python's search for garbage, which doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
