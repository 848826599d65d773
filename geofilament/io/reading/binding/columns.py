"""The layout of a table: its coordinates, its fields and their notation, from its first rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ....core.errors import InputError
from ....core.points.lengths import heading_unit, split_units, unit_column
from ....core.points.times import find_dates
from .. import names
from ..decoding.arrays import as_days, as_times
from ..decoding.geometry import are_lines, is_geometry, srid_of, to_shapely
from ..decoding.layout import LABELS, LENGTHS, Column, Layout
from ..decoding.notation import Notation, decimal_of
from ..decoding.roles import require_numbers
from ..request import LON_LAT, Request
from ..table import Table, cell, holds_point
from . import axes, coordinates, decimals, hemispheres
from .sample import Sample


def bind(table: Table, request: Request) -> Layout:
    try:
        return _bind(table, request)
    except InputError as error:
        raise explain_garbled(error) if table.garbled else error from None


def explain_garbled(error: InputError) -> InputError:
    """An error that shows headings, with a word on the encoding if that may be at fault."""
    if str(error).isascii():
        return error
    return InputError(f"{error} If names look garbled, give `encoding`.")


def _bind(table: Table, request: Request) -> Layout:
    sample, declared = Sample(table, request), table.geometry
    place, degrees = ((declared.column,), False) if declared else coordinates.choose(sample)
    shapes = list(filter(is_geometry, sample.cells(place[0]))) if len(place) == 1 else []
    lines = declared.lines if declared else _are_lines(shapes, table.name)
    srid = next(filter(None, map(srid_of, shapes)), None)
    named, from_z = _named(table, sample, place, lines)

    numeric = {role: index for role, index in named.items() if role not in LABELS}
    for role, index in numeric.items():
        require_numbers(role, table.headings[index], _bare(sample.cells(index), role), table.name)
    if len(place) == 2:
        coordinates.check(sample, place, degrees)
    crs, crs_notes = request.settle_crs(f"EPSG:{srid}" if srid else table.crs, table.name)
    used = [*place, *numeric.values()]

    x, y = _coordinates(table, sample, place, degrees, used)
    fields = {} if lines else {r: _label(r, i, table, own=True) for r, i in table.own.items()}
    for role, index in named.items():
        is_label = role in LABELS
        fields[role] = (
            _label(role, index, table) if is_label else _numeric(role, index, table, sample, used)
        )
    for index, (role, cells) in enumerate(table.given.items(), len(table.headings)):
        notation = Notation("weight", request.decimal or decimal_of(_bare(cells, role)))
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


def _are_lines(shapes: list[Any], name: str) -> bool:
    return bool(shapes) and are_lines(to_shapely(shapes[:20], name), name)


def _named(
    table: Table, sample: Sample, place: tuple[int, ...], lines: bool
) -> tuple[dict[str, int], tuple[str, ...]]:
    """The column of each role that is named, and the roles that the geometry's z fills."""
    headings, request, wanted = table.headings, sample.request, sample.request.named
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
        cells = _located_cells(table, sample, place)
        free = {heading: i for i, heading in enumerate(headings) if i not in named.values()}
        others = ((heading, as_days(cells(index))) for heading, index in free.items())
        heading, doubt = find_dates(as_times(cells(named["time"])), others, request.time_format)
        named |= {} if heading is None else {"date": free[heading]}
        sample.notes += doubt
    for role in named.keys() & LENGTHS:
        if (index := unit_column(headings, headings[named[role]])) is not None:
            named[f"{role}_unit"] = index
    return named, from_z


def _located_cells(table: Table, sample: Sample, place: tuple[int, ...]) -> Callable[[int], Any]:
    """Gives the first cells of a column, without those of remarks and other rows of no point."""
    if table.geometry:
        return table.geometry.sample
    located = [row for row in sample.rows if holds_point(row, place)]
    return lambda index: [cell(row, index) for row in located]


def _coordinates(
    table: Table, sample: Sample, place: tuple[int, ...], degrees: bool, used: list[int]
) -> tuple[Column, Column | None]:
    """x and y, or the geometry and None."""
    if len(place) == 1:
        heading = "geometry" if table.geometry else table.headings[place[0]]
        return Column("x", place[0], heading, Notation("x")), None
    angles = sample.request.geographic or (degrees and sample.request.crs is None)
    sides, columns = hemispheres.find(sample, place, angles), []
    for role, index in zip("xy", place):
        column = _numeric(role, index, table, sample, used, angles)
        backwards = role not in sides and axes.counts_backwards(_with_unit(table, index), role)
        # "Longitude (W)" stands over -122.4 as often as over 122.4, and both mean west.
        if backwards and any(value > 0 for value in sample.numbers(index, role)):
            side = "west" if role == "x" else "south"
            sample.notes.append(
                f"Positive values of {column.heading!r} were read as degrees {side}."
            )
            column = replace(column, notation=replace(column.notation, sign=-1.0))
        columns.append(replace(column, hemisphere=sides.get(role)))
    return columns[0], columns[1]


def _numeric(
    role: str, index: int, table: Table, sample: Sample, used: list[int], angles: bool = False
) -> Column:
    """A column of numbers, which it may hold as text. `used` are all such columns."""
    heading = table.headings[index]
    cells = _bare(table.geometry.sample(index) if table.geometry else sample.cells(index), role)
    decimal = sample.request.decimal or decimal_of(cells)
    if decimal is None and not angles:
        decimal = decimals.borrowed(sample, used, table.delimiter)
        sample.notes += decimals.doubts(heading, cells, decimal, table.delimiter)
    notation = Notation(role if role in ("x", "y") else "weight", decimal, angles)
    return Column(role, index, heading, notation, unit=heading_unit(_with_unit(table, index)))


def _label(role: str, index: int, table: Table, own: bool = False) -> Column:
    return Column(role, index, table.headings[index], Notation("weight"), own=own)


def _with_unit(table: Table, index: int) -> str:
    return f"{table.headings[index]} ({cell(table.units, index) or ''})"


def _bare(cells: Iterable[Any], role: str) -> list[Any]:
    """Without the unit, where a depth or an elevation is written as "8 km"."""
    texts = role in LENGTHS
    return [split_units([v])[0][0] if texts and isinstance(v, str) else v for v in cells]
