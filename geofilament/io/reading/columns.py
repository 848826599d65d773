"""Choosing a table's coordinate columns and fields, from its headings and first rows."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from ...core.errors import InputError
from . import hemispheres, names
from .geometry import are_lines, decode, is_geometry, srid_of
from .layout import LABELS, Column, TableLayout, cell, not_numbers
from .notation import Notation, decimal_of, is_missing, is_number, is_unclear, rough_value
from .request import LON_LAT, Request

Rows = Sequence[Sequence[Any]]

#: Rows that are looked at to choose columns and notation. All rows are checked against the choice.
SAMPLE_ROWS = 500
#: Rows that are searched for a first position: half an hour of a logger at 100 Hz with no fix.
SEARCH_ROWS = 200_000
_DATE = re.compile(
    r"(gps|utc|local|event|origin)?(date|datum|fecha)(utc|gmt)?|y+mmdd|(ddmm|mmdd)y+"
)
_UTM_ZONE = re.compile(r"([1-9]|[1-5][0-9]|60)(?:\.0| ?[C-X])?", re.IGNORECASE)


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
    place, degrees = _place(headings, rows, request, name, notes)
    shapes = [value for value in _cells(rows, place[0]) if len(place) == 1 and is_geometry(value)]
    lines = bool(shapes) and are_lines(decode(shapes[:20], name), name)
    named, from_z = _named(headings, request, name, "column", len(place) == 1, lines, notes)
    roles = dict(zip(("x", "y"), place)) | {r: i for r, i in named.items() if r not in LABELS}
    for role in roles.keys() - {"x", "y"}:
        values = [value for value in _cells(rows, roles[role]) if not is_missing(value)]
        if values and not any(is_number(value, "weight") for value in values):
            raise not_numbers(role, headings[roles[role]], values[0], name)

    if len(place) == 1:
        srid = next(filter(None, map(srid_of, _cells(rows, place[0]))), None)
        stated_crs = f"EPSG:{srid}" if srid else stated_crs
    else:
        srid = None
        _check_numbers(headings, rows, place, name)
        _check_degrees(headings, rows, place, degrees, request, name)
        notes += [] if degrees else _zone_note(headings, rows, name)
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
        decimal = request.decimal or decimal_of(_cells(rows, index))
        if decimal is None and not angle:
            decimal = _decimal_elsewhere(rows, list(roles.values()), len(headings), delimiter)
            notes += _decimal_note(heading, _cells(rows, index), decimal, delimiter)
        sign = 1.0
        label = f"{heading} ({cell(units, index) or ''})"
        backwards = axis and role not in sides and names.counts_backwards(label, role)
        # "Longitude (W)" stands over -122.4 as often as over 122.4, and both mean west.
        if backwards and any(value > 0 for value in _numbers(rows, index, role)):
            sign = -1.0
            side = "west" if role == "x" else "south"
            notes.append(f"Positive values of {heading!r} were read as degrees {side}.")
        notation = Notation(role if axis else "weight", decimal, angle, sign)
        columns[role] = Column(index, heading, notation, sides.get(role), "" if axis else role)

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
    named, from_z = _named(headings, request, name, noun, True, lines, notes)
    fields = {
        role: field(role, at, headings[at], () if role in LABELS else sample(at), request)
        for role, at in named.items()
    }
    crs, crs_notes = request.settle_crs(stated_crs, name)
    shape = Column(index, "geometry", Notation("x"))
    layout = TableLayout(name, headings, shape, None, fields, from_z, crs)
    return replace(layout, notes=(*notes, *crs_notes), lines=lines, whole=request.whole)


def field(role: str, index: int, heading: str, sample: Iterable[Any], request: Request) -> Column:
    """A column that is no coordinate. It may hold its numbers as text."""
    notation = Notation("weight", request.decimal or decimal_of(sample))
    return Column(index, heading, notation, role=role)


def _named(
    headings: Sequence[str],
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
        role: find(wanted, headings, name, role, noun)
        for role, wanted in request.named.items()
        if role not in from_z
    }
    if lines and named.pop("time", None) is not None:
        notes.append("`time` was not used: a line has one value, and its vertices give the order.")
    dates = [i for i, heading in enumerate(headings) if _DATE.fullmatch(names.key(heading))]
    if "time" in named and dates and dates[0] not in named.values():
        named["date"] = dates[0]
    return named, from_z


def _sample(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Rows:
    """The first rows and, where they leave longitude and latitude empty, the first that do not."""
    sample = list(islice(rows, SAMPLE_ROWS))
    pairs = [pair for pair in names.pairs(headings) if pair.degrees and pair.plain]
    if pairs and all(map(is_missing, _cells(sample, pairs[0].x))):
        further = islice(rows, SEARCH_ROWS)
        filled = (row for row in further if not is_missing(cell(row, pairs[0].x)))
        sample = [*islice(filled, 20), *sample]
    return sample


def places(headings: Sequence[str], request: Request) -> list[tuple[int, ...]]:
    """Every (x, y) or (geometry,) that these headings offer, judged by name alone."""
    if request.x is not None:
        wanted = [request.x] if request.y is None else [request.x, request.y]
        found = [names.position(heading, headings) for heading in wanted]
        return [tuple(indices[0] for indices in found)] if all(found) else []
    shapes = [(i,) for i, heading in enumerate(headings) if names.key(heading) in names.GEOMETRY]
    return [*((pair.x, pair.y) for pair in names.pairs(headings)), *shapes]


def find(wanted: str, headings: Sequence[str], name: str, role: str, noun: str = "column") -> int:
    """The column with this heading or, failing that, this number."""
    found = names.position(wanted, headings)
    if len(found) > 1:
        raise InputError(
            f"{name} has {len(found)} {noun}s named {wanted!r}. Rename one"
            + (f", or give `{role}` its number ({found[0] + 1})." if noun == "column" else ".")
        )
    if found:
        return found[0]
    if noun == "column" and 0 < (column_number(wanted) or 0) <= len(headings):
        return int(wanted) - 1
    raise InputError(
        f"{name} has no {noun} {wanted!r} for `{role}`. It has: {names.listed(headings)}."
    )


def column_number(text: str | None) -> int | None:
    return int(text) or None if text and text.isascii() and text.isdigit() else None


def no_coordinates(headings: Sequence[str], name: str) -> InputError:
    if minutes := names.minutes_and_seconds(headings):
        return _split_angles(minutes, name)
    return InputError(
        f"{name} has no columns with the usual names of coordinates (longitude and latitude, "
        f"x and y, easting and northing, or WKT). Name them with `x` and `y`. "
        f"It has: {names.listed(headings)}."
    )


def _place(
    headings: Sequence[str], rows: Rows, request: Request, name: str, notes: list[str]
) -> tuple[tuple[int, ...], bool]:
    """The coordinate columns, or the one geometry column, and whether their names mean degrees."""
    if request.x is not None:
        return _named_place(headings, rows, request, name, notes)

    shapes = [i for i in range(len(headings)) if any(map(is_geometry, _cells(rows[:20], i)))]
    known = [i for i, heading in enumerate(headings) if names.key(heading) in names.GEOMETRY]
    shapes = [i for i in known if any(map(is_geometry, _cells(rows, i)))] or shapes
    pairs = names.pairs(headings)
    filled = [pair for pair in pairs if any(is_number(cell(row, pair.x), "x") for row in rows)]
    pairs = filled or ([] if shapes else pairs)
    if any(pair.plain for pair in pairs):
        pairs = [pair for pair in pairs if pair.plain]
    elif shapes:
        pairs = []
    want_degrees = request.crs is None or request.geographic
    pairs = [pair for pair in pairs if pair.degrees == want_degrees] or pairs

    offers: list[tuple[int, ...]] = [pair[:2] for pair in pairs] or [(i,) for i in shapes]
    if not offers:
        offers = [(i,) for i in known if all(map(is_missing, _cells(rows, i)))]
    if not offers:
        raise no_coordinates(headings, name)
    if any(
        _cells(rows, one) != _cells(rows, other)
        for offer in offers[1:]
        for one, other in zip(offer, offers[0])
    ):
        involved = sorted({index for offer in offers for index in offer})
        raise InputError(
            f"Several columns of {name} could be the coordinates: "
            f"{names.listed([headings[index] for index in involved])}. Choose with `x`"
            + (" and `y`." if pairs else ".")
        )
    if pairs:
        # Under a projected `crs`, degrees cannot be meant.
        others = [pair for pair in filled if want_degrees or not pair.degrees]
        notes += _choice_note(headings, rows, pairs[0], others, request)
    return offers[0], bool(pairs) and pairs[0].degrees


def _choice_note(
    headings: Sequence[str],
    rows: Rows,
    used: names.Pair,
    others: list[names.Pair],
    request: Request,
) -> list[str]:
    """Say which pair was taken, unless it has the usual names and no rival."""
    rivals = [
        f"{headings[pair.x]!r} and {headings[pair.y]!r}"
        for pair in others
        if any(_cells(rows, one) != _cells(rows, other) for one, other in zip(pair[:2], used[:2]))
    ]
    if used.plain and not rivals:
        return []
    x, y = headings[used.x], headings[used.y]
    implied = f", in {LON_LAT}" if used.degrees and request.crs is None else ""
    cure = f" To use {', or '.join(rivals[:3])}, name them with `x` and `y`." if rivals else ""
    return [f"The columns {x!r} and {y!r} were taken as the coordinates{implied}.{cure}"]


def _named_place(
    headings: Sequence[str], rows: Rows, request: Request, name: str, notes: list[str]
) -> tuple[tuple[int, ...], bool]:
    x = find(request.x or "", headings, name, "x")
    if request.y is None:
        if not all(is_geometry(value) or is_missing(value) for value in _cells(rows[:20], x)):
            raise InputError(
                f"{headings[x]!r} in {name} does not hold geometries such as POINT (12.5 48.1). "
                f"If it holds a coordinate, name the other with `y`."
            )
        return (x,), False
    y = find(request.y, headings, name, "y")
    if x == y:
        raise InputError(f"`x` and `y` name the same column of {name}.")
    first, second = names.meaning(headings[x]), names.meaning(headings[y])
    if not (first and second and first.degrees and second.degrees):
        return (x, y), False
    if (first.axis, second.axis) != ("x", "y"):
        notes.append(
            f"As asked, {headings[x]!r} was read as longitude and {headings[y]!r} as latitude, "
            f"against their names. `x` is the longitude."
        )
    return (x, y), True


def _check_numbers(headings: Sequence[str], rows: Rows, place: tuple[int, ...], name: str) -> None:
    """Refuse columns that have the names of coordinates but hold only words."""
    for index in place:
        words = [str(value) for value in _cells(rows[:50], index) if not is_missing(value)]
        if len(words) > 1 and not any(letter.isdigit() for word in words for letter in word):
            raise InputError(
                f"{headings[index]!r} in {name} holds {words[0][:40]!r} and the like, not "
                "coordinates. Name the right columns with `x` and `y`."
            )


def _check_degrees(
    headings: Sequence[str],
    rows: Rows,
    place: tuple[int, ...],
    degrees: bool,
    request: Request,
    name: str,
) -> None:
    """Refuse the two tables whose degrees would otherwise land in the wrong place unnoticed."""
    if not degrees:
        return
    projected = request.crs is not None and not request.geographic
    minutes = names.minutes_and_seconds(headings)
    if not projected and not minutes:
        return
    x, y = _numbers(rows, place[0], "x"), _numbers(rows, place[1], "y")
    if projected and x and y and max(map(abs, x)) <= 360 and max(map(abs, y)) <= 90:
        raise InputError(
            f"{name} holds longitudes and latitudes, but `crs` is not in degrees. It "
            f"says which CRS the input is in: leave it out, or use `working_crs`."
        )
    if minutes and x and not any(value % 1 for value in x + y):
        raise _split_angles(minutes, name)


def _split_angles(minutes: Sequence[str], name: str) -> InputError:
    return InputError(
        f"{name} has degrees and minutes in separate columns ({names.listed(minutes)}). "
        "Join them into one column a coordinate, as decimal degrees or as 12°30'15\" W."
    )


def _zone_note(headings: Sequence[str], rows: Rows, name: str) -> list[str]:
    """Eastings of several UTM zones would be drawn on top of each other."""
    for index, heading in enumerate(headings):
        if names.key(heading) not in ("zone", "utmzone", "zoneutm"):
            continue
        cells = [value for value in _cells(rows, index) if not is_missing(value)]
        found = [_UTM_ZONE.fullmatch(str(value).strip()) for value in cells]
        zones = sorted({int(one[1]) for one in found if one})
        if all(found) and len(zones) > 1:
            return [
                f"The column {heading!r} in {name} names the zones {zones[0]} and {zones[1]}. If "
                "these are UTM zones, the points are misplaced: reproject them to one CRS first."
            ]
    return []


def _decimal_elsewhere(
    rows: Rows, used: list[int], width: int, delimiter: str | None
) -> str | None:
    """The decimal mark of a column that does not show its own."""
    shown = decimal_of(value for index in used for value in _cells(rows, index))
    if shown or delimiter == ",":
        return shown
    marks = {decimal_of(_cells(rows[:50], index)) for index in range(width)} - {None}
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons just where the comma is taken as the decimal mark.
    commas = any(is_unclear(value, ",") for index in used for value in _cells(rows, index))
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


def _cells(rows: Rows, index: int) -> list[Any]:
    return [cell(row, index) for row in rows]


def _numbers(rows: Rows, index: int, role: str) -> list[float]:
    values = (rough_value(value, role) for value in _cells(rows, index))
    return [value for value in values if value is not None and math.isfinite(value)]
