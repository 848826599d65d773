"""The core's layers as GeoDataFrames."""

from __future__ import annotations

import geopandas
import numpy as np
import pandas
import shapely

from ...core.output.schema import Layer
from ...core.tables.fields import FIELDS, LAYERS, possible_fields


def to_frame(layer: Layer, crs: str | None) -> geopandas.GeoDataFrame:
    """One row for each feature. The overlapping pieces of an uncertainty band are dissolved."""
    shapes, fields = np.empty(0, dtype=object), layer.fields
    if len(layer):
        kind = shapely.GeometryType[layer.geometry_type.upper()]
        shapes = shapely.from_ragged_array(kind, layer.coords, layer.offsets or None)
    if layer.name == "uncertainty" and len(layer):
        order = np.argsort(fields["id"], kind="stable")
        ids, starts = np.unique(fields["id"][order], return_index=True)
        bands = [shapely.union_all(pieces) for pieces in np.split(shapes[order], starts[1:])]
        shapes, owners = shapely.get_parts(bands, return_index=True)
        fields = {"id": ids[owners]}
    columns = {
        name: pandas.arrays.IntegerArray(values.data, np.ma.getmaskarray(values))
        if isinstance(values, np.ma.MaskedArray)
        else values
        for name, values in fields.items()
    }
    return geopandas.GeoDataFrame(columns, geometry=geopandas.array.from_shapely(shapes), crs=crs)


def to_layer(kind: str, frame: geopandas.GeoDataFrame, shapes: bool = True) -> Layer:
    """Points or single lines, with our fields as the frame has them now. Numbers are floats."""
    fields = {
        name: frame[name].to_numpy(dtype=object, na_value=None)
        if FIELDS[name].type is str
        else numbers(frame, name)
        for name in possible_fields(kind)
        if name in frame
    }
    geometry, form = frame.geometry.to_numpy()[: None if shapes else 0], LAYERS[kind][0]
    offsets = np.append(0, np.cumsum(shapely.get_num_coordinates(geometry)))
    return Layer(
        kind, form, shapely.get_coordinates(geometry), () if form == "Point" else (offsets,), fields
    )


def numbers(frame: pandas.DataFrame, name: str) -> np.ndarray:
    """A column as float64, (rows,). NaN stands for null, for text, and for a column not there."""
    if name not in frame:
        return np.full(len(frame), np.nan)
    values = frame[name]
    values = pandas.to_numeric(values if values.ndim == 1 else values.iloc[:, 0], errors="coerce")
    return values.to_numpy(dtype=np.float64, na_value=np.nan)
