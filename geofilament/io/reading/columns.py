"""How to read a table: its coordinates, its fields and their notation, from its first rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from ...core.points.lengths import heading_unit, split_units, unit_column
from ...core.points.times import find_dates
from . import coordinates, hemispheres, names
from .cells import as_days, as_times
from .geometry import are_lines, decode, is_geometry, srid_of
from .layout import (
    LABELS,
    LENGTHS,
    Column,
    FirstRows,
    TableLayout,
    cell,
    cells_of,
    holds_point,
    not_numbers,
)
from .notation import Notation, decimal_of, is_missing, is_number, is_unclear
from .request import LON_LAT, Request

#: Rows that are looked at to choose columns and notation. All rows are checked against the choice.
SAMPLE_ROWS = 500
#: Rows that are searched for a first position: half an hour of a logger at 100 Hz with no fix.
SEARCH_ROWS = 200_000


def choose(
    headings: Sequence[str],
    all_rows: Iterable[Sequence[Any]],
    request: Request,
    name: str,
    *,
    delimiter: str | None = None,
    units: Sequence[Any] = (),
    stated_crs: str | None = None,
) -> TableLayout:
    """How to read the table `name`. `units` is a second row of headings, if there is one."""
    notes: list[str] = []
    rows = _sample(headings, iter(all_rows))
    place, degrees = coordinates.choose(headings, rows, request, name, notes)
    shapes = [value for value in cells_of(rows, place[0]) if len(place) == 1 and is_geometry(value)]
    lines = bool(shapes) and are_lines(decode(shapes[:20], name), name)
    located = [row for row in rows if holds_point(row, place)]
    sample = partial(cells_of, located)
    named, from_z = _named(headings, sample, request, name, "column", len(place) == 1, lines, notes)
    roles = dict(zip(("x", "y"), place)) | {r: i for r, i in named.items() if r not in LABELS}
    for role in roles.keys() - {"x", "y"}:
        values = [
            value for value in _bare(cells_of(rows, roles[role]), role) if not is_missing(value)
        ]
        if values and not any(is_number(value, "weight") for value in values):
            raise not_numbers(role, headings[roles[role]], values[0], name)

    if len(place) == 1:
        srid = next(filter(None, map(srid_of, cells_of(rows, place[0]))), None)
        stated_crs = f"EPSG:{srid}" if srid else stated_crs
    else:
        srid = None
        notes += coordinates.check(headings, rows, place, degrees, request, name)
    crs, crs_notes = request.settle_crs(stated_crs, name)
    angles = request.geographic or (degrees and request.crs is None)
    sides = hemispheres.find(headings, rows, place, angles, notes) if len(place) == 2 else {}

    columns = {role: field(role, i, headings[i], (), request) for role, i in named.items()}
    for role, index in roles.items():
        heading, axis = headings[index], role in ("x", "y")
        angle = angles and axis
        if len(place) == 1 and role == "x":
            columns[role] = Column(index, heading, Notation(role))
            continue
        decimal = request.decimal or decimal_of(_bare(cells_of(rows, index), role))
        if decimal is None and not angle:
            decimal = _decimal_elsewhere(rows, list(roles.values()), len(headings), delimiter)
            notes += _decimal_note(heading, _bare(cells_of(rows, index), role), decimal, delimiter)
        sign = 1.0
        label = f"{heading} ({cell(units, index) or ''})"
        backwards = axis and role not in sides and names.counts_backwards(label, role)
        # "Longitude (W)" stands over -122.4 as often as over 122.4, and both mean west.
        if backwards and any(value > 0 for value in coordinates.numbers(rows, index, role)):
            sign = -1.0
            side = "west" if role == "x" else "south"
            notes.append(f"Positive values of {heading!r} were read as degrees {side}.")
        notation = Notation(role if axis else "weight", decimal, angle, sign)
        columns[role] = Column(
            index,
            heading,
            notation,
            sides.get(role),
            "" if axis else role,
            unit=heading_unit(label),
        )

    return TableLayout(
        name,
        headings,
        columns.pop("x"),
        columns.pop("y", None),
        columns,
        from_z,
        crs=crs or (LON_LAT if degrees else None),
        srid=srid,
        notes=(*notes, *crs_notes),
        lines=lines,
        whole=request.whole,
        time_format=request.time_format,
    )


def for_geometry(
    headings: Sequence[str],
    index: int,
    sample: Callable[[int], Any],
    request: Request,
    name: str,
    stated_crs: Any,
    lines: bool,
    noun: str = "column",
) -> TableLayout:
    """How to read a table that declares its geometry. `sample` gives a column's first cells."""
    notes: list[str] = []
    named, from_z = _named(headings, sample, request, name, noun, True, lines, notes)
    fields = {
        role: field(role, at, headings[at], () if role in LABELS else sample(at), request)
        for role, at in named.items()
    }
    crs, crs_notes = request.settle_crs(stated_crs, name)
    shape = Column(index, "geometry", Notation("x"))
    layout = TableLayout(
        name, headings, shape, None, fields, from_z, crs, time_format=request.time_format
    )
    return replace(layout, notes=(*notes, *crs_notes), lines=lines, whole=request.whole)


