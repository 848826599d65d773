"""The input's points with their own fields, moved onto the lines.

The input is read a second time, a few thousand points at once, so its fields are never all held.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFieldConstraints,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsWkbTypes,
)
from qgis.core import QgsProcessingFeatureSource as Source
from qgis.PyQt.QtCore import QMetaType

from .. import compat
from ..core.output.snapping import free_names
from ..core.output.style import layer_style
from ..core.result import Run
from ..progress import ProgressBar
from ..reading import points
from ..reading.columns import Columns
from ..reading.fields import plain
from ..spatial import longitudes
from . import features

# Points snapped at once: enough to hide the cost of a call.
_CHUNK = 8192
# What GDAL calls the key and the geometry of a table. A field of such a name would be taken for it.
_RESERVED = ("fid", "ogc_fid", "geom", "geometry", "wkt")
# Lists and maps become JSON text, since most formats and older temporary layers cannot hold them.
_NESTED = (QMetaType.Type.QVariantMap, QMetaType.Type.QVariantList, QMetaType.Type.QStringList)

_Place = tuple[float, float, float, list[Any]]


def output(
    run: Run, source: Source, named: Mapping[str, str | None], west: float | None
) -> features.OutputLayer:
    """One row for each point that was read. `west` is as `longitudes.western_edge` gives it."""
    snapper, has_z = run.snapper(), QgsWkbTypes.hasZ(source.wkbType())
    example = snapper.snap(run.sample[:_CHUNK])
    depth = Columns(source, {key: name for key, name in named.items() if key == "depth"})

    def rows(_: ProgressBar) -> features.Rows:
        with closing(points.features(source, QgsFeatureRequest())) as found:
            places = _places(found, source)
            while chunk := list(islice(places, _CHUNK)):
                xyz = np.array([place[:3] for place in chunk])
                for reader in depth.readers.values():
                    for place in chunk:
                        reader.add(place[3])
                read = {"depth": xyz[:, 2]} if depth.from_z else depth.take()
                layer = longitudes.shifted(snapper.snap(xyz[:, :2], read), west)
                tied = np.isfinite(layer.fields["offset_m"])
                xyz[tied, :2] = layer.coords[tied]
                for (x, y, z), place, ours in zip(xyz.tolist(), chunk, features.values(layer)):
                    point = QgsPoint(x, y, z) if has_z else QgsPoint(x, y)
                    yield QgsGeometry() if math.isnan(x) else QgsGeometry(point), place[3] + ours

    return features.OutputLayer(
        "snapped",
        _joined(source.fields(), features.fields(example)),
        QgsWkbTypes.parseType("PointZ" if has_z else "Point"),
        layer_style(example),
        run.summary["n_rows"],
        rows,
    )


def _places(found: Iterator[QgsFeature], source: Source) -> Iterator[_Place]:
    lines = points.holds_lines(source)
    nested = [index for index, field in enumerate(source.fields()) if _is_nested(field)]
    for feature in found:
        geometry, attributes = feature.geometry(), feature.attributes()
        for index in nested:
            attributes[index] = _as_text(attributes[index])
        point = geometry.constGet()
        if isinstance(point, QgsPoint):
            yield point.x(), point.y(), point.z(), attributes
        else:
            for part in points.parts(geometry, source, lines):
                yield from ((x, y, z, attributes) for x, y, z in part.tolist())


def _joined(theirs: QgsFields, ours: QgsFields) -> QgsFields:
    fields = QgsFields()
    for field, name in zip(theirs, free_names(theirs.names(), [*ours.names(), *_RESERVED])):
        copy = compat.field(name, str) if _is_nested(field) else QgsField(field)
        copy.setName(name)
        copy.setConstraints(QgsFieldConstraints())  # a multipoint's rows repeat its values
        fields.append(copy)
    fields.extend(ours)
    return fields


def _is_nested(field: QgsField) -> bool:
    return int(field.type()) in map(int, _NESTED)


def _as_text(value: object) -> str | None:
    if isinstance(value, str):
        return value
    if plain(value) is None:
        return None
    return json.dumps(value, ensure_ascii=False, default=plain)
