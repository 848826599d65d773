"""Where each output is to go, and the refusal of any that would destroy something."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorFileWriter,
)

from .. import gdal_files
from ..core.errors import OutputError
from ..core.output.places import STYLES, Place, check_writable, is_reserved
from ..reading.origin import Inputs
from ..resources import tr
from ..spatial import geodesy
from . import edits

# Those of QGIS's formats that keep both the shapes and the fields.
VECTOR_SUFFIXES = ("gpkg", "shp", "geojson", "fgb", "sqlite", "gml", "kml", "tab", "csv")
RASTER_SUFFIXES = ("tif", "tiff")
# Formats in which one layer can be replaced in a transaction, leaving the rest of the file alone.
DATABASES = ("GPKG", "SQLite")
# In place of a driver, for a report or a table of distances.
_PLAIN = "plain"
# "memory:", "postgres:" and the like. One letter is a Windows drive.
_PROVIDER = re.compile(r"(\w{3,}):(.*)", re.DOTALL)


@dataclass(frozen=True)
class Destination:
    """One output. `path` is None if QGIS's own sink writes it: memory, a database server..."""

    parameter: QgsProcessingDestinationParameter
    definition: QgsProcessingOutputLayerDefinition
    path: Path | None = None
    driver: str = ""
    table: str = ""  # set only if the user named a layer inside the file

    @property
    def layer_name(self) -> str:
        return self.table or (self.path.stem if self.path else "")

    @property
    def uri(self) -> str:
        return f"{self.path}|layername={self.table}" if self.table else str(self.path)

    @property
    def is_temporary(self) -> bool:
        return self.path is None or Path(QgsProcessingUtils.tempFolder()) in self.path.parents

    def refuse(self, reason: str) -> OutputError:
        return OutputError(f"{self.parameter.description()}: {reason}")


def resolve(
    parameter: QgsProcessingDestinationParameter, value: Any, context: QgsProcessingContext
) -> Destination | None:
    """Read an output's value as Processing does, but create nothing. None if it is skipped."""
    is_definition = isinstance(value, QgsProcessingOutputLayerDefinition)
    text = value.sink if is_definition else value
    if isinstance(text, QgsProperty):
        text, _ = text.valueAsString(context.expressionContext())
    if not text:
        return None
    text = str(text)
    definition = value if is_definition else QgsProcessingOutputLayerDefinition(text)
    is_raster = parameter.type() == "rasterDestination"
    if text == QgsProcessing.TEMPORARY_OUTPUT:
        text = parameter.generateTemporaryDestination()
    native = Destination(parameter, definition)
    table = ""
    provider = _PROVIDER.fullmatch(text)
    is_file = parameter.type() == "fileDestination"
    if provider and not (is_raster or is_file):
        if provider[1] != "ogr":
            return native
        address = QgsDataSourceUri(provider[2])
        text, table = address.database() or provider[2], address.table()
    if definition.useRemapping():  # "Append to Layer", which destroys nothing
        return native
    if "|" in text or "|" in table:
        raise native.refuse(
            tr("QGIS cannot open a file or layer with | in its name. {0}").format(
                _how_to_add(Path(text.split("|")[0]), native)
            )
        )

    path = Path(os.path.abspath(text))
    if not path.suffix:
        path = path.with_name(f"{path.name}.{parameter.defaultFileExtension()}")
    suffix = path.suffix[1:].lower()
    if is_file:
        if provider or not suffix.startswith(parameter.defaultFileExtension()[:3]):
            message = tr("name a file that ends in .{0}.")
            raise native.refuse(message.format(parameter.defaultFileExtension()))
        return Destination(parameter, definition, path, _PLAIN)
    if is_raster:
        if provider or suffix not in RASTER_SUFFIXES:
            raise native.refuse(tr("the raster is a GeoTIFF. Name a file that ends in .tif."))
        return Destination(parameter, definition, path, "GTiff")
    driver = QgsVectorFileWriter.driverForExtension(suffix)
    if not driver or suffix not in VECTOR_SUFFIXES:
        endings = ", ".join(f".{known}" for known in VECTOR_SUFFIXES)
        raise native.refuse(tr("cannot write {0} files. Use {1}.").format(path.suffix, endings))
    if table and driver not in DATABASES:
        raise native.refuse(tr("only a GeoPackage or SQLite file takes a layer name. Use .gpkg."))
    if driver in DATABASES and is_reserved(table or path.stem):
        message = tr("a GeoPackage keeps the name '{0}' for itself. Give another.")
        raise native.refuse(message.format(table or path.stem))
    return Destination(parameter, definition, path, driver, table)


