"""Coordinates of point geometries, from shapely objects, WKB, WKT and GeoArrow."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.points.source import Batch
from .notation import MISSING

if TYPE_CHECKING:
    import pyarrow as pa

# ISO and extended WKB codes of a point, by its length in bytes: XY, XYZ or XYM, XYZM.
_POINT_CODES = {21: (1,), 29: (1001, 2001, 0x80000001, 0x40000001), 37: (3001, 0xC0000001)}
_POINT, _MULTIPOINT, _COLLECTION = 0, 4, 7  # shapely's type ids
_TEXT = re.compile(
    r"\s*(?:(?:SRID=\d+;\s*)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*Z?M?\s*(?:\(|EMPTY)|(?:010[1-7]|01E903|0000000001)[0-9A-F]{32})",
    re.IGNORECASE,
)


class Vertices(NamedTuple):
    """The points of some geometries. A null or empty geometry gives one row of NaN."""

    xy: np.ndarray
    owner: np.ndarray | None = None  # The geometry of each row; None if it is one to one.
    others: tuple[str, ...] = ()  # The type of each line or polygon that was left out.

    def batch(self, weight: np.ndarray | None) -> Batch:
        """Every point of a multipoint gets its feature's whole weight."""
        if weight is not None and self.owner is not None:
            weight = weight[self.owner]
        return Batch(self.xy, weight)

    def only_points(self, name: str) -> Vertices:
        if self.others:
            raise not_points(name, self.others[0])
        return self


class NotPoints(InputError):
    """Lines or polygons where points should be."""

    problem = ""  # The message without its cure.


def not_points(name: str, kind: str) -> InputError:
    problem = f"{name} holds {kind} geometries, and only points can be used."
    error = NotPoints(
        f"{problem} Turn lines into points with 'Points along geometry' or 'Extract vertices' in "
        "QGIS and polygons with 'Centroids' (in GeoPandas: extract_unique_points() and centroid), "
        "or leave them out."
    )
    error.problem = problem
    return error


def from_shapely(geometries: np.ndarray) -> Vertices:
    import shapely

    # Both give NaN for anything but a point, which spares a pass to check the types.
    xy = np.empty((len(geometries), 2))
    try:
        shapely.get_x(geometries, out=xy[:, 0])
    except shapely.errors.GEOSException:  # An empty point.
        geometries = geometries.copy()
        geometries[shapely.is_empty(geometries)] = None
        shapely.get_x(geometries, out=xy[:, 0])
    shapely.get_y(geometries, out=xy[:, 1])
    rest = np.flatnonzero(np.isnan(xy[:, 0]))
    rest = rest[(shapely.get_type_id(geometries[rest]) > _POINT)]
    rest = rest[~shapely.is_empty(geometries[rest])]
    if not len(rest):
        return Vertices(xy)

    kept = np.delete(np.arange(len(geometries)), rest)
    parts, owner = geometries[rest], rest
    while (shapely.get_type_id(parts) == _COLLECTION).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    usable = np.isin(shapely.get_type_id(parts), (_POINT, _MULTIPOINT))
    more, index = shapely.get_coordinates(parts[usable], return_index=True)
    owner = np.concatenate([kept, owner[usable][index]])
    order = np.argsort(owner, kind="stable")
    others = tuple(part.geom_type for part in parts[~usable])
    return Vertices(np.concatenate([xy[kept], more])[order], owner[order], others)


def from_wkb(column: pa.Array, name: str) -> Vertices:
    import pyarrow as pa

    column = getattr(column, "storage", column)
    if pa.types.is_null(column.type):
        return Vertices(np.full((len(column), 2), np.nan))
    if not (pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type)):
        column = column.cast(pa.large_binary())
    xy = _uniform_points(column.drop_null() if column.null_count else column)
    if xy is None:
        return from_shapely(decode(column.to_numpy(zero_copy_only=False), name))
    if not column.null_count:
        return Vertices(xy)
    padded = np.full((len(column), 2), np.nan)
    padded[column.is_valid().to_numpy(zero_copy_only=False)] = xy
    return Vertices(padded)


