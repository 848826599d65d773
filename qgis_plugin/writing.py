"""The core's layers and rasters as QGIS features and GeoTIFFs. `delivery` decides where."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeature, QgsFeatureSink, QgsFields, QgsGeometry, QgsWkbTypes

from . import compat, geodesy, wkb
from .core.layers import FIELDS, Layer
from .core.raster import GEOTIFF_OPTIONS, OVERVIEW_RESAMPLING, Raster
from .progress import Progress

# Features written between looks at Cancel.
_TICK = 500


def fields(layer: Layer) -> QgsFields:
    found = QgsFields()
    for name in layer.fields:
        found.append(compat.field(name, FIELDS[name][0]))
    return found


def geometry_type(layer: Layer) -> Any:
    multi = "Multi" if layer.name == "uncertainty" else ""
    return QgsWkbTypes.parseType(multi + layer.geometry_type)


def write_layer(layer: Layer, sink: QgsFeatureSink, progress: Progress) -> int:
    """Returns the number of features. Raises OSError if the sink fails."""
    rows = _dissolved(layer, progress) if layer.name == "uncertainty" else _rows(layer)
    schema, done = fields(layer), 0
    while batch := [_feature(schema, *row) for row in islice(rows, _TICK)]:
        progress(done / len(layer))
        done += len(batch)
        if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
            raise OSError(sink.lastError())
    if not sink.flushBuffer():
        raise OSError(sink.lastError())
    return done


def _rows(layer: Layer) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    values = zip(*(column.tolist() for column in layer.fields.values()))
    for data, row in zip(wkb.geometries(layer), values):
        geometry = QgsGeometry()
        geometry.fromWkb(data)
        yield geometry, [None if isinstance(v, float) and math.isnan(v) else v for v in row]


def _dissolved(layer: Layer, progress: Progress) -> Iterator[tuple[QgsGeometry, list[Any]]]:
    """The core gives a filament's band as overlapping pieces."""
    pieces: dict[int, list[QgsGeometry]] = {}
    for geometry, (filament,) in _rows(layer):
        progress(0)
        pieces.setdefault(filament, []).append(geometry)
    for done, filament in enumerate(sorted(pieces)):
        progress(done / len(pieces))
        band = QgsGeometry.unaryUnion(pieces[filament])
        if band.isNull():  # reprojection has twisted a piece
            band = QgsGeometry.unaryUnion([piece.buffer(0, 1) for piece in pieces[filament]])
        band.convertToMultiType()
        yield band, [filament]


def _feature(schema: QgsFields, geometry: QgsGeometry, values: list[Any]) -> QgsFeature:
    feature = QgsFeature(schema)
    feature.setGeometry(geometry)
    feature.setAttributes(values)
    return feature


def write_raster(raster: Raster, path: Path, progress: Progress) -> None:
    """Call it inside `gdal_errors.writing`."""
    rows, columns = raster.shape
    options = [f"{key}={value}" for key, value in GEOTIFF_OPTIONS.items()]
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), columns, rows, 1, gdal.GDT_Float32, options)
    if dataset is None:
        raise OSError(gdal.GetLastErrorMsg())
    try:
        dataset.SetGeoTransform(raster.geotransform)
        if raster.crs is not None:
            dataset.SetProjection(geodesy.to_wkt(geodesy.to_qgis(raster.crs)))
        dataset.SetMetadata(raster.tags)
        for row, column, values in raster.blocks():
            progress(0.5 * row / rows)
            # Bytes, because gdal_array stops working when another plugin brings its own numpy.
            data = np.asarray(values, dtype=np.float32).tobytes()
            dataset.WriteRaster(column, row, values.shape[1], values.shape[0], data)
        dataset.BuildOverviews(OVERVIEW_RESAMPLING, raster.overview_factors())
    finally:
        dataset = None  # closes the file, even while a traceback holds this frame
