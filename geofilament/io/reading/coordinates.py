"""Which columns of a table hold its coordinates."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial

from ...core.errors import InputError
from . import names
from .geometry import is_geometry
from .layout import FirstRows, cell, cells_of, holds_point
from .notation import is_missing, is_number, rough_value
from .request import LON_LAT, Request

_UTM_ZONE = re.compile(r"([1-9]|[1-5][0-9]|60)(?:\.0| ?[C-X])?", re.IGNORECASE)


def choose(
    headings: Sequence[str], rows: FirstRows, request: Request, name: str, notes: list[str]
) -> tuple[tuple[int, ...], bool]:
    """The coordinate columns, or the one geometry column, and whether their names mean degrees."""
    if request.x is not None:
        return _named_place(headings, rows, request, name, notes)

    is_shape = partial(is_geometry, lists=False)
    shapes = [i for i in range(len(headings)) if any(map(is_shape, cells_of(rows[:20], i)))]
    known = [i for i, heading in enumerate(headings) if names.key(heading) in names.GEOMETRY]
    shapes = [i for i in known if any(map(is_shape, cells_of(rows, i)))] or shapes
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
        offers = [(i,) for i in known if all(map(is_missing, cells_of(rows, i)))]
    if not offers:
        raise no_coordinates(headings, name)
    if any(
        cells_of(rows, one) != cells_of(rows, other)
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


def check(
    headings: Sequence[str],
    rows: FirstRows,
    place: tuple[int, ...],
    degrees: bool,
    request: Request,
    name: str,
) -> list[str]:
    """Refuse a pair of columns that would misplace the points, or warn of it."""
    _check_numbers(headings, rows, place, name)
    if not degrees:
        return _zone_note(headings, rows, name)
    _check_degrees(headings, rows, place, request, name)
    return []


def places(headings: Sequence[str], request: Request) -> list[tuple[int, ...]]:
    """Every (x, y) or (geometry,) that these headings offer, judged by name alone."""
    if request.x is not None:
        wanted = [request.x] if request.y is None else [request.x, request.y]
        found = [names.position(heading, headings) for heading in wanted]
        return [tuple(indices[0] for indices in found)] if all(found) else []
    shapes = [(i,) for i, heading in enumerate(headings) if names.key(heading) in names.GEOMETRY]
    return [*((pair.x, pair.y) for pair in names.pairs(headings)), *shapes]


def no_coordinates(headings: Sequence[str], name: str) -> InputError:
    if minutes := names.minutes_and_seconds(headings):
        return _split_angles(minutes, name)
    return InputError(
        f"{name} has no columns with the usual names of coordinates (longitude and latitude, "
        f"x and y, easting and northing, or WKT). Name them with `x` and `y`. "
        f"It has: {names.listed(headings)}."
    )


def is_one_place(rows: FirstRows, pair: names.Pair) -> bool:
    places = [(cell(row, pair.x), cell(row, pair.y)) for row in rows if holds_point(row, pair[:2])]
    return len(places) > 2 and len(set(places)) == 1


def _choice_note(
    headings: Sequence[str],
    rows: FirstRows,
    used: names.Pair,
    others: list[names.Pair],
    request: Request,
) -> list[str]:
    """Say which pair was taken, unless it has the usual names and no rival."""
    rivals = [
        f"{headings[pair.x]!r} and {headings[pair.y]!r}"
        for pair in others
        if any(
            cells_of(rows, one) != cells_of(rows, other) for one, other in zip(pair[:2], used[:2])
        )
    ]
    if used.plain and not rivals:
        return []
    x, y = headings[used.x], headings[used.y]
    if is_one_place(rows, used) and not all(is_one_place(rows, pair) for pair in others):
        raise InputError(
            f"{x!r} and {y!r} are the same in every row. To use {', or '.join(rivals[:3])}, name "
            "them with `x` and `y`."
        )
    implied = f", in {LON_LAT}" if used.degrees and request.crs is None else ""
    cure = f" To use {', or '.join(rivals[:3])}, name them with `x` and `y`." if rivals else ""
    return [f"The columns {x!r} and {y!r} were taken as the coordinates{implied}.{cure}"]


def _named_place(
    headings: Sequence[str], rows: FirstRows, request: Request, name: str, notes: list[str]
) -> tuple[tuple[int, ...], bool]:
    x = names.find(request.x or "", headings, name, "x")
    if request.y is None:
        if not all(is_geometry(value) or is_missing(value) for value in cells_of(rows[:20], x)):
            raise InputError(
                f"{headings[x]!r} in {name} does not hold geometries such as POINT (12.5 48.1). "
                f"If it holds a coordinate, name the other with `y`."
            )
        return (x,), False
    y = names.find(request.y, headings, name, "y")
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


def _check_numbers(
    headings: Sequence[str], rows: FirstRows, place: tuple[int, ...], name: str
) -> None:
    """Refuse columns that have the names of coordinates but hold only words."""
    for index in place:
        words = [str(value) for value in cells_of(rows[:50], index) if not is_missing(value)]
        if len(words) > 1 and not any(letter.isdigit() for word in words for letter in word):
            raise InputError(
                f"{headings[index]!r} in {name} holds {words[0][:40]!r} and the like, not "
                "coordinates. Name the right columns with `x` and `y`."
            )


def _check_degrees(
    headings: Sequence[str], rows: FirstRows, place: tuple[int, ...], request: Request, name: str
) -> None:
    """Refuse the two tables whose degrees would otherwise land in the wrong place unnoticed."""
    projected = request.crs is not None and not request.geographic
    minutes = names.minutes_and_seconds(headings)
    if not projected and not minutes:
        return
    x, y = numbers(rows, place[0], "x"), numbers(rows, place[1], "y")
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


def _zone_note(headings: Sequence[str], rows: FirstRows, name: str) -> list[str]:
    """Eastings of several UTM zones would be drawn on top of each other."""
    for index, heading in enumerate(headings):
        if names.key(heading) not in ("zone", "utmzone", "zoneutm"):
            continue
        cells = [value for value in cells_of(rows, index) if not is_missing(value)]
        found = [_UTM_ZONE.fullmatch(str(value).strip()) for value in cells]
        zones = sorted({int(one[1]) for one in found if one})
        if all(found) and len(zones) > 1:
            return [
                f"The column {heading!r} in {name} names the zones {zones[0]} and {zones[1]}. If "
                "these are UTM zones, the points are misplaced: reproject them to one CRS first."
            ]
    return []


def numbers(rows: FirstRows, index: int, role: str) -> list[float]:
    values = (rough_value(value, role) for value in cells_of(rows, index))
    return [value for value in values if value is not None and math.isfinite(value)]
