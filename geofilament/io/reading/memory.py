"""Opening points in memory: arrays, geometries, and tables of pandas, Arrow and Polars."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import InputError, OptionError
from ...core.points.source import Batch, array_source, slices
from . import names
from .binding.columns import bind
from .decoding import geometry
from .decoding.arrays import as_numpy, is_arrow
from .decoding.layout import Cells, Layout
from .decoding.roles import decode, decode_fields
from .joining import Opened
from .request import Request
from .table import SAMPLE_ROWS, Declared, Table


def open_memory(points: Any, given: Mapping[str, Any], request: Request) -> Opened:
    """`given` has the options that came as one value a row. Those that name a column are not."""
    request.refuse("layer", "encoding", because="the points are not a file")
    name = f"The {type(points).__name__}"
    points = _as_frame(points, request, name)
    given = {role: _aligned(role, values, points) for role, values in given.items()}
    if not hasattr(points, "columns"):
        return _open_array(points, given, request, name)
    layout = frame_layout(points, request, name, given)
    batch = read_frame(points, layout, given)
    # Tracks that are numbered within a part, as lines are, must stay in one.
    if layout.whole or layout.lines:
        return Opened(layout, [partial(iter, [batch])])
    return Opened(layout, [partial(slices, one) for one in slices(batch)])


def frame_layout(frame: Any, request: Request, name: str, given: Mapping[str, Any] = {}) -> Layout:
    """How to read a DataFrame, and others like it. The levels of its index count as columns."""
    heads = _heads(given, len(frame))
    headings, arrays = _columns(frame)
    active = getattr(frame, "active_geometry_name", None)
    declared, crs = None, None
    if request.x is None and active is not None and active in frame.columns:
        index = list(frame.columns).index(active)
        lines = geometry.are_lines(np.asarray(arrays[index].array), name)
        declared, crs = Declared(index, lambda at: _head(arrays[at]), lines), frame.crs
    elif request.x is not None and request.y is None:  # Another geometry column has its own CRS.
        crs = getattr(arrays[names.find(request.x, headings, name, "x")].array, "crs", None)
    blocks = (
        zip(*(_head(array.iloc[start:]) for array in arrays[: frame.shape[1]]))
        for start in range(0, 0 if declared else len(frame), SAMPLE_ROWS)
    )
    rows = (row for block in blocks for row in block)
    # MovingPandas keeps the times in the index.
    dated = [i for i in range(frame.shape[1], len(arrays)) if arrays[i].dtype.kind == "M"]
    roles = {*request.named, *given}
    own = {"time": dated[0]} if dated and "track" in roles and "time" not in roles else {}
    table = Table(name, headings, geometry=declared, rows=rows, crs=crs, own=own, given=heads)
    return bind(table, request)


def read_frame(frame: Any, layout: Layout, given: Mapping[str, Any] = {}) -> Batch:
    """The frame that the layout was bound to, or another like it."""
    table = None
    if layout.whole:
        own = [i for i in range(frame.shape[1]) if layout.y or i != layout.x.index]
        table = sys.modules["pandas"].DataFrame(frame.iloc[:, own])
    columns = dict(enumerate([*_columns(frame)[1], *given.values()]))
    return decode(Cells(columns, table=table), layout)


def _open_array(points: Any, given: dict[str, Any], request: Request, name: str) -> Opened:
    _refuse_names(request)
    if not isinstance(points, (list, tuple)) and not hasattr(points, "__array__"):
        raise InputError(
            "The points must be a GeoDataFrame, GeoSeries or DataFrame, an array of shape (n, 2), "
            f"or the path of a file, not {type(points).__name__}."
        )
    if request.named:
        if np.shape(points)[1:] != (3,):
            raise InputError("For 'z', the coordinates must have the shape (n, 3).")
        points = np.asanyarray(points)
        given, points = given | dict.fromkeys(request.named, points[:, 2]), points[:, :2]
    batches = [batch for part in array_source(points).parts for batch in part()]
    size = sum(len(batch.xy) for batch in batches)
    # The coordinates need no decoding, so the table has only the given columns.
    table = Table(name, (), geometry=Declared(-1, lambda _: ()), given=_heads(given, size))
    layout = bind(table, replace(request, depth=None, elevation=None))
    values = decode_fields(Cells(dict(enumerate(given.values()))), layout)
    fields = Batch(np.empty((size, 0)), values.pop("weight", None), values)
    batches = [own._replace(xy=batch.xy) for batch, own in zip(batches, slices(fields))]
    return Opened(layout, [partial(slices, batch) for batch in batches])


def _aligned(role: str, values: Any, points: Any) -> Any:
    """One value a row, in the order of the points."""
    if hasattr(values, "iloc") and values.ndim == 1:
        # pandas users expect a Series to be matched by label, as an assignment would.
        if hasattr(points, "iloc") and not values.index.equals(points.index):
            if not (values.index.is_unique and points.index.isin(values.index).all()):
                raise InputError(
                    f"The index of `{role}` does not match that of the points. "
                    f"To match them by position, give {role}.to_numpy()."
                )
            values = values.reindex(points.index)
    elif np.ma.isMaskedArray(values):
        gap = np.nan if values.dtype.kind == "f" else None
        values = np.where(np.ma.getmaskarray(values), gap, values.data)  # type: ignore[arg-type]
    elif not (is_arrow(values) or hasattr(values, "isna")):
        ragged = isinstance(values, (list, tuple)) and any(np.ndim(one) for one in values[:100])
        values = np.empty((0, 0)) if ragged else np.asarray(values)
    if getattr(values, "ndim", 1) != 1:
        raise OptionError(
            f"`{role}` must be the name of a column, or {_each(role)} for each point."
        )
    return values


def _heads(given: Mapping[str, Any], rows: int) -> dict[str, np.ndarray]:
    for role, values in given.items():
        if len(values) != rows:
            raise InputError(
                f"`{role}` has {len(values):,} values, but the points have {rows:,} rows."
            )
    return {role: _head(values) for role, values in given.items()}


def _head(array: Any) -> np.ndarray:
    return as_numpy(getattr(array, "iloc", array)[:SAMPLE_ROWS])


def _columns(frame: Any) -> tuple[list[str], list[Any]]:
    headings = [str(heading) for heading in frame.columns]
    arrays = [frame.iloc[:, index] for index in range(len(headings))]
    for level, title in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if (title is not None or values.dtype.kind == "M") and str(title) not in headings:
            headings.append("index" if title is None else str(title))
            arrays.append(values)
    return headings, arrays


def _as_frame(points: Any, request: Request, name: str) -> Any:
    """A DataFrame for whatever has named columns or geometries. Anything else as it is."""
    # An object of a library means that the library is loaded, so none needs importing to ask.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(points, pandas.DataFrame):
        return points
    if (shapes := _geometries(points)) is not None:
        import geopandas

        _refuse_names(request)
        index = points.index if hasattr(points, "iloc") else None
        array = geopandas.array.GeometryArray(shapes, getattr(points, "crs", None))
        return geopandas.GeoDataFrame(geometry=array, index=index)
    if getattr(getattr(points, "dtype", None), "names", None):
        import pandas as pd

        return pd.DataFrame(points)
    if hasattr(type(points), "collect"):
        raise InputError(f"{name} is not computed yet. Give its collect() or toPandas().")
    table = any(hasattr(points, mark) for mark in ("schema", "columns", "__arrow_c_stream__"))
    if table and getattr(points, "ndim", 2) == 2:
        return _from_arrow(points, request, name)
    return points


def _from_arrow(points: Any, request: Request, name: str) -> Any:
    import geopandas as gpd
    import pandas as pd
    import pyarrow as pa

    from .formats.parquet import declared_geometry

    try:
        table = pa.table(points.to_arrow() if hasattr(points, "to_arrow") else points)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read. Turn it into a pandas DataFrame.") from error
    marks = [getattr(f.type, "extension_name", "") + str(f.metadata) for f in table.schema]
    if any("geoarrow." in mark for mark in marks):
        return gpd.GeoDataFrame.from_arrow(table)
    frame = table.replace_schema_metadata().to_pandas(types_mapper=pd.ArrowDtype)
    if found := declared_geometry(table.schema.metadata or {}, table.column_names, request, name):
        shapes = gpd.GeoSeries(geometry.to_shapely(as_numpy(table[found[0]]), name), crs=found[1])
        return frame.assign(**{found[0]: shapes}).set_geometry(found[0])
    return frame


def _refuse_names(request: Request) -> None:
    request.refuse("x", "y", because="the points have no columns")
    for role, name in request.named.items():
        if not request.means_z(role):
            raise OptionError(
                f"`{role}` names a column, {name!r}, but the points have none. "
                f"Give {_each(role)} for each point."
            )


def _geometries(points: Any) -> np.ndarray | None:
    """The shapely objects that `points` holds, if it is a sequence of them."""
    shapely = sys.modules.get("shapely")
    if str(getattr(points, "dtype", "")) == "geometry":
        return np.asarray(points)
    if shapely is None:
        return None
    if isinstance(points, shapely.Geometry):
        return np.array([points], dtype=object)
    if not isinstance(points, (list, tuple)) and getattr(points, "ndim", 0) != 1:
        return None
    if not isinstance(next((one for one in points if one is not None), None), shapely.Geometry):
        return None
    shapes = np.fromiter(points, object, len(points))
    if not shapely.is_valid_input(shapes).all():
        raise InputError("The points mix geometries with other values. Give only one kind.")
    return shapes


def _each(role: str) -> str:
    return "one value" if role in ("track", "time", "date") else "one number"
