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
import shapely
from geopandas import GeoDataFrame

from .core.compute.memory import available_bytes, format_bytes
from .core.errors import GeofilamentWarning, InputError, LimitError
from .core.output.schema import Layer
from .core.output.snapping import free_names
from .core.result import Run
from .io import read_rows
from .io.geodesy import crs_name
from .io.reading.request import same_crs
from .io.writing.frames import numbers, to_frame

# Bytes that a row takes while it is snapped, before any of its own columns.
ROW_BYTES = 400
_IN_PARTS = "Snap a part of the rows at a time with `Result.snap`, or use QGIS, which streams them."


def check_room(rows: int) -> None:
    """Raise if so many rows cannot be held. A run streams them, but a layer cannot."""
    if rows * ROW_BYTES > (room := available_bytes()):
        raise LimitError(
            f"A layer of {rows:,} snapped rows needs over {format_bytes(rows * ROW_BYTES)} of "
            f"memory, and {format_bytes(room)} is left. {_IN_PARTS}"
        )


def snap(
    run: Run, points: Any, reading: Mapping[str, Any], filaments: GeoDataFrame
) -> GeoDataFrame:
    """The rows of `points`, opened with the options in `reading`, tied to `filaments`.

    Those, and the result, are in the run's CRS. So are points that state none. The geometry keeps
    a z that is read as depth or elevation.
    """
    snapper = run.snapper(_as_layer(filaments))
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
        raise LimitError(f"Memory ran out while the rows were snapped. {_IN_PARTS}") from None
    snapped.loc[~np.isfinite(xy).all(axis=1), "geometry"] = None
    snapped = snapped.astype({name: "Int64" for name in ("filament", "plane") if name in snapped})
    if len(xy) and len(filaments) and not snapped["filament"].count():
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


def _as_layer(filaments: GeoDataFrame) -> Layer:
    """The lines with the fields that snapping reads. Rows with no geometry are left out."""
    filaments = filaments[shapely.length(filaments.geometry.to_numpy()) > 0]
    lines = filaments.geometry.to_numpy()
    if (shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING).any():
        raise InputError(
            "`along_m` needs one LineString a filament. Part the others with "
            "`filaments.explode()`, and give each its own id."
        )
    names = filaments.columns.intersection(["id", "to_node", "length_m", "width_m", "plane"])
    fields = {name: numbers(filaments, name) for name in names}
    if "id" in fields and (np.isnan(fields["id"]).any() or filaments["id"].duplicated().any()):
        raise InputError("Each filament needs a number of its own as 'id', for rows to refer to.")
    offsets = np.append(0, np.cumsum(shapely.get_num_coordinates(lines)))
    return Layer("filaments", "LineString", shapely.get_coordinates(lines), (offsets,), fields)
