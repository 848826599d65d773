"""Which files a path, folder, pattern or list stands for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from .files import CLUTTER, File


def is_paths(points: Any) -> bool:
    return bool(_paths(points))


def _paths(points: Any) -> Sequence[Any]:
    """Empty if `points` is anything but a path or a list of them."""
    items = points if isinstance(points, (list, tuple)) else [points]
    return items if all(isinstance(item, (str, os.PathLike)) for item in items) else []


def input_files(points: Any) -> list[Path]:
    """The files that `points` stands for, each once, in a fixed order. Empty if not a path."""
    return [file.path for file, named in data_files(points).items() if named or file.known]


def input_folders(points: Any) -> list[Path]:
    """The folders among `points` that are searched for files, with links followed."""
    return [path.resolve() for path in _expand(_paths(points)) if _is_searched(path)]


def would_read(folder: Path, path: Path) -> bool:
    """Whether a search of the folder would take a file at `path`. Both are resolved paths."""
    if folder not in path.parents:
        return False
    *folders, name = path.relative_to(folder).parts
    return File(path).known and all(map(_is_entered, folders)) and not CLUTTER.match(name)


def folders_set_aside(points: Any) -> list[Path]:
    """The subfolders that a search does not enter for their `_`, though they may hold points."""
    return [
        path
        for folder in input_folders(points)
        for path in sorted(folder.rglob("_*"))
        if path.is_dir()
        and not CLUTTER.match(path.name)
        and all(map(_is_entered, path.relative_to(folder).parts[:-1]))
        and any(file.is_file() and File(file).may_hold_points for file in path.rglob("*"))
    ]


def _is_entered(name: str) -> bool:
    return not (name.startswith("_") or CLUTTER.match(name))


def data_files(points: Any) -> dict[File, bool]:
    """The files, labelled by as much of their paths as tells them apart, and whether named."""
    found: dict[Path, tuple[Path, bool]] = {}
    for top in _expand(_paths(points)):
        try:
            named = not _is_searched(top)
            for path in [top] if named else _in_folder(top):
                found.setdefault(path.resolve(), (path.absolute(), named))
        except OSError as error:
            raise File(top).unreadable(error) from error
    paths = dict(found.values())
    if len({path.name for path in paths}) == len(paths):
        return {File(path): named for path, named in paths.items()}
    levels = zip(*(path.parts for path in paths))
    shared = next(depth for depth, level in enumerate(levels) if len(set(level)) > 1)
    return {File(path, label="/".join(path.parts[shared:])): paths[path] for path in paths}


def _expand(items: Sequence[Any]) -> Iterator[Path]:
    """The files and folders that paths and patterns name."""
    for text in map(os.fspath, items):
        path = Path(os.path.expanduser(text))
        if text and (os.path.isdir(path) or os.path.isfile(path)):
            yield path
        elif text and os.path.exists(path):
            raise InputError(f"{text!r} is a pipe or a device. Save the points to a file first.")
        elif re.match(r"\w\w+://", text):
            raise InputError(f"{text!r} is an address, and only local files are read. Download it.")
        elif matches := _matches(str(path)):
            yield from _expand(matches)
        else:
            raise InputError(f"There is no file or folder {text!r}. Check the path.")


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
        paths = [Path(parent, name) for name in files + databases if not CLUTTER.match(name)]
        found += [path for path in paths if File(path).may_hold_points]
    if not found:
        raise InputError(
            f"The folder {str(folder)!r} holds no GeoPackage, CSV, Parquet or other file of points."
        )
    return sorted(found)
