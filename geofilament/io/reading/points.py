"""The one way in: anything that holds points, as a PointSource."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from ...core.errors import InputError, OptionError
from ...core.points.source import Batch, Part, PointSource
from ..geodesy import crs_name, crs_text
from . import files, names
from .files import File
from .frames import open_memory
from .geometry import NotPoints
from .keep import keep
from .layers import OnlyResults, open_layer
from .parquet import open_parquet
from .request import Request, same_crs
from .sheets import open_workbook
from .text import open_text

#: Warnings from reading, at most. A folder can repeat the same one for thousands of files.
MOST_NOTES = 5


def open_points(
    points: Any,
    *,
    crs: Any = None,
    weight: Any = None,
    layer: str | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> PointSource:
    """Open points for reading in batches. Of a file, only the beginning is read here.

    Parameters
    ----------
    points
        A GeoDataFrame, GeoSeries, DataFrame or (n, 2) array; or the path of a file or folder, a
        pattern, or a list of these.
    crs
        The CRS that the coordinates are in. It never reprojects them.
    weight
        The name of a column or, for points in memory, one number a row.
    layer
        The layer or sheet, if several hold points.
    x, y
        A table's coordinate columns, by name or by number from 1. `x` alone names a column of
        geometries.
    encoding, decimal
        The text encoding and the decimal mark, where a file does not show them.

    Null geometries and missing weights come as NaN, for the core to skip and count.
    """
    named = weight is None or isinstance(weight, (str, Integral))
    try:
        crs = None if crs is None else crs_text(crs)
    except InputError as error:
        raise OptionError(f"`crs`: {error}") from None
    request = Request(
        crs=crs,
        weight=_text(weight, "weight") if named else None,
        layer=_text(layer, "layer"),
        x=_text(x, "x"),
        y=_text(y, "y"),
        encoding=encoding,
        decimal=decimal,
    )
    if not files.is_paths(points):
        return open_memory(points, None if named else weight, request)
    if not named:
        raise OptionError("For a file, `weight` must be the name of one of its fields.")
    return _open_files(files.data_files(points), files.input_folders(points), request)


def _open_files(found: list[File], folders: list[Path], request: Request) -> PointSource:
    # Spark and Dask leave an empty file for an empty partition.
    empty = {file for file in found if file.is_empty}
    if len(empty) == len(found):
        raise InputError(f"{found[0].name} is empty.")
    opened, results = [], {}
    for file in found:
        if file in empty:
            continue
        among_others = len(found) > 1 and any(
            map(file.path.parent.resolve().is_relative_to, folders)
        )
        try:
            opened.append((file, (_open_in_folder if among_others else _open_file)(file, request)))
        except OnlyResults as error:  # People write their outputs beside their inputs.
            results[file] = error
    if not opened:
        raise next(iter(results.values()))
    source = _joined(opened)
    notes = list(source.notes)
    for what, left_out in (("Empty files", empty), ("Results of earlier runs", results)):
        if left_out:
            listed = names.listed(sorted(file.name for file in left_out), 3)
            notes.append(f"{what} were left out: {listed}.")
    return PointSource(source.crs, keep(source.parts), notes)


def _open_in_folder(file: File, request: Request) -> PointSource:
    with _out_of_place(file):
        source = _open_file(file, request)
    return replace(source, parts=[partial(_read_in_folder, file, part) for part in source.parts])


def _read_in_folder(file: File, part: Part) -> Iterator[Batch]:
    with _out_of_place(file):  # A table shows its geometries only as it is read.
        yield from part()


@contextmanager
def _out_of_place(file: File) -> Iterator[None]:
    """Lines among a folder's files are seldom meant as input. Often they are earlier results."""
    try:
        yield
    except NotPoints as error:
        nodes = file.path.with_name(f"{file.path.stem}_nodes{file.path.suffix}")
        also = f", and {nodes.name} too" if nodes.exists() else ""
        raise InputError(
            f"{error.problem} Every file in the folder is read, so move it out of the folder{also}."
        ) from error


def _open_file(file: File, request: Request) -> PointSource:
    kind = file.kind
    if kind == files.ARCHIVE:
        return _open_archive(file, request)
    if kind == files.LAYER:
        return open_layer([file], request, file.name)
    readers = {files.TEXT: open_text, files.SHEET: open_workbook, files.PARQUET: open_parquet}
    return readers[kind](file, request)


def _open_archive(archive: File, request: Request) -> PointSource:
    """An archive is like a file of several layers: one of them is read."""
    members = archive.members()
    # Tables and JSON beside a layer usually describe it.
    layers = [one for one in members if one.kind == files.LAYER and one.suffix != ".json"]
    members = layers or [one for one in members if one.suffix not in (".txt", ".json")] or members
    if not members:
        raise InputError(f"{archive.name} holds no shapefile, CSV or other file of points.")
    if layers:
        return open_layer(layers, request, archive.name)
    if len(members) > 1:
        tables = names.listed([one.member for one in members])
        raise InputError(
            f"{archive.name} holds several tables: {tables}. "
            "Unzip it, and give the file or the folder."
        )
    return _open_file(members[0], request)


def _joined(sources: list[tuple[File, PointSource]]) -> PointSource:
    first, crs = sources[0][0], sources[0][1].crs
    for file, source in sources[1:]:
        if not same_crs(crs, source.crs):
            one, other = (crs_name(text) if text else "no CRS" for text in (crs, source.crs))
            raise InputError(
                f"{first.name} has {one} but {file.name} has {other}. Reproject the files to one "
                "CRS or, if they are in the same one, name it with `crs`."
            )
    notes = list(dict.fromkeys(note for _, source in sources for note in source.notes))
    if len(notes) > MOST_NOTES:
        notes[MOST_NOTES:] = [f"Reading gave {len(notes) - MOST_NOTES:,} more such warnings."]
    return PointSource(crs, [part for _, source in sources for part in source.parts], notes)


def _text(value: Any, option: str) -> str | None:
    if value is None or (isinstance(value, (str, Integral)) and not isinstance(value, bool)):
        return None if value is None else str(value)
    raise OptionError(f"`{option}` must be a name, not a {type(value).__name__}.")
