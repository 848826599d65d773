"""Coordinates of points and lines, from shapely objects, WKB, WKT and GeoArrow."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.points.source import MISSING
from .arrays import as_arrow, as_numpy, is_arrow

if TYPE_CHECKING:
    import pyarrow as pa

# ISO and extended WKB codes of a point, by its length in bytes: XY, XYZ or XYM, XYZM.
_POINT_CODES = {21: (1,), 29: (1001, 2001, 0x80000001, 0x40000001), 37: (3001, 0xC0000001)}
_POINT, _MULTIPOINT, _COLLECTION = 0, 4, 7  # shapely's type ids
_LINE, _MULTILINE = 1, 5
#: Geometries that are looked at to tell a column of lines from one of points.
_SAMPLE = 100
#: How WKT, or WKB in hex, begins.
ENCODED = re.compile(
    r"\s*(?:(?:SRID=\d+;\s*)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*Z?M?\s*(?:\(|EMPTY)|(?:010[1-7]|01E[9A-D]03|0000000001)[0-9A-F]{32})",
    re.IGNORECASE,
)
_LIST = re.compile(r"\s*\[\s*(\[\s*-?\d|\]\s*$)")


class Vertices(NamedTuple):
    """The points of some geometries. A null or empty geometry gives one row of NaN."""

    coordinates: np.ndarray  # (n, 2), or (n, 3) if z was asked for.
    owner: np.ndarray | None = None  # The geometry of each row; None if it is one to one.
    others: tuple[str, ...] = ()  # The type of each geometry that was left out.
    line: np.ndarray | None = None  # For lines, the number of each row's line.

    @property
    def xy(self) -> np.ndarray:
        return np.ascontiguousarray(self.coordinates[:, :2])


class NotPoints(InputError):
    """Polygons, or lines among points."""


def not_points(name: str, kind: str) -> InputError:
    return NotPoints(
        f"{name} holds {kind} geometries, and only points alone or lines alone can be used. Turn "
        "lines into points with 'Points along geometry' or 'Extract vertices' in QGIS and polygons "
        "with 'Centroids' (in GeoPandas: extract_unique_points() and centroid), or leave them out."
    )


def vertices(
    column: Any, name: str, *, srid: int | None = None, lines: bool = False, z: bool = False
) -> Vertices:
    """The points, or else the vertices of the lines, in a column of any encoding."""
    if is_arrow(column):
        column = as_arrow(column)
        if column.type.num_fields:
            return from_geoarrow(column, lines, z)
        if "string" not in str(column.type) and not (lines or z or srid):
            return from_wkb(column, name)
    if str(getattr(column, "dtype", "")) == "geometry":
        shapes = np.asarray(column.array)
    else:
        shapes = to_shapely(as_numpy(column), name, srid)
    return _from_lines(shapes, z) if lines else from_shapely(shapes, z)


def are_lines(shapes: np.ndarray, name: str) -> bool:
    """Whether the first of these shapely objects are all lines. Polygons are refused."""
    import shapely

    shapes = shapes[:_SAMPLE] if shapely.is_geometry(shapes[:_SAMPLE]).any() else shapes
    shapes = shapes[shapely.is_geometry(shapes)][:_SAMPLE]
    for polygon in shapes[shapely.area(shapes) > 0][:1]:
        raise not_points(name, polygon.geom_type)
    kinds = shapely.get_type_id(shapes)
    return bool(len(kinds) and np.isin(kinds, (_LINE, _MULTILINE)).all())


def single_parts(shapes: np.ndarray, kind: int = _MULTIPOINT) -> tuple[np.ndarray, np.ndarray]:
    """The shapes, split until none has a type id of `kind` or above; and the owner of each part."""
    import shapely

    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= kind).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    return shapes, owner


def _from_lines(geometries: np.ndarray, z: bool) -> Vertices:
    import shapely

    parts, owner = single_parts(geometries)
    usable = shapely.get_type_id(parts) == _LINE
    others = tuple(part.geom_type for part in parts[~usable & _is_drawn(parts)])
    found, line = shapely.get_coordinates(parts[usable], include_z=z, return_index=True)
    null = np.flatnonzero(~_is_drawn(geometries))
    return _with_nulls(found, owner[usable][line], line, null)._replace(others=others)


def _is_drawn(shapes: np.ndarray) -> np.ndarray:
    import shapely

    return ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))


def _with_nulls(
    coordinates: np.ndarray, owner: np.ndarray, line: np.ndarray, null: np.ndarray
) -> Vertices:
    """With a row of NaN in the place of each of the geometries `null`."""
    at = np.searchsorted(owner, null)
    coordinates = np.insert(coordinates, at, np.nan, axis=0)
    return Vertices(coordinates, np.insert(owner, at, null), line=np.insert(line, at, 0))


def from_shapely(geometries: np.ndarray, z: bool = False) -> Vertices:
    import shapely

    # Both give NaN for anything but a point, which spares a pass to check the types.
    xy = np.empty((len(geometries), 2 + z))
    try:
        shapely.get_x(geometries, out=xy[:, 0])
    except shapely.errors.GEOSException:  # An empty point.
        geometries = geometries.copy()
        geometries[shapely.is_empty(geometries)] = None
        shapely.get_x(geometries, out=xy[:, 0])
    shapely.get_y(geometries, out=xy[:, 1])
    if z:
        shapely.get_z(geometries, out=xy[:, 2])
    rest = np.flatnonzero(np.isnan(xy[:, 0]))
    rest = rest[(shapely.get_type_id(geometries[rest]) > _POINT)]
    rest = rest[~shapely.is_empty(geometries[rest])]
    if not len(rest):
        return Vertices(xy)

    kept = np.delete(np.arange(len(geometries)), rest)
    parts, owner = single_parts(geometries[rest], _COLLECTION)
    usable = np.isin(shapely.get_type_id(parts), (_POINT, _MULTIPOINT))
    more, index = shapely.get_coordinates(parts[usable], include_z=z, return_index=True)
    owner = np.concatenate([kept, rest[owner[usable][index]]])
    order = np.argsort(owner, kind="stable")
    others = tuple(part.geom_type for part in parts[~usable])
    return Vertices(np.concatenate([xy[kept], more])[order], owner[order], others)


def from_wkb(column: pa.Array, name: str) -> Vertices:
    column = column.cast("large_binary")
    xy = _uniform_points(column.drop_null() if column.null_count else column)
    if xy is None:
        return from_shapely(to_shapely(column.to_numpy(zero_copy_only=False), name))
    if not column.null_count:
        return Vertices(xy)
    padded = np.full((len(column), 2), np.nan)
    padded[column.is_valid().to_numpy(zero_copy_only=False)] = xy
    return Vertices(padded)


def _uniform_points(column: pa.Array) -> np.ndarray | None:
    """The coordinates, read in place, if all values are little-endian points of one layout."""
    count = len(column)
    if not count:
        return np.empty((0, 2))
    _, offsets, data = column.buffers()
    starts = np.frombuffer(offsets, np.int64, column.offset + count + 1)[column.offset :]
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


def from_geoarrow(column: pa.Array, lines: bool, z: bool) -> Vertices:
    """Points as a struct of x and y; multipoints and lines as lists of those, and so on."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_struct(column.type):
        axes = dict(zip((field.name for field in column.type), map(as_numpy, column.flatten())))
        none = np.full(len(column), np.nan)
        return Vertices(np.column_stack([axes.get(axis, none) for axis in "xyz"[: 2 + z]]))
    inner = from_geoarrow(column.flatten(), lines, z)
    owner = np.repeat(np.arange(len(column)), pc.list_value_length(column).fill_null(0).to_numpy())
    owner = owner if inner.owner is None else owner[inner.owner]
    line = owner if inner.line is None else inner.line
    found = _with_nulls(inner.coordinates, owner, line, np.setdiff1d(np.arange(len(column)), owner))
    return found if lines else found._replace(line=None)