def check(
    destinations: Sequence[Destination], inputs: Inputs, crs: QgsCoordinateReferenceSystem
) -> None:
    """Raise OutputError, before any work is done, for the first output that cannot be."""
    for index, destination in enumerate(destinations):
        path = destination.path
        if path is None:
            continue
        place = Place(path, destination.table)
        origin, lines = inputs.points.origin, inputs.lines.origin
        if lines is not None and place.overlaps(Place(lines.path)):
            message = tr("{0} holds the given lines, and is never written to. Name another file.")
            raise destination.refuse(message.format(path))
        if origin is not None and place.overlaps(Place(origin.path, origin.table)):
            raise destination.refuse(
                tr("writing to {0} would destroy the input. {1}").format(
                    destination.uri, _how_to_add(path, destination)
                )
            )
        for other in destinations[:index]:
            if other.path and place.overlaps(Place(other.path, other.table)):
                raise destination.refuse(
                    tr("'{0}' also goes to {1}. {2}").format(
                        other.parameter.description(), other.uri, _how_to_add(path, destination)
                    )
                )
        check_writable(path, in_place=destination.driver in DATABASES)
        if destination.driver in ("GTiff", _PLAIN):
            continue
        _check_other_layers(destination, path)
        if any(map(place.overlaps, inputs.unsaved)) or edits.was_edited(
            path, destination.layer_name
        ):
            message = tr(
                "{0} was edited after it was made, and a rerun would lose those edits. Give "
                "another name, or delete it first. 'Measure on lines' works on edited lines."
            )
            raise destination.refuse(message.format(destination.uri))
        if destination.driver in ("GeoJSON", "GML") and not geodesy.code(crs):
            raise destination.refuse(tr("this format needs a CRS with an EPSG code. Use .gpkg."))
        if destination.driver in ("KML", "LIBKML") and not crs.isValid():
            raise destination.refuse(tr("KML needs points that have a CRS. Use .gpkg."))


def _check_other_layers(destination: Destination, path: Path) -> None:
    if not path.exists() or not path.stat().st_size:
        return
    names = gdal_files.layers_in(path)
    if destination.driver not in DATABASES:
        others = names if names and len(names) > 1 else []
    elif names is None:
        raise destination.refuse(
            tr("{0} exists but cannot be opened. Name another file.").format(path)
        )
    else:
        rasters = gdal_files.rasters_in(path)
        own = destination.layer_name.lower()
        others = [name for name in rasters if not destination.table or name.lower() == own]
        if not destination.table:
            others += [name for name in names if name.lower() not in (own, STYLES)]
    if others:
        raise destination.refuse(
            tr("writing to {0} would destroy its other layers ({1}). {2}").format(
                path, ", ".join(others), _how_to_add(path, destination)
            )
        )


def _how_to_add(path: Path, destination: Destination) -> str:
    if path.suffix.lower() != ".gpkg":
        return tr("Name another file.")
    address = path.as_posix().replace("'", "\\'")
    return tr(
        "To add a layer to it, choose 'Save to GeoPackage…' in the output's menu and give a new "
        "layer name, or type: {0}"
    ).format(f"ogr:dbname='{address}' table=\"new_layer\" (geom)")