def field(role: str, index: int, heading: str, sample: Iterable[Any], request: Request) -> Column:
    """A column that is no coordinate. It may hold its numbers as text."""
    notation = Notation("weight", request.decimal or decimal_of(_bare(sample, role)))
    return Column(index, heading, notation, role=role, unit=heading_unit(heading))


def _bare(cells: Iterable[Any], role: str) -> list[Any]:
    """Without the unit, where a depth or an elevation is written as "8 km"."""
    texts = role in LENGTHS
    return [split_units([v])[0][0] if texts and isinstance(v, str) else v for v in cells]


def _named(
    headings: Sequence[str],
    sample: Callable[[int], Any],
    request: Request,
    name: str,
    noun: str,
    has_z: bool,
    lines: bool,
    notes: list[str],
) -> tuple[dict[str, int], tuple[str, ...]]:
    """The column of each role that is named, and the roles that the geometry's z fills."""
    by_z = has_z and not names.position("z", headings)
    from_z = tuple(role for role in request.named if by_z and request.means_z(role))
    named = {
        role: names.find(wanted, headings, name, role, noun)
        for role, wanted in request.named.items()
        if role not in from_z
    }
    if lines and named.pop("time", None) is not None:
        notes.append("`time` was not used: a line has one value, and its vertices give the order.")
        named.pop("date", None)
    if "time" in named and "date" not in named:
        free = {h: i for i, h in enumerate(headings) if i not in named.values()}
        others = ((heading, as_days(sample(index))) for heading, index in free.items())
        heading, doubt = find_dates(as_times(sample(named["time"])), others, request.time_format)
        named |= {} if heading is None else {"date": free[heading]}
        notes += doubt
    for role in named.keys() & LENGTHS:
        if (index := unit_column(headings, headings[named[role]])) is not None:
            named[f"{role}_unit"] = index
    return named, from_z


def _sample(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> FirstRows:
    """The first rows and, where their longitude is empty or never changes, the first others."""
    sample = list(islice(rows, SAMPLE_ROWS))
    pairs = [pair for pair in names.pairs(headings) if pair.degrees and pair.plain]
    if not pairs:
        return sample
    seen = cells_of(sample, pairs[0].x)
    if all(map(is_missing, seen)) or coordinates.is_one_place(sample, pairs[0]):
        known, x = set(seen), pairs[0].x
        further = islice(rows, SEARCH_ROWS)
        filled = (row for row in further if (v := cell(row, x)) not in known and not is_missing(v))
        sample = [*islice(filled, 20), *sample]
    return sample


def _decimal_elsewhere(
    rows: FirstRows, used: list[int], width: int, delimiter: str | None
) -> str | None:
    """The decimal mark of a column that does not show its own."""
    shown = decimal_of(value for index in used for value in cells_of(rows, index))
    if shown or delimiter == ",":
        return shown
    marks = {decimal_of(cells_of(rows[:50], index)) for index in range(width)} - {None}
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons just where the comma is taken as the decimal mark.
    commas = any(is_unclear(value, ",") for index in used for value in cells_of(rows, index))
    return "," if delimiter == ";" and commas else None


def _decimal_note(
    heading: str, values: list[Any], decimal: str | None, delimiter: str | None
) -> list[str]:
    """Say how a value such as 1.234 was read, wherever there is room for doubt."""
    for mark in ".,":
        doubtful = decimal != mark if decimal else delimiter == ";"
        example = next((value for value in values if is_unclear(value, mark)), None)
        if doubtful and example is not None:
            value = Notation("weight", decimal or mark).parse(example)
            return [
                f"{example.strip()!r} in the column {heading!r} was read as {value:g}. "
                f"If that is wrong, give the decimal mark with `decimal`."
            ]
    return []
