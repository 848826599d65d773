"""Points and weights out of a feature source, so that selections, filters and edits all count."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsWkbTypes
from qgis.core import QgsProcessingFeatureSource as Source

from . import bulk, compat
from .core.compute.memory import available_bytes, format_bytes
from .core.errors import InputError, LimitError
from .core.points.source import Batch
from .origin import Origin
from .progress import Progress
from .resources import tr

# Coordinates read between looks at Cancel: a few hundredths of a second.
_TICK = 16_384


def read_points(source: Source, origin: Origin | None, weight: str, progress: Progress) -> Batch:
    """Read every feature once. A feature costs microseconds, too much to do it for each pass.

    Null geometries and weights become NaN, which the core counts and reports. Every point of a
    multipoint gets its feature's whole weight.
    """
    if QgsWkbTypes.displayString(source.wkbType()) == "NoGeometry":
        raise InputError(
            tr(
                "The layer '{0}' is a table with no geometry. Add it as a delimited text layer, "
                "or use 'Create points layer from table'."
            ).format(source.sourceName())
        )
    column = _weight_column(source, weight) if weight else None
    count = source.featureCount()  # negative if the provider does not know
    _check_room(count * (24 if weight else 16))
    progress(0, tr("Reading the points"))
    field = None if column is None else source.fields().at(column).name()
    quick = origin and bulk.read_table(origin, field, count, progress)
    return quick or _read_features(source, column, count, progress)


def _read_features(source: Source, column: int | None, count: int, progress: Progress) -> Batch:
    request = QgsFeatureRequest().setSubsetOfAttributes([] if column is None else [column])
    features = source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS)
    xy, weights, feature = array("d"), array("d"), QgsFeature()
    append, geometry, advance = xy.append, feature.geometry, features.nextFeature
    done, due = 0, _TICK
    try:
        while advance(feature):
            done += 1
            try:
                point = geometry().asPoint()
                append(point.x())
                append(point.y())
            except (TypeError, ValueError):  # null, or anything but a single point
                for vertex in _vertices(geometry(), source):
                    xy.extend(vertex)
                    if len(xy) % _TICK == 0:
                        progress(done / max(count, done))
            if column is not None:
                weights.extend([_number(feature[column])] * (len(xy) // 2 - len(weights)))
            if len(xy) >= due:
                due = len(xy) + _TICK
                progress(done / count if count > 0 else 0)
    finally:
        features.close()  # an open reader would lock a GeoPackage that is also an output
    return Batch(np.asarray(xy).reshape(-1, 2), None if column is None else np.asarray(weights))


def _vertices(geometry: QgsGeometry, source: Source) -> Iterator[tuple[float, float]]:
    if geometry.isNull() or geometry.isEmpty():
        yield math.nan, math.nan
    elif geometry.constGet().dimension() == 0:
        yield from ((vertex.x(), vertex.y()) for vertex in geometry.vertices())
    else:
        raise InputError(
            tr(
                "The layer '{0}' holds {1} geometries, and only points can be used. Turn lines "
                "into points with 'Points along geometry' or 'Extract vertices', and polygons "
                "with 'Centroids'."
            ).format(source.sourceName(), QgsWkbTypes.displayString(geometry.wkbType()))
        )


def _number(value: object) -> float:
    return value if isinstance(value, (int, float)) else math.nan


def _weight_column(source: Source, name: str) -> int:
    fields = source.fields()
    column = fields.lookupField(name)
    if column < 0:
        numeric = ", ".join(f"'{field.name()}'" for field in fields if field.isNumeric())
        raise InputError(
            tr("The layer has no field '{0}' for `weight`. Its numeric fields: {1}.").format(
                name, numeric or tr("none")
            )
        )
    if not fields.at(column).isNumeric():
        raise InputError(
            tr(
                "The field '{0}' is not numeric, so it cannot be `weight`. "
                "Make a numeric field with to_real() in the Field Calculator."
            ).format(name)
        )
    return column


def _check_room(needed: int) -> None:
    room = available_bytes()
    if needed > room // 2:
        raise LimitError(
            tr(
                "The points need {0}, over half of the {1} of free memory. Filter the layer, or "
                "use the geofilament command, which reads files of any size."
            ).format(format_bytes(needed), format_bytes(room))
        )
