"""One frame into one file or GeoPackage layer, read back to show that it is whole and in place."""

from __future__ import annotations

import json
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from ...core.output.styles.layers import layer_style
from ...core.tables.fields import LAYERS, possible_fields
from ..geodesy import parse_crs
from . import fields, geopackage, spatial_index, stored_crs
from .fields import PARQUET, SHAPEFILE
from .frames import to_layer
from .stored_crs import Wording, epsg_code
from .tables import CSV, write_csv

# Older GDAL and ArcGIS warn about later versions, which add nothing that these layers use.
_GEOPACKAGE_VERSION = "1.2"
# These more than halve the time that a large layer and its spatial index take. The cache is in MB.
_DRAFT = {"OGR_SQLITE_CACHE": "256", "OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "OFF"}
_MULTIPLE = {
    "Point": shapely.multipoints,
    "LineString": shapely.multilinestrings,
    "Polygon": shapely.multipolygons,
}


def own_fields(kind: str) -> tuple[str, ...]:
    return possible_fields(kind)


def write_geopackage(
    layers: Mapping[str, geopandas.GeoDataFrame],
    names: Mapping[str, str],
    about: str,
    of_kind: str,
    path: Path,
) -> None:
    """`layers` and their `names` are by kind. `about` becomes each layer's description."""
    options = {"DESCRIPTION": f"{geopackage.SIGNATURE} {about}"}

    def write(place: Path, wording: Wording) -> None:
        for kind, name in names.items():
            _write_with_gdal("GPKG", kind, name, layers[kind], options, place, wording)

    with _within_reach(path) as place, _as_a_draft():
        stored_crs.write_keeping_crs(partial(write, place), place)
    plain = {name: to_layer(kind, layers[kind], shapes=False) for kind, name in names.items()}
    geopackage.add_styles(path, {k: layer_style(v, of_kind) for k, v in plain.items()})


def write_file(driver: str, kind: str, frame: geopandas.GeoDataFrame, path: Path) -> None:
    """A format that holds one layer."""
    if driver == PARQUET:
        _write_parquet(kind, frame, path)
        return
    if driver == CSV:
        write_csv(kind, frame, own_fields(kind), path)
        return
    options = {}
    if driver == "GeoJSON" and frame.crs is not None and epsg_code(frame.crs.srs) is None:
        # GeoJSON names a CRS only by its code. GDAL would leave out any other, and so misplace it.
        options = {"RFC7946": "YES", "COORDINATE_PRECISION": "10"}
    elif driver == "FlatGeobuf" and len(frame):  # older GDAL needs an index in an empty file
        # The index would sort the rows by place, and refuse null shapes.
        options = {"SPATIAL_INDEX": "NO"}
    with _within_reach(path) as place:
        write = partial(_write_with_gdal, driver, kind, kind, frame, options, place)
        stored_crs.write_keeping_crs(write, place)


def _write_parquet(kind: str, frame: geopandas.GeoDataFrame, path: Path) -> None:
    from pyarrow import parquet

    columns = fields.attributes(frame)
    after = len(frame.columns) - 1 - list(frame.columns).index(frame.geometry.name)
    columns.insert(at := len(columns) - after, (str(frame.geometry.name), frame.geometry))
    names = fields.stored_names([name for name, _ in columns], PARQUET, own_fields(kind))
    plain = {name: fields.for_parquet(values) for name, (_, values) in zip(names, columns)}
    geopandas.GeoDataFrame(plain, geometry=names[at]).to_parquet(path, index=False)
    stored = json.loads(parquet.read_metadata(path).metadata[b"geo"])["columns"][names[at]]["crs"]
    stored_crs.check(frame.crs and frame.crs.srs, stored and json.dumps(stored), frame.total_bounds)


@contextmanager
def _as_a_draft() -> Iterator[None]:
    """The file is read back and flushed before it gets its name, so SQLite need not guard it."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in _DRAFT}
    pyogrio.set_gdal_config_options(_DRAFT)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


@contextmanager
def _within_reach(path: Path) -> Iterator[Path]:
    """pyogrio takes a path for a URL and cuts it at "!" or ";". Such a file is made elsewhere."""
    if vsi_path(str(path)) == str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, path.name)
        for file in Path(folder).iterdir():  # not copytree, which copies the folder's mode too
            shutil.copyfile(file, path.with_name(file.name))


def _shapes(kind: str, frame: geopandas.GeoDataFrame) -> tuple[np.ndarray, str]:
    """The geometries, and the type that holds them all. Clipping, for one, splits some lines."""
    shapes = np.array(frame.geometry.array, dtype=object)
    codes, first = np.unique(shapely.get_type_id(shapes), return_index=True)
    found = {shape.geom_type for shape in shapes[first[codes >= 0]]} or {LAYERS[kind][0]}
    name = max(found, key=len)
    if len(found) == 2 and (single := name.removeprefix("Multi")) in found - {name}:
        lone = (frame.geom_type == single).to_numpy(dtype=bool, na_value=False)
        shapes[lone] = _MULTIPLE[single](shapes[lone][:, None])
    elif len(found) > 1:
        return shapes, "Unknown"
    return shapes, f"{name} Z" if kind == "planes" or shapely.has_z(shapes).any() else name


def _write_with_gdal(
    driver: str,
    kind: str,
    name: str,
    frame: geopandas.GeoDataFrame,
    options: dict[str, str],
    path: Path,
    wording: Wording,
) -> None:
    columns = fields.attributes(frame)
    # The file's own two columns give way to any of the frame's that have their names.
    *names, key, geometry = fields.stored_names(
        [*(column for column, _ in columns), "fid", "geom"], driver, own_fields(kind)
    )
    shapes, geometry_type = _shapes(kind, frame)
    # Some formats store an empty shape as none.
    drawn = shapely.is_geometry(shapes) & ~shapely.is_empty(shapes)
    xy = _places(shapes, drawn) if geometry_type in ("Point", "Point Z") else None
    arrays = [fields.for_gdal(values, driver) for _, values in columns]
    wkb = _as_wkb(shapes, drawn, xy if geometry_type == "Point" else None)
    table = pa.table([*arrays, wkb], [*names, geometry])
    if driver == "GPKG":
        options = {**options, "FID": key, "GEOMETRY_NAME": geometry}
    # Not GeoDataFrame.to_file, which settles for a near EPSG code, or WKT 1, which cannot hold all.
    code = frame.crs and epsg_code(frame.crs.srs)
    crs = f"EPSG:{code}" if code else frame.crs and wording(frame.crs.to_wkt())
    write = partial(
        pyogrio.write_arrow,
        layer=name,
        driver=driver,
        geometry_name=geometry,
        geometry_type=geometry_type,
        crs=crs,
        encoding="UTF-8" if driver == SHAPEFILE else None,
        dataset_options={"VERSION": _GEOPACKAGE_VERSION} if driver == "GPKG" else {},
    )
    is_large = driver == "GPKG" and len(frame) >= spatial_index.MIN_POINTS
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the run has said so
            warnings.filterwarnings("ignore", "(?s)Value .* has been truncated")  # `notes` says so
            # Old GDAL says this of spare decimals too. A number that would not fit is text by now.
            warnings.filterwarnings("ignore", "Value .* with respect to field width")
            if is_large and xy is not None and spatial_index.can_pack():
                write(table, str(path), layer_options={**options, "SPATIAL_INDEX": "NO"})
                model = path.with_name(f"model_{path.name}")
                write(table.slice(0, 0), str(model), layer_options=options)
                geopackage.add_index(path, name, xy, model)
                model.unlink()
            else:
                write(table, str(path), layer_options=options)
            if driver == SHAPEFILE and crs and wording is stored_crs.reworded:
                # ESRI's WKT has no place for a datum's shift, and GDAL reads the others too.
                path.with_suffix(".prj").write_text(_older_wkt(crs), encoding="utf-8")
            warnings.simplefilter("ignore", RuntimeWarning)  # about ids that repeat, say
            warnings.filterwarnings("ignore", "Measured")  # as an empty 3-D Shapefile is read
            # Several drivers pass over a failed write, so only reading tells that all is there.
            meta, stored = pyogrio.read_arrow(str(path), layer=name if driver == "GPKG" else None)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"the disk may be full, or else see what GDAL says: {error}") from error
    stored_shapes = len(stored) - stored[meta["geometry_name"] or "wkb_geometry"].null_count
    if (
        stored_shapes < np.count_nonzero(drawn)
        or len(stored) != len(frame)
        or (len(frame) and len(meta["fields"]) < len(names))
    ):
        raise OSError("part of it did not reach the disk, which may be full")
    if "RFC7946" not in options:
        bounds = frame.total_bounds if xy is None or not drawn.any() else _bounds(xy)
        stored_crs.check(crs if code else frame.crs and frame.crs.srs, meta["crs"], bounds)


def _places(points: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """(n, 2), with NaN for a null or empty point. Each pass over a million shapes is costly."""
    xy = shapely.get_coordinates(points)
    if drawn.all():
        return xy
    padded = np.full((len(points), 2), np.nan)
    padded[drawn] = xy
    return padded


def _bounds(xy: np.ndarray) -> list[float]:
    return [extreme.reduce(axis) for extreme in (np.fmin, np.fmax) for axis in xy.T]


def _as_wkb(shapes: np.ndarray, drawn: np.ndarray, xy: np.ndarray | None) -> pa.Array:
    """Plain points are laid out from `xy`, which is ten times as fast as one by one."""
    if xy is None or shapely.is_geometry(shapes[~drawn]).any():
        return pa.array(shapely.to_wkb(shapes), pa.binary())
    rows = np.empty(len(xy), [("little_endian", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
    rows["little_endian"], rows["type"], rows["xy"] = 1, 1, xy
    buffers = [pa.py_buffer(np.packbits(drawn, bitorder="little")), pa.py_buffer(rows.view("u1"))]
    return pa.Array.from_buffers(pa.binary(rows.itemsize), len(rows), buffers).cast(pa.binary())


def _older_wkt(crs: str) -> str:
    from pyproj.exceptions import CRSError

    try:
        return parse_crs(crs).to_wkt("WKT1_GDAL") or crs
    except CRSError:
        return crs
