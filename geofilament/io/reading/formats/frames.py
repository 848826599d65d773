"""Tables of pandas, Arrow and Polars, and sequences of geometries, all as pandas frames."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.errors import InputError, OptionError
from .. import names
from ..decoding import geometry
from ..decoding.arrays import as_numpy
from ..decoding.layout import Cells, Layout
from ..request import Request
from ..table import SAMPLE_ROWS, Declared, Table


def frame_table(frame: Any, request: Request, name: str, given: Mapping[str, Any]) -> Table:
    """The levels of the index count as columns. `given` is as `Table.given`."""
    headings, arrays = _columns(frame)
    active = getattr(frame, "active_geometry_name", None)
    declared, crs = None, None
    if request.x is None and active is not None and active in frame.columns:
        index = list(frame.columns).index(active)
        lines = geometry.are_lines(np.asarray(arrays[index].array), name)
        declared, crs = Declared(index, lambda at: head(arrays[at]), lines), frame.crs
    elif request.x is not None and request.y is None:  # Another geometry column has its own CRS.
        crs = getattr(arrays[names.find(request.x, headings, name, "x")].array, "crs", None)
    blocks = (
        zip(*(head(array.iloc[start:]) for array in arrays[: frame.shape[1]]))
        for start in range(0, 0 if declared else len(frame), SAMPLE_ROWS)
    )
    rows = (row for block in blocks for row in block)
    # MovingPandas keeps the times in the index.
    dated = [i for i in range(frame.shape[1], len(arrays)) if arrays[i].dtype.kind == "M"]
    roles = {*request.named, *given}
    own = {"time": dated[0]} if dated and "track" in roles and "time" not in roles else {}
    return Table(name, headings, geometry=declared, rows=rows, crs=crs, own=own, given=given)


def frame_cells(frame: Any, layout: Layout, given: Mapping[str, Any]) -> Cells:
    """Of the frame that the layout was bound to, or another like it."""
    table = None
    if layout.whole:
        own = [i for i in range(frame.shape[1]) if layout.y or i != layout.x.index]
        table = sys.modules["pandas"].DataFrame(frame.iloc[:, own])
    return Cells(dict(enumerate([*_columns(frame)[1], *given.values()])), table=table)


def head(array: Any) -> np.ndarray:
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


def as_frame(points: Any, request: Request, name: str) -> Any:
    """A DataFrame for whatever has named columns or geometries. Anything else as it is."""
    # An object of a library means that the library is loaded, so none needs importing to ask.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(points, pandas.DataFrame):
        return points
    if (shapes := _geometries(points)) is not None:
        import geopandas

        refuse_names(request)
        index = points.index if hasattr(points, "iloc") else None
        array = geopandas.array.GeometryArray(shapes, getattr(points, "crs", None))
        return geopandas.GeoDataFrame(geometry=array, index=index)
    if getattr(getattr(points, "dtype", None), "names", None):
        import pandas as pd

        return pd.DataFrame(points)
    if hasattr(type(points), "collect"):
        raise InputError(f"{name} is not computed yet. Give its collect() or toPandas().")
    table = any(hasattr(points, mark) for mark in ("schema", "columns", "__arrow_c_stream__"))
    return (
        _from_arrow(points, request, name) if table and getattr(points, "ndim", 2) == 2 else points
    )


def _from_arrow(points: Any, request: Request, name: str) -> Any:
    import geopandas as gpd
    import pandas as pd
    import pyarrow as pa

    from .parquet import declared_geometry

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


def refuse_names(request: Request) -> None:
    request.refuse("x", "y", because="the points have no columns")
    for role, name in request.named.items():
        if not request.means_z(role):
            raise OptionError(
                f"`{role}` names a column, {name!r}, but the points have none. "
                f"Give {each(role)} for each point."
            )


def _geometries(points: Any) -> np.ndarray | None:
    """The shapely objects that `points` holds, if it is a sequence of them."""
    shapely, geopandas = sys.modules.get("shapely"), sys.modules.get("geopandas")
    if geopandas is not None and isinstance(
        getattr(points, "dtype", 0), geopandas.array.GeometryDtype
    ):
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


def each(role: str) -> str:
    return "one value" if role in ("track", "time", "date") else "one number"
