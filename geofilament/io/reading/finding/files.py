"""A file or a member of an archive: its format and its bytes."""

from __future__ import annotations

import importlib
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from ....core.errors import InputError

#: The kinds of file, named as their adapters in `formats/` are.
TEXT, SHEET, PARQUET, QUAKEML, LAYER = "text", "sheets", "parquet", "quakeml", "gdal"
ARCHIVE = "archive"
_SUFFIXES = {
    TEXT: ".csv .tsv .tab .txt .psv .dat .xy .xyz .prn .plt",
    SHEET: ".xlsx .xlsm .xlsb .xls .ods",
    PARQUET: ".parquet .geoparquet .parq .pq",
    LAYER: ".gpkg .shp .shz .geojson .json .geojsonl .geojsons .fgb .kml .gpx .gml .gdb "
    ".sqlite .mif .quakeml",
    ARCHIVE: ".zip .kmz",  # Not every build of GDAL opens KMZ itself.
}
_KINDS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_QUAKEML_ROOT = re.compile(rb"<([\w.-]+:)?quakeml[\s>]")
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
#: How zipfile and the compressors say that a file is damaged, or has a password.
_DAMAGE = OSError, EOFError, UnicodeDecodeError, RuntimeError, zlib.error, zipfile.BadZipFile
#: What systems and programs leave among data: hidden files, Excel's locks, Spark's folders.
CLUTTER = re.compile(r"\.|~\$|__MACOSX$|_(temporary|delta_log|spark_metadata)$")
#: Suffixes that hold no points: parts of other files, pictures and documents.
_NO_POINTS = (
    ".shx .dbf .prj .cpg .qpj .qix .sbn .sbx .qml .qmd .qgz .qgs .gfs .xsd .csvt .mid .crc .lock "
    ".gpkg-wal .gpkg-shm .png .jpg .jpeg .gif .svg .tif .tiff .ovr .pdf .md .rst .doc .docx .htm "
    ".html .py .r .ipynb .ini .yml .yaml .toml"
)


class OnlyResults(InputError):
    """A file that holds nothing but what an earlier run wrote."""


@dataclass(frozen=True)
class File:
    """A file, or a member of a zip archive."""

    path: Path  # Absolute, so that a worker with another working directory finds it.
    member: str | None = None
    label: str | None = None

    @property
    def name(self) -> str:
        """For messages."""
        name = self.label or self.path.name
        name = f"{name}/{self.member}" if self.member else name
        return name if name.isprintable() else repr(name)

    @property
    def suffix(self) -> str:
        """Of the format: ".csv" for both a.csv and a.CSV.gz."""
        name = PurePosixPath(self.base.lower())
        return PurePosixPath(name.stem).suffix if name.suffix in _COMPRESSORS else name.suffix

    @property
    def compressed(self) -> bool:
        return PurePosixPath(self.base).suffix.lower() in _COMPRESSORS

    @property
    def is_empty(self) -> bool:
        return not self.member and self.path.is_file() and not self.path.stat().st_size

    @property
    def base(self) -> str:
        """Its own name, without folders."""
        return PurePosixPath(self.member).name if self.member else self.path.name

    @property
    def known(self) -> bool:
        """Whether its suffix is that of a format that is read."""
        return self.suffix in _KINDS or (self.suffix == ".xml" and b"quakeml" in self.start(2000))

    @property
    def may_hold_points(self) -> bool:
        marker = self.base.startswith("_") and not self.suffix  # Such as Spark's _SUCCESS.
        return not marker and self.suffix not in _NO_POINTS.split()

    def start(self, size: int) -> bytes:
        """The first bytes, uncompressed; none of a folder or of a file that cannot be read."""
        try:
            with self.open() as stream:
                return stream.read(size)
        except (InputError, KeyError):
            return b""

    @property
    def kind(self) -> str:
        kind = self._by_suffix_and_start()
        # QuakeML is told by its root, since the suffixes .xml and .qml have other uses too.
        start = self.start(2000).lstrip(b"\xef\xbb\xbf \t\r\n") if kind in (LAYER, TEXT) else b""
        return QUAKEML if start.startswith(b"<") and _QUAKEML_ROOT.search(start) else kind

    def _by_suffix_and_start(self) -> str:
        kind = _KINDS.get(self.suffix)
        if self.path.is_dir() or kind in (LAYER, PARQUET, ARCHIVE) or self.member:
            return kind or LAYER
        with self.open() as stream:
            start = stream.read(64)
        if start.startswith(b"PAR1"):
            return PARQUET
        if self.suffix == ".tab" and start.lower().startswith(b"!table"):
            return LAYER  # MapInfo
        if kind == SHEET and not start.startswith((b"PK", b"\xd0\xcf", b"<")):
            return TEXT  # Web exports often call tab-separated text .xls.
        structured = start.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"{", b"<", b"SQLite"))
        binary = b"\0" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff"))
        return kind or (LAYER if structured or binary else TEXT)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, uncompressed. Failures to read them are raised as InputError."""
        import lzma

        try:
            with ExitStack() as stack:
                if self.member:
                    archive = stack.enter_context(zipfile.ZipFile(self.path))
                    if archive.getinfo(self.member).flag_bits & 1:
                        raise InputError(f"{self.name} has a password. Unzip it first.")
                    stream = stack.enter_context(archive.open(self.member))
                else:
                    stream = stack.enter_context(self.path.open("rb"))
                if module := _COMPRESSORS.get(PurePosixPath(self.base).suffix.lower()):
                    stream = stack.enter_context(importlib.import_module(module).open(stream))
                yield stream
        except (*_DAMAGE, lzma.LZMAError) as error:
            raise self.unreadable(error) from error

    @contextmanager
    def text(self, encoding: str | None, errors: str = "replace") -> Iterator[IO[str]]:
        with self.open() as raw:
            yield io.TextIOWrapper(raw, encoding, errors)

    def unreadable(self, error: object) -> InputError:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:200].rstrip(".")
        return InputError(
            f"{self.name} cannot be read ({cause}). Check that the file is whole, that you may "
            "read it, and that its suffix is that of its format."
        )

    def sidecar_text(self, suffix: str) -> str | None:
        """The text of the file of the same name with another suffix, if there is one."""
        sidecar = self.path.with_suffix(suffix)
        # Beside a shapefile of the same name, it describes the shapefile.
        if self.member or not sidecar.is_file() or self.path.with_suffix(".shp").exists():
            return None
        with File(sidecar).text("utf-8-sig") as stream:
            return stream.read().strip() or None

    def members(self) -> list[File]:
        """The files in this archive that may hold points."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                paths = sorted(
                    PurePosixPath(name) for name in archive.namelist() if name[-1:] not in ("", "/")
                )
        except _DAMAGE as error:
            raise self.unreadable(error) from error
        found: dict[File, None] = {}
        for path in paths:
            path = next((up for up in path.parents if up.suffix.lower() == ".gdb"), path)
            member = File(self.path, str(path), self.label)
            if not any(map(CLUTTER.match, path.parts)) and member.may_hold_points:
                found[member] = None
        return list(found)
