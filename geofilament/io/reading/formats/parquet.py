"""Parquet and GeoParquet, in parts of whole row groups."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from ....core.errors import InputError
from ..decoding import geometry
from ..decoding.arrays import as_numpy
from ..decoding.layout import Cells, Layout
from ..finding.files import File
from ..request import LON_LAT, Request
from ..table import BATCH_ROWS, SAMPLE_ROWS, Declared, Row, Table, own_columns

#: Rows in a part, at least: about a second of a worker's time, against a millisecond to send it.
PART_ROWS = 1 << 22
#: Bytes read ahead. Without a buffer Arrow loads whole column chunks, which can be gigabytes.
BUFFER_SIZE = 1 << 20


def tables(file: File, request: Request) -> list[Table]:
    request.refuse("layer", because=f"{file.name} is a single table")
    with _opened(file) as parquet:
        headings = parquet.schema_arrow.names
        groups = _parts([parquet.metadata.row_group(i) for i in range(parquet.num_row_groups)])
        found = _geometry_column(parquet, request, file)
    parts = [partial(_cells, file, group, first) for first, group in groups]
    if found is None:
        return [Table(file.name, headings, parts, rows=_rows(file))]

    def sample(index: int) -> Any:
        with _opened(file) as parquet:
            batches = parquet.iter_batches(SAMPLE_ROWS, columns=[headings[index]])
            return next((as_numpy(batch.column(0)) for batch in batches), [])

    column, crs, encoding = found
    index, lines = headings.index(column), "linestring" in encoding
    if encoding == "wkb":
        lines = geometry.are_lines(geometry.to_shapely(sample(index), file.name), file.name)
    return [Table(file.name, headings, parts, geometry=Declared(index, sample, lines), crs=crs)]


def _rows(file: File) -> Iterator[Row]:
    with _opened(file) as parquet:
        for batch in parquet.iter_batches(SAMPLE_ROWS):
            yield from zip(*map(as_numpy, batch.columns))


def _cells(file: File, groups: range, first: int, layout: Layout) -> Iterator[Cells]:
    """`first` rows are in the groups before these."""
    fields = [layout.headings[index] for index in layout.used]
    with _opened(file) as parquet:
        for batch in parquet.iter_batches(
            BATCH_ROWS, list(groups), None if layout.whole else fields
        ):
            columns = dict(zip(layout.used, map(batch.column, fields)))
            yield Cells(columns, first, own_columns(batch, layout))
            first += len(batch)


def declared_geometry(
    metadata: Mapping[bytes, bytes], headings: Sequence[str], request: Request, name: str
) -> tuple[str, Any, str] | None:
    """The name, CRS and encoding of the geometry column to use, by GeoParquet's metadata."""
    if b"geo" not in metadata or request.y is not None:
        return None
    try:
        geo = json.loads(metadata[b"geo"])
        column = request.x or geo["primary_column"]
        stated = geo["columns"].get(column)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{name} cannot be read: its GeoParquet metadata is not valid.") from error
    if stated is None or column not in headings:
        return None
    encoding = stated.get("encoding", "WKB").lower()
    if "polygon" in encoding:
        raise geometry.not_points(name, stated["encoding"])
    crs = stated.get("crs", LON_LAT)  # Absent means lon/lat, null means unknown.
    # As text it is parsed once for a whole folder.
    return column, json.dumps(crs) if isinstance(crs, dict) else crs, encoding


def _geometry_column(
    parquet: ParquetFile, request: Request, file: File
) -> tuple[str, Any, str] | None:
    metadata = parquet.metadata.metadata or {}
    declared = declared_geometry(metadata, parquet.schema_arrow.names, request, file.name)
    if declared or request.y is not None:
        return declared
    # Parquet's own geometry types, which need no GeoParquet metadata.
    for index in range(len(parquet.schema)):
        column = parquet.schema.column(index)
        found = re.match(r"Geo(?:metry|graphy)\(", str(column.logical_type))
        if found and request.x in (None, column.name):
            crs = json.loads(column.logical_type.to_json()).get("crs") or LON_LAT
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = metadata.get(crs[9:].encode(), b"?").decode()
            crs = re.sub("^srid:", "EPSG:", crs) if isinstance(crs, str) else crs
            return column.name, crs, "wkb"
    return None


def _parts(groups: list[Any]) -> list[tuple[int, range]]:
    """Runs of row groups, each with the number of its first row."""
    parts, start, first, rows = [], 0, 0, 0
    for index, group in enumerate(groups, 1):
        rows += group.num_rows
        if rows - first >= PART_ROWS or index == len(groups):
            parts.append((first, range(start, index)))
            start, first = index, rows
    return parts


@contextmanager
def _opened(file: File) -> Iterator[ParquetFile]:
    if file.member or file.compressed:
        raise InputError(f"{file.name} is a Parquet file in an archive. Unpack it first.")
    try:
        with (
            pa.OSFile(str(file.path)) as stream,
            ParquetFile(stream, buffer_size=BUFFER_SIZE, pre_buffer=False) as parquet,
        ):
            yield parquet
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise file.unreadable(error) from error
