"""The layout of a table: its coordinates, its fields and their notation, from its first rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ....core.errors import InputError
from ....core.points.lengths import unit_column
from ....core.points.times import find_dates
from .. import names
from ..decoding.arrays import as_days, as_times
from ..decoding.geometry import are_lines, is_geometry, srid_of, to_shapely
from ..decoding.layout import LABELS, LENGTHS, Column, Layout
from ..decoding.notation import Notation, decimal_of
from ..decoding.roles import require_numbers
from ..request import LON_LAT, Request
from ..table import Table, cell, holds_point
from . import coordinates
from .numbers import bare, coordinate_columns, numeric
from .sample import Sample


def bind(table: Table, request: Request) -> Layout:
    try:
        return _bind(Sample(table, request))
    except InputError as error:
        raise explain_garbled(error) if table.garbled else error from None


def explain_garbled(error: InputError) -> InputError:
    """An error that shows headings, with a word on the encoding if that may be at fault."""
    if str(error).isascii():
        return error
    return InputError(f"{error} If names look garbled, give `encoding`.")


def _bind(sample: Sample) -> Layout:
    table, request, declared = sample.table, sample.request, sample.table.geometry
    place, degrees = ((declared.column,), False) if declared else coordinates.choose(sample)
    shapes = list(filter(is_geometry, sample.cells(place[0]))) if len(place) == 1 else []
    lines = bool(declared and declared.lines)
    if shapes:
        lines = are_lines(to_shapely(shapes[:20], table.name), table.name)
    srid = next(filter(None, map(srid_of, shapes)), None)
    named, from_z = _named(sample, place, lines)

    numbers = {role: index for role, index in named.items() if role not in LABELS}
    for role, index in numbers.items():
        require_numbers(role, table.headings[index], bare(sample.cells(index), role), table.name)
    if len(place) == 2:
        coordinates.check(sample, place, degrees)
    crs, crs_notes = request.settle_crs(f"EPSG:{srid}" if srid else table.crs, table.name)
    used = [*place, *numbers.values()]

    x, y = coordinate_columns(sample, place, degrees, used)
    fields = {}
    for role, index in (({} if lines else dict(table.own)) | named).items():
        if role in LABELS:
            fields[role] = Column(role, index, table.headings[index], own=role not in named)
        else:
            fields[role] = numeric(sample, role, index, used)
    for index, (role, cells) in enumerate(table.given.items(), len(table.headings)):
        notation = Notation("weight", request.decimal or decimal_of(bare(cells, role)))
        fields[role] = Column(role, index, role, notation)
    return Layout(
        table.name,
        table.headings,
        x,
        y,
        fields,
        from_z,
        crs=crs or (LON_LAT if degrees else None),
        srid=srid,
        notes=(*sample.notes, *crs_notes),
        lines=lines,
        mixed=bool(declared and declared.mixed),
        whole=request.whole,
        time_format=request.time_format,
    )


def _named(
    sample: Sample, place: tuple[int, ...], lines: bool
) -> tuple[dict[str, int], tuple[str, ...]]:
    """The column of each role that is named, and the roles that the geometry's z fills."""
    table, headings, request = sample.table, sample.headings, sample.request
    wanted = request.named
    heights = tuple(filter(request.means_z, wanted))
    has_z = len(place) == 1 and not (table.z or names.position("z", headings))
    from_z = heights if has_z else ()
    wanted |= dict.fromkeys(heights, table.z) if table.z else {}
    named = {
        role: names.find(name, headings, table.name, role, table.noun)
        for role, name in wanted.items()
        if role not in from_z
    }
    if lines and named.pop("time", None) is not None:
        sample.notes.append(
            "`time` was not used: a line has one value, and its vertices give the order."
        )
        named.pop("date", None)
    if "time" in named and "date" not in named:
        cells = _located_cells(sample, place)
        free = {heading: i for i, heading in enumerate(headings) if i not in named.values()}
        others = ((heading, as_days(cells(index))) for heading, index in free.items())
        heading, doubt = find_dates(as_times(cells(named["time"])), others, request.time_format)
        named |= {} if heading is None else {"date": free[heading]}
        sample.notes += doubt
    for role in named.keys() & LENGTHS:
        if (index := unit_column(headings, headings[named[role]])) is not None:
            named[f"{role}_unit"] = index
    return named, from_z


def _located_cells(sample: Sample, place: tuple[int, ...]) -> Callable[[int], Any]:
    """Gives the first cells of a column, without those of remarks and other rows of no point."""
    if sample.table.geometry:
        return sample.table.geometry.sample
    located = [row for row in sample.rows if holds_point(row, place)]
    return lambda index: [cell(row, index) for row in located]
