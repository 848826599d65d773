"""Layers as GeoDataFrames, and in the vector format that a file's suffix names."""

from __future__ import annotations

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from ...core.errors import OutputError
from ...core.output.schema import LAYERS, Layer
from ...core.output.style import layer_style
from . import geopackage
from .staging import Writer
from .targets import Target, output_path

_DRIVERS = {
    ".gpkg": "GPKG",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
    ".parquet": "Parquet",
    ".geoparquet": "Parquet",
}
_RESERVED_NAMES = ("gpkg", "sqlite_", "rtree_", "layer_styles")
# Older GDAL and ArcGIS warn about later versions, which add nothing that these layers use.
_GEOPACKAGE_VERSION = "1.2"

_MAIN = "filaments"


def to_frame(layer: Layer, crs: str | None) -> geopandas.GeoDataFrame:
    """One row for each feature. The overlapping pieces of an uncertainty band are dissolved."""
    shapes, fields = np.empty(0, dtype=object), layer.fields
    if len(layer):
        kind = shapely.GeometryType[layer.geometry_type.upper()]
        shapes = shapely.from_ragged_array(kind, layer.coords, layer.offsets or None)
    if layer.name == "uncertainty" and len(layer):
        order = np.argsort(fields["id"], kind="stable")
        ids, starts = np.unique(fields["id"][order], return_index=True)
        bands = [shapely.union_all(pieces) for pieces in np.split(shapes[order], starts[1:])]
        shapes, owners = shapely.get_parts(bands, return_index=True)
        fields = {"id": ids[owners]}
    fields = {
        name: pandas.arrays.IntegerArray(values.data, np.ma.getmaskarray(values))
        if isinstance(values, np.ma.MaskedArray)
        else values
        for name, values in fields.items()
    }
    return geopandas.GeoDataFrame(fields, geometry=geopandas.array.from_shapely(shapes), crs=crs)


@dataclass(frozen=True)
class Features:
    """A layer that is ready to write. `kind` is its name in `layers.LAYERS`."""

    kind: str
    frame: geopandas.GeoDataFrame
    style: str

    @classmethod
    def of(cls, layer: Layer, crs: str | None) -> Features:
        """The layer as a frame, with the style that suits it."""
        return cls(layer.name, to_frame(layer, crs), layer_style(layer))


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

    def jobs(self, layers: Mapping[str, Features], about: str) -> list[tuple[Target, Writer]]:
        """Each target with what writes it. `about` goes into a GeoPackage's layer descriptions."""
        named = {self.layer_name(kind): layers[kind] for kind in self.kinds}
        if self.has_layers:
            return [(self.targets()[0], partial(_write_geopackage, named, about))]
        writers = [partial(_write_file, self._driver, *item) for item in named.items()]
        return list(zip(self.targets(), writers))

    def notes(self, crs: str | None) -> list[str]:
        """What the user should know once the files are written."""
        notes = []
        if self._driver == "GeoJSON" and crs is None:
            notes.append(
                f"The points have no CRS, but GIS programs will take '{self.path}' for longitude "
                "and latitude, as it is GeoJSON. Give `crs`, or write a GeoPackage."
            )
        elif self._driver == "GeoJSON" and _epsg(pyproj.CRS(crs)) is None:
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


def _check_name(name: Any, driver: str) -> None:
    if driver != "GPKG":
        raise OutputError("`layer` names a layer in a GeoPackage. Write to a .gpkg file.")
    if not (isinstance(name, str) and name[:1].isalnum() and name.isprintable()):
        raise OutputError(f"`layer` must be one line that starts with a letter or digit: {name!r}.")
    if f"{name}_".lower().startswith(_RESERVED_NAMES):
        raise OutputError(f"A GeoPackage keeps the name {name!r} for itself. Change `layer`.")


def _epsg(crs: pyproj.CRS) -> int | None:
    """The EPSG code of exactly this CRS, give or take its name and the order of its axes."""
    code = 4326 if crs.srs == "OGC:CRS84" else crs.to_epsg(min_confidence=25)
    return code if code and crs.equals(code, ignore_axis_order=True) else None


def _write_geopackage(layers: Mapping[str, Features], about: str, path: Path) -> None:
    with _within_reach(path) as place:
        for name, features in layers.items():
            options = {"DESCRIPTION": f"{geopackage.SIGNATURE} {about}"}
            _write_with_gdal(features, place, "GPKG", name, options)
    geopackage.add_styles(path, {name: features.style for name, features in layers.items()})


def _write_file(driver: str, name: str, features: Features, path: Path) -> None:
    crs, options = features.frame.crs, {}
    if driver == "Parquet":
        features.frame.to_parquet(path, index=False)
        return
    if driver == "GeoJSON" and crs is not None and _epsg(crs) is None:
        # GeoJSON names a CRS only by its code. GDAL would leave out any other, and so misplace it.
        options = {"RFC7946": "YES", "COORDINATE_PRECISION": "10"}
    with _within_reach(path) as place:
        _write_with_gdal(features, place, driver, name, options)


@contextmanager
def _within_reach(path: Path) -> Iterator[Path]:
    """pyogrio takes a path for a URL and cuts it at "!" or ";". Such a file is made elsewhere."""
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, path.name)
        shutil.copytree(folder, path.parent, dirs_exist_ok=True)


def _write_with_gdal(
    features: Features, path: Path, driver: str, name: str, options: dict[str, str]
) -> None:
    frame = features.frame
    columns = [column for column in frame.columns if column != frame.geometry.name]
    # Not GeoDataFrame.to_file, which settles for a near EPSG code, or WKT 1, which cannot hold all.
    code = frame.crs and _epsg(frame.crs)
    crs = f"EPSG:{code}" if code else frame.crs and frame.crs.to_wkt()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the run has said so
            pyogrio.raw.write(
                str(path),
                shapely.to_wkb(frame.geometry.array),
                [frame[column].to_numpy() for column in columns],
                columns,
                layer=name,
                driver=driver,
                geometry_type=LAYERS[features.kind][0],
                crs=crs,
                promote_to_multi=False,
                dataset_options={"VERSION": _GEOPACKAGE_VERSION} if driver == "GPKG" else {},
                layer_options=options,
            )
        # Several drivers pass over a failed write, so only reading tells that the file is whole.
        meta, _, shapes, _ = pyogrio.raw.read(str(path), layer=name if driver == "GPKG" else None)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"the disk may be full, or else see what GDAL says: {error}") from error
    lost_fields = len(frame) and len(meta["fields"]) != len(columns)
    lost_shapes = sum(shape is not None for shape in shapes) != frame.geometry.notna().sum()
    if lost_shapes or lost_fields:
        raise OSError("part of it did not reach the disk, which may be full")
    if crs and meta["crs"] is None:
        raise OSError("its CRS was not stored. If the disk has room, write a GeoPackage")