def _uniform_points(column: pa.Array) -> np.ndarray | None:
    """The coordinates, read in place, if all values are little-endian points of one layout."""
    import pyarrow as pa

    count = len(column)
    if not count:
        return np.empty((0, 2))
    _, offsets, data = column.buffers()
    kind = np.int32 if pa.types.is_binary(column.type) else np.int64
    starts = np.frombuffer(offsets, kind, column.offset + count + 1)[column.offset :]
    stride = int(starts[1] - starts[0])
    # A multipoint of one member, as in layers "promoted to multi", has 9 more bytes in front.
    lead = 0 if stride in _POINT_CODES else 9
    if stride - lead not in _POINT_CODES or (np.diff(starts) != stride).any():
        return None

    def field(dtype: str, offset: int) -> np.ndarray:
        return np.ndarray((count,), dtype, data, int(starts[0]) + offset, (stride,))

    def same(dtype: str, offset: int, allowed: Sequence[int]) -> bool:
        values = field(dtype, offset)
        return values[0] in allowed and bool((values == values[0]).all())

    codes = _POINT_CODES[stride - lead]
    if not (same("u1", lead, [1]) and same("<u4", lead + 1, codes)):
        return None
    if lead and not (same("<u4", 1, [code + 3 for code in codes]) and same("<u4", 5, [1])):
        return None
    # Each pair is copied as one 16-byte value.
    return field("<c16", lead + 5).copy().view("<f8").reshape(count, 2)


def from_geoarrow(column: pa.Array) -> Vertices:
    """Points as a struct of x and y, or multipoints as lists of those."""
    import pyarrow as pa
    import pyarrow.compute as pc

    column = getattr(column, "storage", column)
    if pa.types.is_struct(column.type):
        axes = (pc.struct_field(column, axis).to_numpy(zero_copy_only=False) for axis in "xy")
        return Vertices(np.column_stack(list(axes)))
    sizes = pc.list_value_length(column).fill_null(0).to_numpy()
    owner = np.repeat(np.arange(len(column)), np.maximum(sizes, 1))
    xy = np.full((len(owner), 2), np.nan)
    xy[sizes[owner] > 0] = from_geoarrow(column.flatten()).xy
    return Vertices(xy, owner)


def plain_points(wkt: pa.ChunkedArray) -> np.ndarray | None:
    """The coordinates of WKT strings, if every one is a simple point."""
    import pyarrow as pa
    import pyarrow.compute as pc

    number = r"[-+]?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?"
    point = rf"(?i)^POINT ?Z?M? ?\((?P<x>{number}) (?P<y>{number})(?: {number})*\)$"
    found = pc.extract_regex(wkt, point)
    if found.null_count:
        return None
    return np.column_stack([pc.struct_field(found, a).cast(pa.float64()).to_numpy() for a in "xy"])


def is_geometry(cell: Any) -> bool:
    """Whether a cell looks like WKT, WKB (raw or in hex) or a shapely object."""
    if isinstance(cell, bytes):
        return is_geometry(cell[:21].hex())
    return bool(_TEXT.match(cell)) if isinstance(cell, str) else hasattr(cell, "geom_type")


def decode(cells: Any, name: str, srid: int | None = None) -> np.ndarray:
    """Shapely objects from cells of any encoding. A CRS stated in a cell must be `srid`."""
    import shapely

    geometries = np.full(len(cells), None, dtype=object)
    wkt: dict[int, str] = {}
    wkb: dict[int, bytes | str] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, shapely.Geometry):
            geometries[row] = cell
        elif isinstance(cell, bytes) and cell:
            wkb[row] = cell
        elif isinstance(cell, str) and cell.strip().lower() not in MISSING:
            text = cell.strip()
            if srid is not None and srid_of(text) not in (None, srid):
                raise InputError(
                    f"{name} mixes geometries in EPSG:{srid} and EPSG:{srid_of(text)}. "
                    "Reproject them to one CRS."
                )
            if text[0].isdigit():
                wkb[row] = text
            else:
                wkt[row] = text.rpartition(";")[2]
    for values, reader in ((wkt, shapely.from_wkt), (wkb, shapely.from_wkb)):
        rows = np.fromiter(values, int, len(values))
        try:
            with np.errstate(invalid="ignore"):
                geometries[rows] = reader(np.array(list(values.values()), object), "ignore")
        except NotImplementedError as error:
            raise not_points(name, "curved") from error
        for row in rows[shapely.is_missing(geometries[rows])][:1]:
            raise InputError(
                f"{name} has a geometry that cannot be read: {cells[row][:60]!r}. "
                "Mend or remove it; a point is written as POINT (12.5 48.1)."
            )
    return geometries


def srid_of(cell: Any) -> int | None:
    """The EPSG code that PostGIS puts in front of WKT, or into WKB."""
    text = cell[:9].hex() if isinstance(cell, bytes) else cell
    if not isinstance(text, str):
        return None
    if found := re.match(r"\s*SRID=(\d+);", text, re.IGNORECASE):
        return int(found[1]) or None
    if found := re.match(r"\s*010[1-7]0000[26AE]0([0-9A-F]{8})", text, re.IGNORECASE):
        return int.from_bytes(bytes.fromhex(found[1]), "little") or None
    return None
