"""Files are written aside and then renamed, so that a run leaves all of its outputs or none."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

# Indexes and statistics that GIS programs keep beside a file, and that are wrong for a new one.
_RASTER_CACHES = (".aux.xml", ".ovr", ".msk")
_SHAPEFILE_CACHES = (".qix", ".sbn", ".sbx", ".qpj")
# SQLite would replay one of these, left by a file that was deleted, into a new file of its name.
_SQLITE_CACHES = ("-wal", "-shm", "-journal")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def parts_of(path: Path) -> tuple[Path, ...]:
    """The other files that may hold the data of the file at `path`."""
    return _beside(path, _SHAPEFILE_PARTS) if path.suffix.lower() == ".shp" else ()


def new_folder(final: Path, cleanup: ExitStack) -> Path:
    """An empty folder for the draft of `final`, which `cleanup` removes.

    It is beside the file, because a rename is atomic only within one file system. It is not made
    by `tempfile.mkdtemp`: on Windows, files that leave such a folder stay closed to other users.
    """
    folder = final.parent / f".geofilament-{os.urandom(8).hex()}.partial"
    folder.mkdir()
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    return folder


def flush(folder: Path) -> None:
    """Put a folder's files on the disk. Network drives report a full disk only now."""
    for file in folder.iterdir():
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())


def move_into_place(draft: Path, final: Path, undo: ExitStack) -> None:
    """Rename `draft` to `final`, and the other files in its folder to match.

    The earlier file goes, with its parts and caches. Closing `undo` brings them back, for as long
    as the draft's folder lasts; call `undo.pop_all()` once every output is in place.
    """
    others = [file for file in draft.parent.iterdir() if file != draft]
    names = [
        final.name + file.name.removeprefix(draft.name)
        if file.name.startswith(draft.name)
        else final.stem + file.name.removeprefix(draft.stem)
        for file in others
    ]
    earlier = draft.parent / "earlier"
    earlier.mkdir()
    if final.exists():
        with suppress(OSError):  # not every file system has modes
            shutil.copymode(final, draft)
        # The main file of a set goes first and comes back last, so that a kill never leaves a
        # mix of old and new parts that opens. A lone file keeps its name throughout.
        _set_aside(final, earlier, undo, keep_name=not parts_of(final))
    else:
        undo.callback(final.unlink, missing_ok=True)
    for file in (*parts_of(final), *_caches_of(final), *map(final.with_name, names)):
        if file.is_file():
            _set_aside(file, earlier, undo, keep_name=False)
    for file, name in zip(others, names):
        os.replace(file, final.with_name(name))
        undo.callback(final.with_name(name).unlink)
    os.replace(draft, final)


def _caches_of(path: Path) -> Iterable[Path]:
    suffix = path.suffix.lower()
    if suffix == ".shp":
        return _beside(path, _SHAPEFILE_CACHES)
    if suffix in (".tif", ".tiff"):
        return [path.with_name(path.name + end) for end in _RASTER_CACHES]
    if suffix in (".gpkg", ".sqlite"):
        return [path.with_name(path.name + end) for end in _SQLITE_CACHES]
    return ()


def _beside(path: Path, suffixes: tuple[str, ...]) -> tuple[Path, ...]:
    return tuple(path.with_suffix(suffix) for suffix in (*suffixes, *map(str.upper, suffixes)))


def _set_aside(file: Path, folder: Path, undo: ExitStack, keep_name: bool) -> None:
    kept = folder / file.name
    if keep_name:
        with suppress(OSError):  # not every file system has hard links
            os.link(file, kept)
    if not kept.exists():
        os.replace(file, kept)
    undo.callback(os.replace, kept, file)
