"""The lines that a user already has, with their fields. Selections, filters and edits count."""

from __future__ import annotations

from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeatureRequest, QgsFields, QgsWkbTypes
from qgis.core import QgsProcessingFeatureSource as Source

from ..core.errors import InputError
from ..core.maps.given import GivenLines, one_way_codes, wrong_type
from ..progress import ProgressBar
from ..resources import tr
from ..spatial import geodesy
from . import points
from .fields import plain


class Lines(NamedTuple):
    given: GivenLines
    fields: QgsFields
    rows: list[list[Any]]


def read_lines(source: Source, crs: str | None, oneway: str | None, progress: ProgressBar) -> Lines:
    """`crs` overrules the layer's own."""
    name, count = tr("the layer '{0}'").format(source.sourceName()), max(source.featureCount(), 1)
    if QgsWkbTypes.wkbDimensions(source.wkbType()) == 2:
        raise wrong_type(name, "Polygon")
    parts, owners, rows = [np.zeros((0, 3))], [], []
    progress(0, tr("Reading the lines"))
    with closing(points.features(source, QgsFeatureRequest())) as found:
        for row, feature in enumerate(found):
            progress(row / count)
            rows.append(feature.attributes())
            if (shape := feature.geometry()).isNull() or shape.isEmpty():
                continue
            if shape.constGet().dimension() != 1:
                raise wrong_type(name, QgsWkbTypes.displayString(shape.wkbType()))
            parts += (own := list(points.parts(shape, source, lines=True)))
            owners += [row] * len(own)
    ways = None
    if oneway is not None:
        if (index := source.fields().lookupField(oneway)) < 0:
            raise InputError(
                tr("There is no field '{0}' for `oneway` in {1}.").format(oneway, name)
            )
        ways = one_way_codes((plain(row[index]) for row in rows), oneway)
    given = GivenLines(
        name,
        crs or geodesy.to_text(source.sourceCrs()),
        np.ascontiguousarray(np.concatenate(parts)[:, :2]),
        np.cumsum([len(part) for part in parts]),
        np.array(owners, dtype=np.int64),
        len(rows),
        ways,
        QgsWkbTypes.hasZ(source.wkbType()),
    )
    return Lines(given, source.fields(), rows)
