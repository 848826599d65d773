"""The core's layers as QGIS features."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsFeatureSink, QgsField, QgsFields, QgsGeometry, QgsWkbTypes

from .. import compat
from ..core.output.csv_text import as_text
from ..core.output.schema import Layer
from ..core.output.styles.layers import layer_style
from ..core.tables.fields import FIELDS
from ..progress import ProgressBar
from ..spatial import wkb

# Features written between looks at Cancel.
_TICK = 500

Rows = Generator[tuple[QgsGeometry, list[Any]], None, None]


class OutputLayer(NamedTuple):
    """A layer to be written. `rows` can be called again, and gives about `size` rows."""

    name: str
    fields: QgsFields
    geometry_type: Any
    style: Callable[[], str]
    """The QML, once the rows have been written."""
    size: int
    rows: Callable[[ProgressBar], Rows]


def from_layer(layer: Layer, of_kind: str = "any") -> OutputLayer:
    kind = layer.geometry_type + ("Z" if layer.coords.shape[1] == 3 else "")
    rows: Callable[[ProgressBar], Rows] = partial(_rows, layer)
    if layer.name == "uncertainty":
        kind, rows = f"Multi{kind}", partial(_dissolved, layer)
    geometry_type = QgsWkbTypes.parseType(kind)
    return OutputLayer(
        layer.name,
        fields(layer),
        geometry_type,
        partial(layer_style, layer, of_kind),
        len(layer),
        rows,
    )


def fields(layer: Layer) -> QgsFields:
    found = QgsFields()
    for name in layer.fields:
        found.append(compat.field(name, FIELDS[name][0]))
    return found


def values(layer: Layer) -> Iterator[list[Any]]:
    """Each feature's attributes, with None for null."""
    columns = (
        np.ma.array(column, mask=np.isnan(column)) if column.dtype.kind == "f" else column
        for column in layer.fields.values()
    )
    return map(list, zip(*(column.tolist() for column in columns)))


def write(output: OutputLayer, sink: QgsFeatureSink, progress: ProgressBar) -> int:
    """Returns the number of features. Raises OSError if the sink fails."""
    done = 0
    with closing(output.rows(progress)) as rows:
        while batch := [_feature(output.fields, *row) for row in islice(rows, _TICK)]:
            progress(done / max(output.size, 1))
            done += len(batch)
            if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                raise OSError(sink.lastError())
    if not sink.flushBuffer():
        raise OSError(sink.lastError())
    return done


def for_spreadsheets(output: OutputLayer) -> OutputLayer:
    """With no text that a spreadsheet would run as a formula."""
    named = QgsFields()
    for field in map(QgsField, output.fields):
        field.setName(as_text(field.name()))
        named.append(field)

    def rows(progress: ProgressBar) -> Rows:
        with closing(output.rows(progress)) as found:
            yield from ((shape, [*map(as_text, row)]) for shape, row in found)

    return output._replace(fields=named, rows=rows)


def extent(output: OutputLayer, progress: ProgressBar) -> tuple[float, float, float, float] | None:
    """xmin, ymin, xmax and ymax; None if there is no geometry."""
    box = None
    with closing(output.rows(progress)) as rows:
        for own in (shape.boundingBox() for shape, _ in rows if not shape.isNull()):
            box = own if box is None else box
            box.combineExtentWith(own)
    if box is None:
        return None
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


def _rows(layer: Layer, _: ProgressBar) -> Rows:
    for data, row in zip(wkb.geometries(layer), values(layer)):
        geometry = QgsGeometry()
        geometry.fromWkb(data)
        yield geometry, row


def _dissolved(layer: Layer, progress: ProgressBar) -> Rows:
    """The core gives a filament's band as overlapping pieces."""
    pieces: dict[int, list[QgsGeometry]] = {}
    for geometry, (filament,) in _rows(layer, progress):
        progress(0)
        pieces.setdefault(filament, []).append(geometry)
    for done, filament in enumerate(sorted(pieces)):
        progress(done / len(pieces))
        band = QgsGeometry.unaryUnion(pieces[filament])
        if band.isNull():  # reprojection has twisted a piece
            band = QgsGeometry.unaryUnion([piece.buffer(0, 1) for piece in pieces[filament]])
        band.convertToMultiType()
        yield band, [filament]


def _feature(schema: QgsFields, geometry: QgsGeometry, attributes: list[Any]) -> QgsFeature:
    feature = QgsFeature(schema)
    feature.setGeometry(geometry)
    feature.setAttributes(attributes)
    return feature
