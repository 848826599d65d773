"""Which of a file's layers are read through GDAL. Each format has its class of `Layer`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from .....core.errors import InputError
from ... import names
from ...finding.files import File, OnlyResults
from ...request import Request
from ...table import Table
from .drivers import FlatGeobuf, GeoJson, GeoPackage, Shapefile
from .layer import Layer, lines_win
from .markup import Gpx, Kml

_DRIVERS: dict[str, type[Layer]] = {
    ".gpkg": GeoPackage,
    ".fgb": FlatGeobuf,
    ".gpx": Gpx,
    ".kml": Kml,
}
_DRIVERS |= dict.fromkeys((".shp", ".shz"), Shapefile)
_DRIVERS |= dict.fromkeys((".geojson", ".json", ".geojsonl", ".geojsons"), GeoJson)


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
    found = [one for whole in wholes for one in whole.listed()]
    chosen, lines, left = _choose(found, request, name)
    hints: list[str] = []
    if left:
        used = chosen[0].contents(bool(lines))
        titles = " or ".join(str(one.name) for one in left[:5])
        said = f"The {used} of {name} were used. For its {titles}, give `layer`."
        (notes if lines or chosen[0].recorded else hints).append(said)
    return [replace(layer.table(request, notes, lines), hints=hints) for layer in chosen]


def _choose(
    found: list[Layer], request: Request, name: str
) -> tuple[list[Layer], bool | None, list[Layer]]:
    """The layers to read, whether for their lines (if that is known), and others that could be."""
    if not found:
        raise InputError(
            f"{name} has no layer with geometries. If it is a table of coordinates, save it as CSV."
        )
    if request.layer is not None:
        titles = [str(layer.name) for layer in found]
        return [found[names.find(request.layer, titles, name, "layer", "layer")]], None, []
    usable = [layer for layer in found if layer.may_hold_points()]
    usable = [layer for layer in usable or found[:1] if not layer.is_result()]
    if not usable:
        raise OnlyResults(
            f"{name} holds the results of an earlier run, and no other points. "
            "To read one of its layers all the same, name it with `layer`."
        )
    if len(usable) == 1:
        return usable, None, []
    counts = {layer: layer.count() for layer in usable}
    lines = lines_win(sum(counts.values(), Counter()))
    chosen = [layer for layer in usable if counts[layer]["vertices" if lines else "points"]]
    if settled := found[0].read_together(chosen):
        chosen = settled
    elif len(chosen) > 1:
        titles = [str(layer.name) for layer in chosen]
        raise InputError(
            f"{name} has several {'line' if lines else 'point'} layers: "
            f"{names.listed(titles, 30)}. Choose one with `layer`, or several."
        )
    filled = [layer for layer in usable if counts[layer]["points"] or counts[layer]["vertices"]]
    return chosen or usable[:1], lines, [layer for layer in filled if layer not in chosen]
