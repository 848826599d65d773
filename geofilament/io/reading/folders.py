"""Opening files, one or many. What could hold points and is not read is named in a warning."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from ...core.errors import GeofilamentError, InputError, OptionError
from ...core.points.source import Batch, Part, PointSource
from . import names
from .binding.columns import bind
from .decoding.geometry import NotPoints
from .decoding.layout import Cells, Layout
from .decoding.roles import decode
from .finding import files, search
from .finding.contents import find_copies, foreign_format, has_numbers
from .finding.files import File, OnlyResults
from .joining import Opened, join
from .request import Request
from .table import Table

#: The formats of recorded tracks, which come as points or as lines.
_RECORDED = (".gpx", ".kml")
_NOTES = re.compile(r"_|(readme|licen[cs]e|citations?|metadata|rights)\b", re.IGNORECASE)

Found = dict[File, list[Opened]]


def open_files(points: Any, request: Request) -> PointSource:
    """The tables and layers that a path, pattern or list stands for."""
    listed = search.data_files(points)
    notes = [
        f"The subfolder {str(path)!r} was left out, as its name begins with '_'. To read it, name "
        "it as an input too."
        for path in search.folders_set_aside(points)
    ]
    found = _open_all(listed, request, notes)
    searched = {file: one for file, one in found.items() if not listed[file]}
    suffixes = sorted({file.suffix for file in searched})
    recorded = set(suffixes) <= {*_RECORDED, ".kmz"}
    if len(suffixes) > 1 and not recorded:
        # They are often the same points saved twice, or points beside the results of a run.
        folder = next(iter(searched)).path.parent
        raise InputError(
            f"The folder {str(folder)!r} holds files of several formats "
            f"({names.listed(suffixes)}). Name the files, or give a pattern such as "
            f"{str(folder / '*') + suffixes[0]!r}."
        )
    lines = [file for file, one in searched.items() if one[0].layout.lines]
    if 0 < len(lines) < len(searched) and not recorded:
        nodes = lines[0].path.with_stem(f"{lines[0].path.stem}_nodes")
        also = f", and {nodes.name} too" if nodes.exists() else ""
        raise InputError(
            f"{lines[0].name} holds lines, and other files hold points. Every file in the folder "
            f"is read, so move it out of the folder{also}."
        )
    size = sum(file.path.stat().st_size if file.path.is_file() else math.inf for file in found)
    return join([one for opened in found.values() for one in opened], request, notes, size)


def _open_all(listed: dict[File, bool], request: Request, notes: list[str]) -> Found:
    """Every file that can be read. One of an unknown suffix is tried only if it is named."""
    found: Found = {}
    failed: dict[File, GeofilamentError] = {}
    left: dict[str, list[File]] = defaultdict(list)
    copies = find_copies(list(listed))
    for file, named in listed.items():
        try:
            if file.is_empty:  # Spark and Dask leave one for an empty partition.
                left["Empty files"].append(file)
            elif file in copies:
                left["Files that would give the same points twice"].append(file)
            elif named or (file.known and not (file.member and file.kind == files.ARCHIVE)):
                found[file] = _open_each_layer(file, request, notes)
            else:
                cure = "unpack it" if file.member else f"use a pattern such as '*{file.suffix}'"
                raise foreign_format(file) or InputError(
                    f"{file.name} has a suffix that is not read from a folder or an archive. If "
                    f"it holds points, {cure}."
                )
        except (InputError, OptionError) as error:  # `x` may not apply to a note beside a table.
            failed[file] = error
    if not found:
        # The error of a file that was meant as input says more than that of a note beside it.
        for file in sorted(failed, key=lambda file: (not has_numbers(file), not file.known)):
            raise failed[file]
        raise InputError(f"{next(iter(listed)).name} is empty.")

    suffixes = {file.suffix for file in found}
    for file, problem in list(failed.items()):
        meant = listed[file] or (file.suffix in suffixes and not _NOTES.match(file.base))
        if isinstance(problem, OnlyResults):  # People write their outputs beside their inputs.
            left["Results of earlier runs"].append(file)
        elif meant or (has_numbers(file) and not isinstance(problem, NotPoints)):
            continue
        del failed[file]
    notes += [f"{what} were left out: {_few(some)}." for what, some in left.items()]
    if failed:
        count = f"{len(failed):,} files were" if len(failed) > 1 else "One file was"
        notes.append(f"{count} left out: {_few(list(failed))}. {next(iter(failed.values()))}")
    return found


def _open_each_layer(file: File, request: Request, notes: list[str]) -> list[Opened]:
    """A layer that is named twice is read once."""
    requests = [replace(request, layer=name) for name in request.layers] or [request]
    opened = [one for each in requests for one in _open_file(file, each, notes)]
    return list({(one.layout.name, one.layer): one for one in opened}.values())


def _open_file(file: File, request: Request, notes: list[str]) -> list[Opened]:
    if (kind := file.kind) == files.ARCHIVE:
        return _open_archive(file, request, notes)
    try:
        return [_open_table(table, request) for table in _adapter(kind).tables(file, request)]
    except InputError as error:
        raise foreign_format(file) or error from None


def _adapter(kind: str) -> Any:
    return import_module(f".formats.{kind}", __package__)


def _open_table(table: Table, request: Request) -> Opened:
    layout = bind(table, request)
    parts: list[Part] = [partial(_batches, part, layout) for part in table.parts]
    if table.loaded:
        parts = [partial(iter, list(part())) for part in parts]
    return Opened(layout, parts, table.layer, table.hints)


def _batches(part: Callable[[Layout], Iterable[Cells]], layout: Layout) -> Iterator[Batch]:
    return (decode(cells, layout) for cells in part(layout))


def _open_archive(archive: File, request: Request, notes: list[str]) -> list[Opened]:
    """Like files in an archive are read together. Of unlike ones, a layer of points is taken."""
    members = archive.members()
    if not members:
        raise InputError(f"{archive.name} holds no shapefile, CSV or other file of points.")
    if request.layer is not None:
        for member in members:
            if request.layer in (member.member, member.base):
                return _open_file(member, replace(request, layer=None), notes)
        if layers := [one for one in members if one.known and _is_layer(one)]:
            tables = _adapter(files.LAYER).tables_among(layers, request, archive.name)
            return [_open_table(table, request) for table in tables]
    found = _open_all(dict.fromkeys(members, False), replace(request, layers=()), notes)
    # Tables and JSON beside a layer usually describe it, and lines beside points are a backdrop.
    plain = [file for file, one in found.items() if not one[0].layout.lines]
    chosen = [file for file in plain if _is_layer(file)] or plain or list(found)
    chosen = [file for file in chosen if file.suffix not in (".txt", ".json")] or chosen
    columns = {file: frozenset(map(names.key, found[file][0].layout.headings)) for file in chosen}
    if all(file.suffix in _RECORDED for file in found):
        chosen = list(found)
    elif len({(file.suffix, columns[file]) for file in chosen}) > 1:
        raise InputError(
            f"{archive.name} holds several tables or layers that differ: "
            f"{names.listed([file.member for file in chosen], 30)}. Choose one with `layer`, or "
            "unzip it and give the files."
        )
    if others := [file.member for file in found if file not in chosen]:
        notes.append(
            f"Of {archive.name}, {names.listed([file.member for file in chosen], 3)} was used and "
            f"not {names.listed(others, 5)}. To read another, name it with `layer`."
        )
    return [one for file in chosen for one in found[file]]


def _is_layer(file: File) -> bool:
    return file.kind in (files.LAYER, files.QUAKEML) and file.suffix != ".json"


def _few(some: Sequence[File]) -> str:
    return names.listed(sorted(file.name for file in some), 5)
