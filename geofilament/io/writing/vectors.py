"""Which file or GeoPackage layer each kind of layer goes to, in the format that a suffix names."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from ...core.errors import OutputError
from ...core.output.places import is_reserved
from ...core.tables.fields import LAYERS
from . import drivers, fields, geopackage
from .staging import Writer
from .stored_crs import epsg_code
from .tables import CSV
from .targets import Target, output_path

_DRIVERS = {
    ".gpkg": "GPKG",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
    ".parquet": "Parquet",
    ".geoparquet": "Parquet",
    ".csv": CSV,
}

_MAIN = "filaments"


class VectorOutput:
    """Where each kind of layer goes: all in one GeoPackage, or else each in a file of its own."""

    def __init__(self, path: str | os.PathLike[str], kinds: list[str], name: str | None) -> None:
        self.path = output_path(path, _DRIVERS)
        self.kinds = kinds
        self._driver = _DRIVERS[self.path.suffix.lower()]
        self.has_layers = self._driver == "GPKG"
        self._name = name
        if name is not None:
            _check_name(name, self._driver)

    def layer_name(self, kind: str) -> str:
        """A given name stands for the filaments, and goes before the names of the others."""
        if self._name is None:
            return kind
        return self._name if kind == _MAIN else f"{self._name}_{kind}"

    def file(self, kind: str) -> Path:
        """The file that holds this kind of layer."""
        if self.has_layers or kind == _MAIN:
            return self.path
        return self.path.with_name(f"{self.path.stem}_{kind}{self.path.suffix}")

    def targets(self) -> list[Target]:
        """The files that will be written."""
        if self.has_layers:
            return [Target(self.path, tuple(map(self.layer_name, self.kinds)))]
        return [Target(self.file(kind)) for kind in self.kinds]

    def jobs(
        self, layers: Mapping[str, GeoDataFrame], about: str, of_kind: str = "any"
    ) -> list[tuple[Target, Writer]]:
        """Each target with what writes it. A GeoPackage says `about` and styles `of_kind`."""
        if self.has_layers:
            names = {kind: self.layer_name(kind) for kind in self.kinds}
            return [
                (
                    self.targets()[0],
                    partial(drivers.write_geopackage, layers, names, about, of_kind),
                )
            ]
        writers = [
            partial(drivers.write_file, self._driver, kind, layers[kind]) for kind in self.kinds
        ]
        return list(zip(self.targets(), writers))

    def notes(self, layers: Mapping[str, GeoDataFrame]) -> list[str]:
        """What the user should know once the files are written."""
        notes = [note for kind in self.kinds for note in self._changes(kind, layers[kind])]
        crs = layers[self.kinds[0]].crs
        if self._driver == "GeoJSON" and crs is None:
            notes.append(
                f"The points have no CRS, but GIS programs will take '{self.path}' for longitude "
                "and latitude, as it is GeoJSON. Give `crs`, or write a GeoPackage."
            )
        elif self._driver == "GeoJSON" and epsg_code(crs.srs) is None:
            notes.append(
                f"GeoJSON cannot name the points' CRS, so '{self.path}' is in WGS 84 longitude "
                "and latitude. A GeoPackage keeps the CRS."
            )
        others = [kind for kind in LAYERS if kind not in self.kinds]
        if self.has_layers:
            ours = {table.name for table in geopackage.tables(self.path) if table.is_ours}
            stale = [name for name in map(self.layer_name, others) if name in ours]
            stale = [f"The layer '{name}' in '{self.path}'" for name in stale]
        else:
            stale = [f"'{file}'" for file in map(self.file, others) if file.exists()]
        return notes + [f"{name} was kept, and is not from this run." for name in stale]

    def _changes(self, kind: str, frame: GeoDataFrame) -> Iterator[str]:
        """What the format did to the user's own columns, and to long texts."""
        columns, ours = fields.attributes(frame), drivers.own_fields(kind)
        names = [name for name, _ in columns]
        pairs = zip(names, fields.stored_names(names, self._driver, ours))
        if renamed := [
            f"'{old}' is '{new}'" for old, new in pairs if old != new and old not in ours
        ]:
            yield f"'{self.file(kind)}' cannot hold every column's name: {', '.join(renamed)}."
        if self._driver == fields.SHAPEFILE:
            for name in (name for name, values in columns if fields.overflows_shapefile(values)):
                yield (
                    f"Texts of '{name}' in '{self.file(kind)}' were cut to a Shapefile's "
                    f"{fields.SHAPEFILE_TEXT} bytes. A GeoPackage keeps them whole."
                )


def _check_name(name: Any, driver: str) -> None:
    if driver != "GPKG":
        raise OutputError("`layer` names a layer in a GeoPackage. Write to a .gpkg file.")
    if not (isinstance(name, str) and name[:1].isalnum() and name.isprintable()):
        raise OutputError(f"`layer` must be one line that starts with a letter or digit: {name!r}.")
    if is_reserved(name):
        raise OutputError(f"A GeoPackage keeps the name {name!r} for itself. Change `layer`.")
