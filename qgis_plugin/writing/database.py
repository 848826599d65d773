"""Changes to a GeoPackage or SQLite file that leave the rest of it alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal, ogr

from .. import gdal_files
from ..core.output.places import STYLES
from ..progress import ProgressBar
from ..resources import tr

# Our styles' name in the table of styles.
_STYLE_NAME = "geofilament"
_STYLE_TEXTS = (
    *("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName"),
    *("styleQML", "styleSLD", "description", "owner", "ui"),
)


@contextmanager
def transaction(path: Path) -> Iterator[gdal.Dataset]:
    """Change a database where it is. QGIS may have it open, so it cannot be swapped for a copy."""
    with gdal_files.writing(path):
        database = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        if database is None or database.StartTransaction() != ogr.OGRERR_NONE:
            raise OSError(tr("it cannot be opened for writing"))
    try:
        yield database
    except BaseException:
        with gdal_files.trying():
            database.RollbackTransaction()
        raise
    with gdal_files.writing(path):
        if database.CommitTransaction() != ogr.OGRERR_NONE:
            raise OSError(tr("the change could not be saved"))


def copy_layers(draft: Path, database: gdal.Dataset, progress: ProgressBar) -> None:
    """By hand, because GDAL's CopyLayer would commit the transaction as it goes."""
    source = gdal.OpenEx(str(draft), gdal.OF_VECTOR)
    for layer in map(source.GetLayer, range(source.GetLayerCount())):
        if (index := _find(database, layer.GetName())) is not None:
            database.DeleteLayer(index)
        options = [f"GEOMETRY_NAME={layer.GetGeometryColumn()}", "LAUNDER=NO"]
        options.append(f"FID={layer.GetFIDColumn()}")
        if about := layer.GetMetadataItem("DESCRIPTION"):
            options.append(f"DESCRIPTION={about}")
        copy = _made(
            database.CreateLayer(
                layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), options
            )
        )
        copy.CreateFields(layer.schema)
        count = layer.GetFeatureCount()
        for done, feature in enumerate(layer):
            progress(done / count)
            twin = ogr.Feature(copy.GetLayerDefn())
            twin.SetFrom(feature)
            _add(copy, twin)


def store_styles(database: gdal.Dataset, styles: dict[str, str]) -> None:
    """Replace our QML for each of these layers. A default that the user saved stays so."""
    for name, qml in styles.items():
        _store_style(database, name, qml)


def _store_style(database: gdal.Dataset, name: str, qml: str) -> None:
    index = _find(database, STYLES)
    styles = _new_style_table(database) if index is None else database.GetLayer(index)
    theirs = False
    for row in [row for row in styles if row["f_table_name"] == name]:
        if row["styleName"] == _STYLE_NAME:
            styles.DeleteFeature(row.GetFID())
        else:
            theirs = theirs or bool(row["useAsDefault"])
    row = ogr.Feature(styles.GetLayerDefn())
    for field, value in {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": name,
        "f_geometry_column": database.GetLayerByName(name).GetGeometryColumn(),
        "styleName": _STYLE_NAME,
        "styleQML": qml,
        "useAsDefault": int(not theirs),
    }.items():
        row[field] = value
    _add(styles, row)


def _new_style_table(database: gdal.Dataset) -> ogr.Layer:
    table = _made(database.CreateLayer(STYLES, None, ogr.wkbNone, ["FID=id"]))
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    time = ogr.FieldDefn("update_time", ogr.OFTDateTime)
    time.SetDefault("CURRENT_TIMESTAMP")
    table.CreateFields([*map(ogr.FieldDefn, _STYLE_TEXTS), default, time])
    return table


def _find(database: gdal.Dataset, name: str) -> int | None:
    for index in range(database.GetLayerCount()):
        if database.GetLayer(index).GetName().lower() == name.lower():
            return index
    return None


def _made(layer: ogr.Layer | None) -> ogr.Layer:
    if layer is None:
        raise OSError(tr("the layer could not be made"))
    return layer


def _add(layer: ogr.Layer, feature: ogr.Feature) -> None:
    if layer.CreateFeature(feature) != ogr.OGRERR_NONE:
        raise OSError(tr("a feature could not be added"))
