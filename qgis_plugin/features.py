"""The core's layers as QGIS features."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from qgis.core import QgsFeature, QgsFeatureSink, QgsFields, QgsGeometry, QgsWkbTypes

from . import compat, wkb
from .core.output.schema import FIELDS, Layer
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


def write(layer: Layer, sink: QgsFeatureSink, progress: Progress) -> int:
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
