"""Parquet and GeoParquet, in parts of whole row groups."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.points.source import Batch, PointSource
from . import columns, geometry
from .files import File
from .layout import BATCH_ROWS, Column, Layout, weight_column
from .request import LON_LAT, Request

if TYPE_CHECKING:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

#: Rows in a part, at least: about a second of a worker's time, against a millisecond to send it.
PART_ROWS = 1 << 22
#: Bytes read ahead. Without a buffer Arrow loads whole column chunks, which can be gigabytes.
BUFFER_SIZE = 1 << 20


def open_parquet(file: File, request: Request) -> PointSource:
    request.refuse("layer", because=f"{file.name} is a single table")
    with _opened(file) as parquet:
        headings = parquet.schema_arrow.names
        groups = _parts([parquet.metadata.row_group(i) for i in range(parquet.num_row_groups)])
        found = _geometry_column(parquet, request, file)
        reader: Layout | Shapes
        if found is None:
            sample = _sample(parquet, headings)
            rows = list(zip(*(_cells(column).tolist() for column in sample.columns)))
            reader = columns.choose(headings, rows, request, file.name)
            fields = [headings[index] for index in reader.used]
            crs, notes = reader.crs, reader.notes
        else:
            fields, weight = [found[0]], None
            if request.weight is not None:
                fields.append(headings[columns.find(request.weight, headings, file.name, "weight")])
                cells = _cells(_sample(parquet, fields[1:]).column(0))
                weight = weight_column(fields[1], cells, request.decimal)
            reader = Shapes(file.name, weight)
            crs, notes = request.settle_crs(found[1], file.name)
    parts = [ParquetPart(file, group, first, fields, reader) for first, group in groups]
    return PointSource(crs, parts, notes)


@dataclass(frozen=True)
class Shapes:
    """Reads a geometry column and, after it, any weight column."""

    name: str
    weight: Column | None

    def read(self, arrays: list[pa.Array], first: int) -> Batch:
        import pyarrow as pa

        shapes = getattr(arrays[0], "storage", arrays[0])
        if pa.types.is_nested(shapes.type):
            vertices = geometry.from_geoarrow(shapes)
        else:
            vertices = geometry.from_wkb(shapes, self.name).only_points(self.name)
        weight = self.weight.values(_cells(arrays[1]), self.name, first) if self.weight else None
        return vertices.batch(weight)


@dataclass(frozen=True)
class ParquetPart:
    file: File
    groups: range
    first: int  # Rows in the groups before these.
    fields: list[str]
    reader: Layout | Shapes

    def __call__(self) -> Iterator[Batch]:
        first = self.first
        with _opened(self.file) as parquet:
            for batch in parquet.iter_batches(BATCH_ROWS, list(self.groups), self.fields):
                arrays = [batch.column(field) for field in self.fields]
                if isinstance(self.reader, Shapes):
                    yield self.reader.read(arrays, first)
                else:
                    cells = dict(zip(self.reader.used, map(_cells, arrays)))
                    yield self.reader.from_arrays(cells, first)
                first += len(batch)


def _geometry_column(parquet: ParquetFile, request: Request, file: File) -> tuple[str, Any] | None:
    """The name and CRS of the geometry column to use, if the file declares one."""
    if request.y is not None:
        return None
    metadata = parquet.metadata.metadata or {}
    if b"geo" in metadata:
        try:
            geo = json.loads(metadata[b"geo"])
            name = request.x or geo["primary_column"]
            stated = geo["columns"].get(name)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise file.unreadable("its GeoParquet metadata is not valid") from error
        if stated is not None and name in parquet.schema_arrow.names:
            if stated.get("encoding", "WKB").lower() not in ("wkb", "point", "multipoint"):
                raise geometry.not_points(file.name, stated["encoding"])
            crs = stated.get("crs", LON_LAT)  # Absent means lon/lat, null means unknown.
            # As text it is parsed once for a whole folder.
            return name, json.dumps(crs) if isinstance(crs, dict) else crs
    # Parquet's own geometry types, which need no GeoParquet metadata.
    for index in range(len(parquet.schema)):
        column = parquet.schema.column(index)
        found = re.match(r"Geo(?:metry|graphy)\(", str(column.logical_type))
        if found and request.x in (None, column.name):
            crs = json.loads(column.logical_type.to_json()).get("crs") or LON_LAT
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = metadata.get(crs[9:].encode(), b"?").decode()
            return column.name, re.sub("^srid:", "EPSG:", crs) if isinstance(crs, str) else crs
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


def _sample(parquet: ParquetFile, fields: list[str]) -> pa.RecordBatch:
    import pyarrow as pa

    empty = pa.record_batch([pa.nulls(0)] * len(fields), names=fields)
    return next(parquet.iter_batches(columns.SAMPLE_ROWS, columns=fields), empty)


def _cells(column: pa.Array) -> Any:
    import pyarrow as pa

    column = getattr(column, "storage", column)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    elif pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
        # Never coordinates. This keeps a date from passing as its count of nanoseconds.
        column = pa.repeat(str(column.type), len(column))
    return column.to_numpy(zero_copy_only=False)


@contextmanager
def _opened(file: File) -> Iterator[ParquetFile]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    if file.member or file.compressed:
        raise InputError(f"{file.name} is a Parquet file in an archive. Unpack it first.")
    try:
        with (
            pa.OSFile(str(file.path)) as stream,
            ParquetFile(stream, buffer_size=BUFFER_SIZE, pre_buffer=False) as parquet,
        ):
            yield parquet
    except (pa.ArrowException, OSError) as error:
        raise file.unreadable(error) from error
