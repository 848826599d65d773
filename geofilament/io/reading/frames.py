"""Points that are in memory already: GeoDataFrames, GeoSeries, DataFrames and arrays."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ...core.errors import InputError, OptionError
from ...core.points.source import Batch, PointSource, array_source
from . import columns, geometry
from .layout import weight_column
from .request import Request


def open_memory(points: Any, weights: Any, request: Request) -> PointSource:
    """`weights` is one number a row, or None. A column of them is named in `request`."""
    request.refuse("layer", "encoding", because="the points are not a file")
    name = f"The {type(points).__name__}"
    # An object of a library means that the library is loaded, so none needs importing here.
    pandas = sys.modules.get("pandas")
    is_frame = pandas is not None and isinstance(points, pandas.DataFrame)
    weight = None if weights is None else _given_weights(weights, points, request)
    shapes = None if request.x is not None else _geometries(points)

    if is_frame and shapes is None:
        return _open_table(points, weight, request, name)
    if is_frame and request.weight is not None:
        headings = [str(heading) for heading in points.columns]
        index = columns.find(request.weight, headings, name, "weight")
        cells = _cells(points.iloc[:, index])
        weight = weight_column(headings[index], cells, request.decimal).values(cells, name)
    elif not is_frame:
        request.refuse("x", "y", because="the points have no columns")
        if request.weight is not None:
            raise OptionError(
                f"`weight` names a column, {request.weight!r}, but the points have none. "
                "Give one number for each point."
            )
    if shapes is None:
        return array_source(_coordinates(points), weight, request.crs)
    crs, notes = request.settle_crs(getattr(points, "crs", None), name)
    batch = geometry.from_shapely(shapes).only_points(name).batch(_checked(weight, len(shapes)))
    return array_source(batch.xy, batch.weight, crs, notes)


def _open_table(frame: Any, weight: np.ndarray | None, request: Request, name: str) -> PointSource:
    headings = [str(heading) for heading in frame.columns]
    head = frame.iloc[: columns.SAMPLE_ROWS]
    rows = list(zip(*(_cells(head.iloc[:, index]) for index in range(len(headings)))))
    stated = None
    if request.x is not None and request.y is None:  # Another geometry column has its own CRS.
        stated = getattr(frame.iloc[:, columns.find(request.x, headings, name, "x")], "crs", None)
    layout = columns.choose(headings, rows, request, name, stated_crs=stated)
    arrays = {index: _cells(frame.iloc[:, index]) for index in layout.used}
    weight = _checked(weight, len(frame))
    if layout.y is None and weight is not None:
        batch = layout.from_geometries(arrays[layout.x.index], weight)
    else:
        batch = layout.from_arrays(arrays)
        batch = batch if weight is None else Batch(batch.xy, weight)
    return array_source(batch.xy, batch.weight, layout.crs, layout.notes)


def _geometries(points: Any) -> np.ndarray | None:
    """The shapely objects that `points` holds, if it is or has a sequence of them."""
    shapely, geopandas = sys.modules.get("shapely"), sys.modules.get("geopandas")
    if geopandas is not None and isinstance(points, geopandas.GeoDataFrame):
        active = points.active_geometry_name
        return np.asarray(points.geometry.array) if active in points.columns else None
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


def _coordinates(points: Any) -> Any:
    if not isinstance(points, (list, tuple)) and not hasattr(points, "__array__"):
        raise InputError(
            "The points must be a GeoDataFrame, GeoSeries or DataFrame, an array of shape (n, 2), "
            f"or the path of a file, not {type(points).__name__}."
        )
    return points


def _given_weights(weights: Any, points: Any, request: Request) -> np.ndarray:
    if hasattr(weights, "iloc") and weights.ndim == 1:
        # pandas users expect a Series to be matched by label, as an assignment would.
        if hasattr(points, "iloc") and not weights.index.equals(points.index):
            if not (weights.index.is_unique and points.index.isin(weights.index).all()):
                raise InputError(
                    "The index of `weight` does not match that of the points. "
                    "To match them by position, give weight.to_numpy()."
                )
            weights = weights.reindex(points.index)
        cells = _cells(weights)
    elif np.ma.isMaskedArray(weights):
        cells = np.where(np.ma.getmaskarray(weights), np.nan, weights.data)
    else:
        ragged = isinstance(weights, (list, tuple)) and any(np.ndim(one) for one in weights[:100])
        cells = np.empty((0, 0)) if ragged else np.asarray(weights)
    if cells.ndim != 1:
        raise OptionError("`weight` must be the name of a column, or one number for each point.")
    return weight_column("weight", cells, request.decimal).values(cells, "the input")


def _checked(weight: np.ndarray | None, rows: int) -> np.ndarray | None:
    if weight is not None and len(weight) != rows:
        raise InputError(f"`weight` has {len(weight):,} values, but the points have {rows:,} rows.")
    return weight


def _cells(series: Any) -> np.ndarray:
    """Float64 with NaN for numbers of any pandas type, else objects with None."""
    if series.dtype.kind in "fiub":
        return series.to_numpy(np.float64, na_value=np.nan)
    cells = series.to_numpy(object, copy=True)
    cells[series.isna().to_numpy()] = None
    return cells
