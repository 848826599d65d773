"""Layers that carry the user's own fields: snapped points, trips, and lines that were given.

The points are read a second time, a few thousand at once, so their fields are never all held.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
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
from ..core.along.trips import Trips
from ..core.maps.given import kept_columns
from ..core.output.schema import Layer
from ..core.output.snapping import free_names
from ..core.output.styles.layers import layer_style
from ..core.result import Run
from ..progress import ProgressBar
from ..reading import points
from ..reading.columns import Columns
from ..reading.fields import plain
from ..reading.lines import Lines
from ..spatial import longitudes
from . import features

# Points snapped at once: enough to hide the cost of a call.
_CHUNK = 8192
# What GDAL calls the key and the geometry of a table. A field of such a name would be taken for it.
_RESERVED = ("fid", "ogc_fid", "geom", "geometry", "wkt")
# Lists and maps become JSON text, since most formats and older temporary layers cannot hold them.
_NESTED = (QMetaType.Type.QVariantMap, QMetaType.Type.QVariantList, QMetaType.Type.QStringList)

_Place = tuple[float, float, float, list[Any]]


def snapped(
    run: Run, source: Source, named: Mapping[str, str | None], west: float | None
) -> features.OutputLayer:
    """One row for each point that was read. `west` is as `longitudes.western_edge` gives it."""
    snapper, has_z = run.snapper(), QgsWkbTypes.hasZ(source.wkbType())
    example = snapper.snap(run.sample[:_CHUNK])
    seen = {name: [column] for name, column in example.fields.items()}  # for the legend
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
                case = tied * 1 + np.isfinite(layer.fields.get("outlet_m", np.nan))
                for name, column in layer.fields.items():
                    seen[name].append(column[np.unique(case, return_index=True)[1]])
                xyz[tied, :2] = layer.coords[tied]
                for (x, y, z), place, ours in zip(xyz.tolist(), chunk, features.values(layer)):
                    point = QgsPoint(x, y, z) if has_z else QgsPoint(x, y)
                    yield QgsGeometry() if math.isnan(x) else QgsGeometry(point), place[3] + ours

    return features.OutputLayer(
        "snapped",
        _joined(source.fields(), features.fields(example)),
        QgsWkbTypes.parseType("PointZ" if has_z else "Point"),
        lambda: layer_style(
            replace(example, fields={k: np.ma.concatenate(v) for k, v in seen.items()})
        ),
        run.summary["n_rows"],
        rows,
    )


def on_lines(layer: Layer, lines: Lines, kind: str) -> features.OutputLayer:
    """The filaments, with the fields of the given line that each comes from."""
    plain, fields = features.from_layer(layer, kind), features.fields(layer)
    kept = kept_columns(lines.fields.names(), [*layer.fields, *_RESERVED])
    # A GeoPackage's own key is no column of the user's.
    kept = {index: name for index, name in kept.items() if lines.fields[index].name() != "fid"}
    for index, name in kept.items():
        fields.append(_copied(lines.fields[index], name))
    nested = [_is_nested(lines.fields[index]) for index in kept]

    def rows(progress: ProgressBar) -> features.Rows:
        for (shape, ours), row in zip(plain.rows(progress), layer.fields["source_row"].tolist()):
            own = [lines.rows[row - 1][index] if row else None for index in kept]
            yield shape, ours + [_as_text(v) if text else v for v, text in zip(own, nested)]

    return plain._replace(fields=fields, rows=rows)


def trips(
    found: Trips, source: Source, named: Mapping[str, str | None], west: float | None
) -> features.OutputLayer:
    """With each one's track, and the times of its first and last record, as the input has them."""
    plain, theirs = features.from_layer(longitudes.shifted(found.layer, west)), source.fields()
    track, time = (
        theirs.lookupField(named.get(role) or default)
        for role, default in (("track", ""), ("time", "time"))
    )
    fields = QgsFields()
    fields.append(plain.fields[0])
    for name, index in (("track", track), ("start", time), ("end", time)):
        fields.append(compat.field(name, int) if index < 0 else _copied(theirs[index], name))
    for field in list(plain.fields)[1:]:
        fields.append(field)

    def rows(progress: ProgressBar) -> features.Rows:
        wanted = set(found.rows.ravel().tolist())
        with closing(points.features(source, QgsFeatureRequest())) as read:
            places = enumerate(_places(read, source))
            own = {row: (*place[3], None) for row, place in places if row in wanted}
        for (shape, ours), (first, last), number in zip(
            plain.rows(progress), found.rows.tolist(), found.track.tolist()
        ):
            label = number if track < 0 else own[first][track]
            yield shape, [ours[0], label, own[first][time], own[last][time], *ours[1:]]

    return plain._replace(fields=fields, rows=rows)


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
        fields.append(_copied(field, name))
    fields.extend(ours)
    return fields


def _copied(field: QgsField, name: str) -> QgsField:
    copy = compat.field(name, str) if _is_nested(field) else QgsField(field)
    copy.setName(name)
    copy.setConstraints(QgsFieldConstraints())  # several rows may come from one feature
    return copy


def _is_nested(field: QgsField) -> bool:
    return int(field.type()) in map(int, _NESTED)


def _as_text(value: object) -> str | None:
    if isinstance(value, str):
        return value
    if plain(value) is None:
        return None
    return json.dumps(value, ensure_ascii=False, default=plain)
