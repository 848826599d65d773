"""What is peculiar to GeoPackages, shapefiles, FlatGeobuf and GeoJSON."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyogrio

from .....core.errors import InputError
from ...finding.contents import detect_encoding
from ...finding.files import File
from ...request import Request
from ...table import Table
from .layer import UNKNOWN_FORMAT, Layer

_BLOCK_SIZE = 1 << 22  # Characters.
_GEOMETRY = re.compile(r'"geometry"\s*:\s*\{')
_QUOTED = re.compile(r'"coordinates"\s*:[\s\[]*"[-+.\d\s,\[\]"eE]*\]')
_QUOTED_NUMBER = re.compile(r'"\+?([-.\d][^"]*)"')
_MISCASED = re.compile(r'"type"\s*:\s*"(?!Feature")\s*(?i:feature)\s*"')
_BAD_BYTE = re.compile("[\udc80-\udcff]")
_COMMENTS = re.compile(r"\A(?:\s*//.*)+")


class GeoPackage(Layer):
    def stream_options(self, fields: Sequence[str] | None) -> dict[str, Any]:
        return {"datetime_as_string": False}  # Its timestamps alone keep their zones.

    def is_result(self) -> bool:
        metadata = self.info([])["layer_metadata"] or {}
        return metadata.get("DESCRIPTION", "").startswith("geofilament")


class Shapefile(Layer):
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


@dataclass(frozen=True)
class GeoJson(Layer):
    """GDAL would refuse some files, and read others with features silently missing."""

    promised: int = 0  # About as many features with a geometry as it has, and no more.

    def sole_table(self, request: Request, notes: list[str]) -> Table:
        """Listing its one layer would parse the whole file."""
        encoding, _ = detect_encoding(self.file.start(_BLOCK_SIZE), self.encoding)
        faulty, count = not encoding.lower().startswith(("utf-8", "utf8")), 0
        with self.file.text(encoding) as stream:
            while block := stream.read(_BLOCK_SIZE):
                count += len(_GEOMETRY.findall(block))
                faulty = faulty or any(one.search(block) for one in (_QUOTED, _MISCASED, _COMMENTS))
        return replace(self, encoding=encoding, mend=faulty, promised=count).table(request, notes)

    def source(self) -> str | bytes:
        """If need be in UTF-8, with numbers for coordinates and without leading comments."""
        if not self.mend:
            return super().source()
        with self.file.text(self.encoding) as stream:
            text = _MISCASED.sub('"type": "Feature"', _COMMENTS.sub("", stream.read(), 1))
        return _QUOTED.sub(lambda found: _QUOTED_NUMBER.sub(r"\1", found[0]), text).encode()

    def stream_options(self, fields: Sequence[str] | None) -> dict[str, Any]:
        own = {} if fields is None else {"DATE_AS_STRING": True}  # GDAL drops a zone such as EDT.
        return super().stream_options(fields) | own

    def info(self, notes: list[str]) -> dict[str, Any]:
        info = super().info(notes)
        if 0 <= info["features"] < self.promised:
            cure = 'Each feature must have "type": "Feature".'
            some = f"of the {self.promised:,} geometries in {self.file.name}"
            if info["features"] == 0:
                raise InputError(f"None {some} could be read. {cure}")
            notes.append(f"Only {info['features']:,} {some} were read. {cure}")
        return info

    def explain(self, error: Exception) -> InputError:
        name = self.file.name
        if UNKNOWN_FORMAT in str(error):
            return InputError(
                f'{name} is not GeoJSON, which begins like {{"type": "FeatureCollection". '
                "If it is a table of coordinates, save it as CSV."
            )
        if isinstance(error, UnicodeDecodeError) or _is_utf8(self.file):
            return super().explain(error)
        return InputError(
            f"{name} cannot be read, and is not in UTF-8, as GeoJSON should be. "
            "Save it as UTF-8, or name its encoding with `encoding`."
        )


def _is_utf8(file: File) -> bool:
    with file.text("utf-8", "surrogateescape") as stream:
        return not any(map(_BAD_BYTE.search, iter(lambda: stream.read(_BLOCK_SIZE), "")))
