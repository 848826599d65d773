"""Where a result may go, checked before the work starts and again just before it is put there."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from ...core.errors import GeofilamentError, OptionError, OutputError
from ...core.output.places import Place, check_writable, folded, real
from ...core.output.staging import parts_of
from ..reading.finding.search import would_read
from . import geopackage

PAGES = (".html", ".htm")


@dataclass(frozen=True)
class Target:
    """One output file. `layers` is given for a GeoPackage, whose other layers stay."""

    path: Path
    layers: tuple[str, ...] = ()

    def is_shared(self) -> bool:
        """Whether this is a GeoPackage that is already there, and is to be written into."""
        return bool(self.layers) and self.path.is_file() and geopackage.is_database(self.path)


@dataclass(frozen=True)
class Inputs:
    """The files that the points came from, and the layers that were named. Never replaced."""

    files: tuple[Path, ...] = ()
    layers: tuple[str, ...] = ()
    folders: tuple[Path, ...] = ()
    """Those that were searched for the files."""
    patterns: tuple[Path, ...] = ()
    """Absolute paths with wildcards that stood for files."""
    maps: tuple[Path, ...] = ()
    """The files of given lines, which are not even added to."""


def output_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """The file that `path` stands for, if its suffix is one of those allowed."""
    if not isinstance(path, (str, os.PathLike)) or "\0" in str(path):
        raise OptionError(f"An output must be the path of a file, not {path!r}.")
    found = Path(os.path.expanduser(path))
    if found.suffix.lower() not in suffixes:
        raise OutputError(
            f"Cannot tell what format to write from the name '{path}'. "
            f"End it with one of {', '.join(suffixes)}."
        )
    return found


def check(targets: Sequence[Target], overwrite: bool, inputs: Inputs) -> None:
    """Raise OutputError unless every target can be written without losing anything."""
    for index, target in enumerate(targets):
        with blaming(target.path):
            if any(Place(target.path).overlaps(Place(other.path)) for other in targets[:index]):
                raise OutputError(f"Two outputs go to '{target.path}'. Give each its own name.")
            if any(Place(target.path).overlaps(Place(file)) for file in inputs.maps):
                raise OutputError(
                    f"'{target.path}' holds the given lines, and is never written to. Give "
                    "another name."
                )
            check_writable(target.path, in_place=bool(target.layers))
            _check_not_read_back(target, inputs)
            for path in filter(Path.exists, (target.path, *parts_of(real(target.path)))):
                if target.is_shared():
                    _check_layers(target, overwrite, inputs)
                else:
                    _check_file(path, overwrite, inputs)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn a failure of the disk or of SQLite into an OutputError that names the output."""
    try:
        yield
    except GeofilamentError:
        raise
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or str(error)
        if "is locked" in reason:
            reason = "another program has it locked. Save or discard its edits there, or close it"
        raise OutputError(f"Cannot write '{path}': {' '.join(reason.split())}.") from error


def _check_not_read_back(target: Target, inputs: Inputs) -> None:
    """Refuse a file that the next run on the same folder or pattern would take for points."""
    if target.path.exists() and _is_input(target.path, inputs):
        return  # _check_file and _check_layers judge that
    places = real(target.path), real(target.path.parent) / target.path.name
    for pattern in inputs.patterns:
        held = (file for file in inputs.files if _matches(real(pattern).parts, real(file).parts))
        if any(_matches(real(pattern).parts, place.parts) for place in places) and not (
            _is_passed_over(target, held)
        ):
            raise OutputError(
                f"'{target.path}' matches the input pattern '{pattern}', and would be read as "
                "input next time. Give another name or folder."
            )
    for folder in inputs.folders:
        if not any(would_read(folder, place) for place in places):
            continue
        held = (file for file in inputs.files if real(file.parent).is_relative_to(folder))
        if not _is_passed_over(target, held):
            raise OutputError(
                f"'{target.path}' is in the input folder '{folder}', and would be read as input "
                "next time. Write it outside that folder."
            )


def _is_passed_over(target: Target, neighbours: Iterable[Path]) -> bool:
    """Among GeoPackages, one of results is known by its layers and passed over."""
    return bool(target.layers) and any(file.suffix.lower() == ".gpkg" for file in neighbours)


def _matches(pattern: tuple[str, ...], parts: tuple[str, ...]) -> bool:
    """Whether `glob` would find a path. Both are split into folders and name."""
    if not pattern or not parts:
        return not pattern and not parts
    if pattern[0] == "**":
        return len(pattern) == 1 or _matches(pattern[1:], parts) or _matches(pattern, parts[1:])
    return fnmatch(parts[0], pattern[0]) and _matches(pattern[1:], parts[1:])


def _check_file(path: Path, overwrite: bool, inputs: Inputs) -> None:
    if _is_input(path, inputs):
        raise OutputError(f"'{path}' is the input, and is never replaced. Give another name.")
    if not overwrite:
        raise OutputError(f"'{path}' exists. Use `overwrite` to replace it, or give another name.")


def _check_layers(target: Target, overwrite: bool, inputs: Inputs) -> None:
    wanted = {folded(name) for name in target.layers}
    taken = [t for t in geopackage.tables(target.path) if folded(t.name) in wanted]
    cure = "give another name with `layer`"
    for table in taken:
        if not table.is_layer:
            raise OutputError(
                f"'{table.name}' in '{target.path}' is not a vector layer, and is never replaced: "
                f"{cure}."
            )
        named = folded(table.name) in map(folded, inputs.layers)
        if _is_input(target.path, inputs) and (named or not table.is_ours):
            raise OutputError(
                f"The layer '{table.name}' in '{target.path}' is part of the input, and is never "
                f"replaced: {cure}."
            )
    if taken and not overwrite:
        names = ", ".join(f"'{table.name}'" for table in taken)
        layers, them = ("layers", "them") if len(taken) > 1 else ("layer", "it")
        raise OutputError(
            f"'{target.path}' already has the {layers} {names}. Use `overwrite` to replace "
            f"{them}, or {cure}."
        )


def _is_input(path: Path, inputs: Inputs) -> bool:
    return any(Place(path).overlaps(Place(file)) for file in inputs.files)
