"""Points and their columns out of a feature source, so that selections, filters and edits count."""

from __future__ import annotations

import math
from array import array
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsWkbTypes
from qgis.core import QgsProcessingFeatureSource as Source

from .. import compat
from ..core.compute.memory import available_bytes, format_bytes
from ..core.errors import InputError, LimitError
from ..core.points.source import PointSource, array_source
from ..progress import ProgressBar
from ..resources import tr
from ..spatial import wkb
from . import bulk, columns
from .columns import Columns
from .fields import Keys, Numbers
from .origin import InputLayer

# Coordinates read between looks at Cancel: a few hundredths of a second.
_TICK = 16_384
# Features by which a field of dates is recognised.
_FIRST_ROWS = 1000
# From here on, float64 cannot tell whole numbers apart.
_EXACT = 2.0**53


def read_points(
    source: Source,
    layer: InputLayer,
    chosen: Columns,
    crs: str | None,
    with_tracks: bool,
    progress: ProgressBar,
) -> PointSource:
    """Read every feature once. A feature costs microseconds, too much to do it for each pass.

    Null geometries and values become NaN, which the core counts and reports. Every point of a
    feature gets its values. If `with_tracks`, each line of a line layer is a track, and so is each
    segment of a GPX file.
    """
    if QgsWkbTypes.displayString(source.wkbType()) == "NoGeometry":
        raise InputError(
            tr(
                "The layer '{0}' is a table with no geometry. Add it as a delimited text layer, "
                "or use 'Create points layer from table'."
            ).format(source.sourceName())
        )
    if "time" in chosen.names:
        if layer.as_text:
            chosen.read_times_verbatim(layer.as_text)
        with closing(features(source, QgsFeatureRequest().setLimit(_FIRST_ROWS))) as rows:
            chosen.find_date([QgsFeature(feature) for feature in rows])
    own = columns.gpx_readers(source.fields()) if with_tracks else {}
    chosen.readers = own | chosen.readers
    lines = with_tracks and holds_lines(source)
    count = source.featureCount()  # negative if the provider does not know
    _check_room(count * 8 * (2 + len(chosen.readers) + len(chosen.from_z)))
    progress(0, tr("Reading the points"))

    quick = None if lines or chosen.from_z or own else _read_table(layer, chosen, count, progress)
    xy, values = quick or _read_features(source, chosen, lines, count, progress)
    weight = values.pop("weight", None)
    return replace(
        array_source(xy, weight, crs, chosen.notes, values),
        columns={key: chosen.names.get(key) for key in values if not key.endswith("_unit")},
        dated=chosen.dated,
        origin=_describe(source, layer, chosen.names),
    )


def holds_lines(source: Source) -> bool:
    return QgsWkbTypes.wkbDimensions(source.wkbType()) == 1


def has_own_tracks(source: Source) -> bool:
    return holds_lines(source) or bool(columns.gpx_readers(source.fields()))


def features(source: Source, request: QgsFeatureRequest) -> Generator[QgsFeature, None, None]:
    """One object, filled anew for each feature. Close the iterator, as `closing` does."""
    found, feature = source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS), QgsFeature()
    try:
        while found.nextFeature(feature):
            yield feature
    finally:
        found.close()  # an open reader would lock a GeoPackage that is also an output


def parts(geometry: QgsGeometry, source: Source, lines: bool) -> Iterator[np.ndarray]:
    """(n, 3) for each line, or for all the points; z is NaN if there is none, and all if null."""
    if geometry.isNull() or geometry.isEmpty():
        yield np.full((1, 3), np.nan)
    elif geometry.constGet().dimension() == 0:
        yield np.array([(vertex.x(), vertex.y(), vertex.z()) for vertex in geometry.vertices()])
    elif lines:
        for part in geometry.constParts():
            line = part.curveToLine()
            line.dropMValue()
            line.addZValue(math.nan)
            yield wkb.line_vertices(line.asWkb().data(), 3)
    else:
        raise InputError(
            tr(
                "The layer '{0}' holds {1} geometries, and only points can be used. Turn lines "
                "into points with 'Points along geometry' or 'Extract vertices', and polygons "
                "with 'Centroids'."
            ).format(source.sourceName(), QgsWkbTypes.displayString(geometry.wkbType()))
        )


def _read_table(
    layer: InputLayer, chosen: Columns, count: int, progress: ProgressBar
) -> tuple[np.ndarray, dict[str, np.ndarray]] | None:
    readers = chosen.readers
    if layer.origin is None or any(type(each) not in (Numbers, Keys) for each in readers.values()):
        return None
    found = bulk.read_table(layer.origin, [each.name for each in readers.values()], count, progress)
    if found is None:
        return None
    raw = dict(zip(readers, found[1]))
    return (
        None if (np.abs(raw.get("track", [])) >= _EXACT).any() else (found[0], chosen.decode(raw))
    )


def _read_features(
    source: Source, chosen: Columns, lines: bool, count: int, progress: ProgressBar
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    needed = [index for reader in chosen.readers.values() for index in reader.indices]
    adders, from_z = [reader.add for reader in chosen.readers.values()], chosen.from_z
    xy, z = array("d"), array("d")
    owners, sizes = array("q"), array("q")  # of each part
    append, due = xy.append, _TICK
    with closing(features(source, QgsFeatureRequest().setSubsetOfAttributes(needed))) as rows:
        for done, feature in enumerate(rows):
            geometry, point = feature.geometry(), None
            try:
                point = None if from_z else geometry.asPoint()
            except (TypeError, ValueError):  # null, or anything but a single point
                point = None
            if point is None:
                for part in parts(geometry, source, lines):
                    xy.frombytes(part[:, :2].tobytes())
                    z.frombytes(part[:, 2].tobytes() if from_z else b"")
                    owners.append(done)
                    sizes.append(len(part))
            else:
                append(point.x())
                append(point.y())
                if adders:
                    owners.append(done)
                    sizes.append(1)
            for add in adders:
                add(feature)
            if len(xy) >= due:
                due = len(xy) + _TICK
                progress(done / count if count > 0 else 0)
    owner = np.repeat(np.asarray(owners), np.asarray(sizes))
    values = {key: column[owner] for key, column in chosen.take().items()}
    values.update(dict.fromkeys(from_z, np.asarray(z)))
    if lines and "track" not in values:
        values["track"] = np.repeat(np.arange(len(sizes), dtype=np.float64), np.asarray(sizes))
    return np.asarray(xy).reshape(-1, 2), values


def _describe(source: Source, layer: InputLayer, names: Mapping[str, str]) -> str:
    what = (
        tr("the selected features of the layer '{0}'") if layer.selection else tr("the layer '{0}'")
    )
    used = [tr("{0} from '{1}'").format(option, name) for option, name in names.items()]
    return ", ".join([what.format(layer.name or source.sourceName()), *used])


def _check_room(needed: int) -> None:
    room = available_bytes()
    if needed > room // 2:
        raise LimitError(
            tr(
                "The points need {0}, over half of the {1} of free memory. Filter the layer, or "
                "use the geofilament command, which reads files of any size."
            ).format(format_bytes(needed), format_bytes(room))
        )
