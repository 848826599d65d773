"""Which files a path, folder, pattern, archive or list stands for, and how to open them."""

from __future__ import annotations

import glob
import importlib
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...core.errors import InputError
from .names import listed

TEXT, SHEET, PARQUET, LAYER, ARCHIVE = "text", "sheet", "parquet", "layer", "archive"
_SUFFIXES = {
    TEXT: ".csv .tsv .tab .txt .psv .dat .xy .xyz .prn",
    SHEET: ".xlsx .xlsm .xlsb .xls .ods",
    PARQUET: ".parquet .geoparquet .parq .pq",
    LAYER: ".gpkg .shp .shz .geojson .json .geojsonl .geojsons .fgb .kml .gpx .gml .gdb "
    ".sqlite .mif",
    ARCHIVE: ".zip .kmz",  # Not every build of GDAL opens KMZ itself.
}
_KINDS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
#: What comes with data without being data: hidden files, Spark's markers, Excel's locks, notes.
_CLUTTER = re.compile(r"[._]|~\$|(readme|licen[cs]e|citation|metadata)\b", re.IGNORECASE)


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
        name = PurePosixPath((self.member or self.path.name).lower())
        return PurePosixPath(name.stem).suffix if name.suffix in _COMPRESSORS else name.suffix

    @property
    def compressed(self) -> bool:
        return self.path.suffix.lower() in _COMPRESSORS

    @property
    def is_empty(self) -> bool:
        return self.path.is_file() and not self.path.stat().st_size

    @property
    def kind(self) -> str:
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
            if self.member:
                with zipfile.ZipFile(self.path) as archive:
                    if archive.getinfo(self.member).flag_bits & 1:
                        raise InputError(f"{self.name} has a password. Unzip it first.")
                    with archive.open(self.member) as stream:
                        yield stream
            else:
                module = importlib.import_module(_COMPRESSORS.get(self.path.suffix.lower(), "io"))
                with module.open(self.path, "rb") as stream:
                    yield stream
        except (
            OSError,
            EOFError,
            NotImplementedError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
        ) as error:
            raise self.unreadable(error) from error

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
        with File(sidecar).open() as stream:
            return stream.read().decode("utf-8-sig", "replace").strip() or None

    def members(self) -> list[File]:
        """The data files in this archive."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                paths = sorted(PurePosixPath(name) for name in archive.namelist())
        except (OSError, zipfile.BadZipFile) as error:
            raise self.unreadable(error) from error
        found: dict[File, None] = {}
        for path in paths:
            path = next((up for up in path.parents if up.suffix.lower() == ".gdb"), path)
            member = File(self.path, str(path), self.label)
            if not any(map(_CLUTTER.match, path.parts)) and member.suffix in _KINDS:
                found[member] = None
        return [member for member in found if member.kind != ARCHIVE]


def is_paths(points: Any) -> bool:
    if isinstance(points, (list, tuple)):
        return bool(points) and all(isinstance(item, (str, os.PathLike)) for item in points)
    return isinstance(points, (str, os.PathLike))


def input_files(points: Any) -> list[Path]:
    """The files that `points` stands for, each once, in a fixed order. Empty if not a path."""
    if not is_paths(points):
        return []
    given = points if isinstance(points, (list, tuple)) else [points]
    found: dict[Path, Path] = {}
    for item in given:
        try:
            for path in _expand(os.fspath(item)):
                found.setdefault(path.resolve(), path.absolute())
        except OSError as error:
            raise File(Path(item)).unreadable(error) from error
    return list(found.values())


def input_folders(points: Any) -> list[Path]:
    """The folders among `points` that are searched for files, with links followed."""
    if not is_paths(points):
        return []
    found: list[str] = []
    for item in points if isinstance(points, (list, tuple)) else [points]:
        text = os.path.expanduser(item)
        found += [text] if os.path.exists(text) else _matches(text)
    return [path.resolve() for path in map(Path, found) if _is_searched(path)]


def would_read(folder: Path, path: Path) -> bool:
    """Whether a search of the folder would take a file at `path`. Both are resolved paths."""
    if folder not in path.parents:
        return False
    if any(name[0] in "._" for name in path.parent.relative_to(folder).parts):
        return False
    return not _CLUTTER.match(path.name) and File(path).suffix in _KINDS


def data_files(points: Any) -> list[File]:
    """The same, labelled by as much of their paths as tells them apart."""
    paths = input_files(points)
    if len({path.name for path in paths}) == len(paths):
        return [File(path) for path in paths]
    levels = zip(*(path.parts for path in paths))
    shared = next(depth for depth, level in enumerate(levels) if len(set(level)) > 1)
    return [File(path, label="/".join(path.parts[shared:])) for path in paths]


def _expand(text: str) -> list[Path]:
    path = Path(os.path.expanduser(text))
    if text and os.path.exists(path):
        if _is_searched(path):
            return _in_folder(path)
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{text!r} is a pipe or a device. Save the points to a file first.")
        return [path]
    if re.match(r"\w\w+://", text):
        raise InputError(f"{text!r} is an address, and only local files are read. Download it.")
    matches = _matches(str(path))
    if not matches:
        raise InputError(f"There is no file or folder {text!r}. Check the path.")
    return [found for match in matches for found in _expand(match)]


def _matches(text: str) -> list[str]:
    """The shells of Windows leave patterns to the program."""
    return sorted(glob.glob(text, recursive=True)) if re.search(r"[*?]", text) else []


def _is_searched(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() != ".gdb"


def _in_folder(folder: Path) -> list[Path]:
    """The data files in a folder and below it, as partitioned Parquet has them."""

    def stop(error: OSError) -> None:
        raise error

    found = []
    for parent, folders, files in os.walk(folder, onerror=stop):
        databases = [name for name in folders if name.lower().endswith(".gdb")]
        folders[:] = [name for name in folders if name[0] not in "._" and name not in databases]
        paths = [Path(parent, name) for name in files + databases if not _CLUTTER.match(name)]
        found += [path for path in paths if File(path).suffix in _KINDS]
    suffixes = sorted({File(path).suffix for path in found})
    if not suffixes:
        raise InputError(
            f"The folder {str(folder)!r} holds no GeoPackage, CSV, Parquet or other file of points."
        )
    if len(suffixes) > 1:
        # They are often the same points saved twice, or points beside the results of a run.
        raise InputError(
            f"The folder {str(folder)!r} holds files of several formats ({listed(suffixes)}). "
            f"Name the files, or give a pattern such as {str(folder / '*') + suffixes[0]!r}."
        )
    return sorted(found)