def plain_points(wkt: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """WKT strings as GeoArrow points, which need no shapely, if every one is a simple point."""
    import pyarrow as pa
    import pyarrow.compute as pc

    number = r"[-+]?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?"
    point = rf"(?i)^POINT ?Z?M? ?\((?P<x>{number}) (?P<y>{number})(?: {number})*\)$"
    found = pc.extract_regex(wkt, point)
    return None if found.null_count else found.cast(pa.struct(dict.fromkeys("xy", pa.float64())))


def is_geometry(cell: Any, lists: bool = True) -> bool:
    """Whether a cell looks like WKT, WKB (raw or in hex), a shapely object or [[x, y], ...].

    A list does not say which axis comes first, so it counts only in a column that is named.
    """
    if lists and isinstance(cell, str) and _LIST.match(cell):
        return True
    if isinstance(cell, bytes):
        return is_geometry(cell[:21].hex())
    return bool(ENCODED.match(cell)) if isinstance(cell, str) else hasattr(cell, "geom_type")


def to_shapely(cells: Any, name: str, srid: int | None = None) -> np.ndarray:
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
            elif text[0] == "[":
                places = [one.replace(",", " ") for one in re.findall(r"\[([^][]+)\]", text)]
                # A line needs two vertices.
                listed = ", ".join(places * 2 if len(places) == 1 else places)
                wkt[row] = f"LINESTRING ({listed})" if places else "LINESTRING EMPTY"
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
