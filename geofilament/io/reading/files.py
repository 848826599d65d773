"""Which files a path, folder, pattern, archive or list stands for, and how to open them."""

from __future__ import annotations

import glob
import importlib
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...core.errors import InputError

TEXT, SHEET, PARQUET, LAYER, ARCHIVE = "text", "sheet", "parquet", "layer", "archive"
_SUFFIXES = {
    TEXT: ".csv .tsv .tab .txt .psv .dat .xy .xyz .prn .plt",
    SHEET: ".xlsx .xlsm .xlsb .xls .ods",
    PARQUET: ".parquet .geoparquet .parq .pq",
    LAYER: ".gpkg .shp .shz .geojson .json .geojsonl .geojsons .fgb .kml .gpx .gml .gdb "
    ".sqlite .mif .quakeml",
    ARCHIVE: ".zip .kmz",  # Not every build of GDAL opens KMZ itself.
}
_KINDS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
#: What systems and programs leave among data: hidden files, Excel's locks, Spark's folders.
_CLUTTER = re.compile(r"\.|~\$|__MACOSX$|_(temporary|delta_log|spark_metadata)$")
#: Suffixes that hold no points: parts of other files, pictures and documents.
_NO_POINTS = (
    ".shx .dbf .prj .cpg .qpj .qix .sbn .sbx .qml .qmd .qgz .qgs .gfs .xsd .csvt .mid .crc .lock "
    ".gpkg-wal .gpkg-shm .png .jpg .jpeg .gif .svg .tif .tiff .ovr .pdf .md .rst .doc .docx .htm "
    ".html .py .r .ipynb .ini .yml .yaml .toml"
)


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

    def start(self, size: int) -> bytes:
        """The first bytes, uncompressed; none of a folder or of a file that cannot be read."""
        try:
            with self.open() as stream:
                return stream.read(size)
        except (InputError, KeyError):
            return b""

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
            with ExitStack() as stack:
                if self.member:
                    archive = stack.enter_context(zipfile.ZipFile(self.path))
                    if archive.getinfo(self.member).flag_bits & 1:
                        raise InputError(f"{self.name} has a password. Unzip it first.")
                    stream = stack.enter_context(archive.open(self.member))
                else:
                    stream = stack.enter_context(self.path.open("rb"))
                if self.compressed:
                    module = _COMPRESSORS[PurePosixPath(self.base).suffix.lower()]
                    stream = stack.enter_context(importlib.import_module(module).open(stream))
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
        """The files in this archive that may hold points."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                paths = sorted(
                    PurePosixPath(name) for name in archive.namelist() if name[-1] != "/"
                )
        except (OSError, zipfile.BadZipFile) as error:
            raise self.unreadable(error) from error
        found: dict[File, None] = {}
        for path in paths:
            path = next((up for up in path.parents if up.suffix.lower() == ".gdb"), path)
            member = File(self.path, str(path), self.label)
            if not any(map(_CLUTTER.match, path.parts)) and _may_hold_points(member):
                found[member] = None
        return list(found)


def is_paths(points: Any) -> bool:
    if isinstance(points, (list, tuple)):
        return bool(points) and all(isinstance(item, (str, os.PathLike)) for item in points)
    return isinstance(points, (str, os.PathLike))


def input_files(points: Any) -> list[Path]:
    """The files that `points` stands for, each once, in a fixed order. Empty if not a path."""
    return [path for path, named in _found(points).items() if named or File(path).known]


def _found(points: Any) -> dict[Path, bool]:
    """Also those in folders whose format is not read. True for a file that is itself named."""
    if not is_paths(points):
        return {}
    found: dict[Path, tuple[Path, bool]] = {}
    for item in points if isinstance(points, (list, tuple)) else [points]:
        try:
            for path, named in _expand(os.fspath(item)):
                found.setdefault(path.resolve(), (path.absolute(), named))
        except OSError as error:
            raise File(Path(item)).unreadable(error) from error
    return dict(found.values())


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
    *folders, name = path.relative_to(folder).parts
    return File(path).known and all(map(_is_entered, folders)) and not _CLUTTER.match(name)


def folders_set_aside(points: Any) -> list[Path]:
    """The subfolders that a search does not enter for their `_`, though they may hold points."""
    return [
        path
        for folder in input_folders(points)
        for path in sorted(folder.rglob("_*"))
        if path.is_dir()
        and not _CLUTTER.match(path.name)
        and all(map(_is_entered, path.relative_to(folder).parts[:-1]))
        and any(file.is_file() and _may_hold_points(File(file)) for file in path.rglob("*"))
    ]


def _is_entered(name: str) -> bool:
    return not (name.startswith("_") or _CLUTTER.match(name))


def data_files(points: Any) -> dict[File, bool]:
    """The files, labelled by as much of their paths as tells them apart, and whether named."""
    paths = _found(points)
    if len({path.name for path in paths}) == len(paths):
        return {File(path): named for path, named in paths.items()}
    levels = zip(*(path.parts for path in paths))
    shared = next(depth for depth, level in enumerate(levels) if len(set(level)) > 1)
    return {File(path, label="/".join(path.parts[shared:])): paths[path] for path in paths}


def _expand(text: str) -> list[tuple[Path, bool]]:
    path = Path(os.path.expanduser(text))
    if text and os.path.exists(path):
        if _is_searched(path):
            return [(found, False) for found in _in_folder(path)]
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{text!r} is a pipe or a device. Save the points to a file first.")
        return [(path, True)]
    if re.match(r"\w\w+://", text):
        raise InputError(f"{text!r} is an address, and only local files are read. Download it.")
    matches = _matches(str(path))
    if not matches:
        raise InputError(f"There is no file or folder {text!r}. Check the path.")
    return [found for match in matches for found in _expand(match)]


def _matches(text: str) -> list[str]:
    """The shells of Windows leave patterns to the program."""
    if not re.search(r"[*?]", text):
        return []
    # Brackets are more often part of a name than a set of characters.
    literal = glob.glob(text.replace("[", "[[]"), recursive=True)
    return sorted(literal or glob.glob(text, recursive=True))


def _is_searched(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() != ".gdb"


def _in_folder(folder: Path) -> list[Path]:
    """The data files in a folder and below it, as partitioned Parquet has them."""

    def stop(error: OSError) -> None:
        raise error

    found = []
    for parent, folders, files in os.walk(folder, onerror=stop):
        databases = [name for name in folders if name.lower().endswith(".gdb")]
        folders[:] = [name for name in folders if _is_entered(name) and name not in databases]
        paths = [Path(parent, name) for name in files + databases if not _CLUTTER.match(name)]
        found += [path for path in paths if _may_hold_points(File(path))]
    if not found:
        raise InputError(
            f"The folder {str(folder)!r} holds no GeoPackage, CSV, Parquet or other file of points."
        )
    return sorted(found)


def _may_hold_points(file: File) -> bool:
    marker = file.base.startswith("_") and not file.suffix  # Such as Spark's _SUCCESS.
    return not marker and file.suffix not in _NO_POINTS.split()
