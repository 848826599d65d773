"""What is peculiar to GeoPackages, shapefiles and FlatGeobuf."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyogrio

from .....core.errors import InputError
from ...finding.files import File
from ...request import Request
from ...table import Table
from .layer import Layer


class GeoPackage(Layer):
    suffixes = (".gpkg",)

    def stream_options(self, fields: Sequence[str] | None) -> dict[str, Any]:
        return {"datetime_as_string": False}  # Its timestamps alone keep their zones.

    def is_result(self) -> bool:
        metadata = self.info([])["layer_metadata"] or {}
        return metadata.get("DESCRIPTION", "").startswith("geofilament")


class Shapefile(Layer):
    suffixes = (".shp", ".shz")
    takes_encoding = True

    def table(self, request: Request, notes: Sequence[str], lines: bool | None = None) -> Table:
        if self.file.suffix == ".shp" and not self.file.member:
            _check_lengths(self.file)
        table = super().table(request, notes, lines)
        if table.crs or request.crs:
            return table
        note = (
            f"{self.file.name} has no CRS, as its .prj file is missing or unreadable. "
            "Put that beside it, or give `crs`."
        )
        return replace(table, notes=[*table.notes, note])


def _check_lengths(shapefile: File) -> None:
    """GDAL's stream ends without a word where one of a shapefile's files is cut short."""
    for suffix in (".shp", ".dbf", ".SHP", ".DBF"):
        file = File(shapefile.path.with_suffix(suffix))
        if not file.path.is_file():
            continue
        with file.open() as stream:
            start = stream.read(32).ljust(32, b"\0")
        records, header, record = struct.unpack_from("<IHH", start, 4)
        length = 2 * struct.unpack_from(">I", start, 24)[0]
        if file.path.stat().st_size < (
            length if file.suffix == ".shp" else header + records * record
        ):
            raise file.unreadable("it is shorter than its header says")


class FlatGeobuf(Layer):
    suffixes = (".fgb",)

    def table(self, request: Request, notes: Sequence[str], lines: bool | None = None) -> Table:
        table = super().table(request, notes, lines)
        ordered = request.time or (table.geometry and table.geometry.lines)
        if request.track and not ordered and _is_indexed(self.info([])):
            raise InputError(
                f"{self.file.name} has a spatial index, which has sorted its rows by place, so "
                "their order is not that of the fixes. Give `time` as well."
            )
        return table

    def stream(self, fields: Sequence[str] | None = (), rows: int | None = None) -> Iterator[Any]:
        info = self.info([])
        if not _is_indexed(info):  # With an index, it has no null geometry.
            # The driver's own stream is corrupt after a null geometry. GDAL's general one is not.
            pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": True})
        left = info["features"]
        for batch in super().stream(fields, rows):
            yield batch
            left -= len(batch)
        if left > 0:
            raise self.file.unreadable("it is shorter than its header says")


def _is_indexed(info: dict[str, Any]) -> bool:
    return info["capabilities"]["fast_spatial_filter"]
