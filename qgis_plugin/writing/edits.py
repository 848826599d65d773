"""Telling whether a user has edited a result, so that a rerun does not replace it unasked.

A checksum of each layer is kept in a GeoPackage's description, or else in QGIS's settings.
"""

from __future__ import annotations

import json
import re
import zlib
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import QgsProject, QgsProviderRegistry, QgsSettings, QgsVectorLayer

from .. import gdal_files
from ..core.output.places import Place, real

# Larger layers are not edited by hand, and reading them again would slow every run.
MOST_FEATURES = 250_000
# Files that the settings remember.
_REMEMBERED = 500
_SETTING = "geofilament/checksums"
_STATED = re.compile(r"\Ageofilament .* Checksum (\w+)\.", re.DOTALL)


def unsaved(project: QgsProject | None) -> list[Place]:
    """The layers in files that have edits which are not saved yet. On the main thread."""
    layers = project.mapLayers().values() if project else ()
    edited = [one for one in layers if isinstance(one, QgsVectorLayer) and one.isModified()]
    decode = QgsProviderRegistry.instance().decodeUri
    parts = [decode(one.providerType(), one.source()) for one in edited]
    return [
        Place(Path(one["path"]), one.get("layerName") or "") for one in parts if one.get("path")
    ]


def was_edited(path: Path, table: str) -> bool:
    """False also for a layer that the plugin did not write."""
    dataset = gdal_files.try_open(path, gdal.OF_VECTOR) if path.is_file() else None
    if dataset is None or (layer := _layer(dataset, table)) is None:
        return False
    stated = _STATED.match(layer.GetMetadataItem("DESCRIPTION") or "")
    known = stated[1] if stated else _remembered().get(_key(path, table))
    return known is not None and known != _checksum(layer)


def describe(draft: Path, table: str, about: str) -> None:
    """Give a layer of a GeoPackage its description."""
    dataset = gdal.OpenEx(str(draft), gdal.OF_VECTOR | gdal.OF_UPDATE)
    layer = dataset.GetLayerByName(table)
    checksum = _checksum(layer)
    layer.SetMetadataItem("DESCRIPTION", about + (f" Checksum {checksum}." if checksum else ""))


def remember(path: Path, table: str) -> None:
    """For a format that has no description."""
    dataset, known = gdal_files.try_open(path, gdal.OF_VECTOR), _remembered()
    known.pop(_key(path, table), None)
    if dataset and (layer := _layer(dataset, table)) is not None and (checksum := _checksum(layer)):
        known[_key(path, table)] = checksum
    QgsSettings().setValue(_SETTING, json.dumps(dict([*known.items()][-_REMEMBERED:])))


def _layer(dataset: gdal.Dataset, table: str) -> ogr.Layer | None:
    layer = dataset.GetLayerByName(table)
    return (
        dataset.GetLayer(0)
        if layer is None
        and dataset.GetLayerCount() == 1
        and dataset.GetDriver().GetDescription() not in ("GPKG", "SQLite")
        else layer
    )


def _key(path: Path, table: str) -> str:
    return f"{real(path)}|{table}"


def _remembered() -> dict[str, str]:
    return dict(json.loads(QgsSettings().value(_SETTING) or "{}"))


def _checksum(layer: ogr.Layer) -> str | None:
    if layer.GetFeatureCount() > MOST_FEATURES:
        return None
    total, fields = 0, range(layer.GetLayerDefn().GetFieldCount())
    layer.ResetReading()
    for feature in layer:
        shape = feature.GetGeometryRef()
        total = zlib.crc32(b"" if shape is None else bytes(shape.ExportToIsoWkb()), total)
        total = zlib.crc32(ascii([feature.GetFieldAsString(at) for at in fields]).encode(), total)
    return f"{total:08x}"
