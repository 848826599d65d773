"""Vector layers, through GDAL's Arrow stream. What is peculiar to a format is in its class."""

from __future__ import annotations

from collections.abc import Sequence

from ...finding.files import File
from ...request import Request
from ...table import Table
from .choice import chosen_tables
from .drivers import FlatGeobuf, GeoPackage, Shapefile
from .geojson import GeoJson
from .layer import Layer
from .markup import Gpx, Kml

_DRIVERS = {
    suffix: driver
    for driver in (FlatGeobuf, GeoJson, GeoPackage, Gpx, Kml, Shapefile)
    for suffix in driver.suffixes
}


def whole_file(file: File, encoding: str | None = None) -> Layer:
    """A layer that has no name yet, of the class that knows the file's format."""
    return _DRIVERS.get(file.suffix, Layer)(file, encoding=encoding)


def tables(file: File, request: Request) -> list[Table]:
    return tables_among([file], request, file.name)


def tables_among(files: Sequence[File], request: Request, name: str) -> list[Table]:
    """The one layer of points or tracks in a file, or in those of an archive. Of KML, all."""
    request.refuse("x", "y", because=f"{name} is a layer with geometries of its own")
    notes: list[str] = []
    wholes = [whole_file(file, request.encoding).mended(notes) for file in files]
    if len(wholes) == 1 and (table := wholes[0].sole_table(request, notes)):
        return [table]
    return chosen_tables([one for whole in wholes for one in whole.listed()], request, name, notes)
