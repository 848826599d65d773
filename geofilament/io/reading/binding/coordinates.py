"""Which columns of a table hold its coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from ....core.errors import InputError
from .. import names
from ..decoding.geometry import is_geometry
from ..decoding.notation import is_number
from ..request import LON_LAT, Request
from . import axes
from .sample import Sample

_UTM_ZONE = re.compile(r"([1-9]|[1-5][0-9]|60)(?:\.0| ?[C-X])?", re.IGNORECASE)


def choose(sample: Sample) -> tuple[tuple[int, ...], bool]:
    """The coordinate columns, or the one geometry column, and whether their names mean degrees."""
    headings, request = sample.headings, sample.request
    if request.x is not None:
        return _named_place(sample)

    is_shape = partial(is_geometry, lists=False)
    shapes = [i for i in range(len(headings)) if any(map(is_shape, sample.cells(i, 20)))]
    known = [i for i, heading in enumerate(headings) if names.key(heading) in axes.GEOMETRY]
    shapes = [i for i in known if any(map(is_shape, sample.cells(i)))] or shapes
    pairs = axes.pairs(headings)
    filled = [pair for pair in pairs if any(is_number(v, "x") for v in sample.cells(pair.x))]
    pairs = filled or ([] if shapes else pairs)
    if any(pair.plain for pair in pairs):
        pairs = [pair for pair in pairs if pair.plain]
    elif shapes:
        pairs = []
    want_degrees = request.crs is None or request.geographic
    pairs = [pair for pair in pairs if pair.degrees == want_degrees] or pairs

    offers: list[tuple[int, ...]] = [pair[:2] for pair in pairs] or [(i,) for i in shapes]
    if not offers:
        offers = [(i,) for i in known if not sample.filled(i)]
    if not offers:
        raise no_coordinates(headings, sample.name)
    if any(sample.differ(offer, offers[0]) for offer in offers[1:]):
        involved = sorted({index for offer in offers for index in offer})
        raise InputError(
            f"Several columns of {sample.name} could be the coordinates: "
            f"{names.listed([headings[index] for index in involved])}. Choose with `x`"
            + (" and `y`." if pairs else ".")
        )
    if pairs:
        # Under a projected `crs`, degrees cannot be meant.
        others = [pair for pair in filled if want_degrees or not pair.degrees]
        _note_choice(sample, pairs[0], others)
    return offers[0], bool(pairs) and pairs[0].degrees


def check(sample: Sample, place: tuple[int, ...], degrees: bool) -> None:
    """Refuse a pair of columns that would misplace the points, or warn of it."""
    for index in place:
        words = list(map(str, sample.filled(index, 50)))
        if len(words) > 1 and not any(letter.isdigit() for word in words for letter in word):
            raise InputError(
                f"{sample.headings[index]!r} in {sample.name} holds {words[0][:40]!r} and the "
                "like, not coordinates. Name the right columns with `x` and `y`."
            )
    if degrees:
        _check_degrees(sample, place)
    else:
        _note_zones(sample)


def places(headings: Sequence[str], request: Request) -> list[tuple[int, ...]]:
    """Every (x, y) or (geometry,) that these headings offer, judged by name alone."""
    if request.x is not None:
        wanted = [request.x] if request.y is None else [request.x, request.y]
        found = [names.position(heading, headings) for heading in wanted]
        return [tuple(indices[0] for indices in found)] if all(found) else []
    shapes = [(i,) for i, heading in enumerate(headings) if names.key(heading) in axes.GEOMETRY]
    return [*((pair.x, pair.y) for pair in axes.pairs(headings)), *shapes]


def no_coordinates(headings: Sequence[str], name: str) -> InputError:
    if minutes := axes.minutes_and_seconds(headings):
        return _split_angles(minutes, name)
    return InputError(
        f"{name} has no columns with the usual names of coordinates (longitude and latitude, "
        f"x and y, easting and northing, or WKT). Name them with `x` and `y`. "
        f"It has: {names.listed(headings)}."
    )


def _note_choice(sample: Sample, used: axes.Pair, others: list[axes.Pair]) -> None:
    """Say which pair was taken, unless it has the usual names and no rival."""
    headings = sample.headings
    rivals = [
        f"{headings[pair.x]!r} and {headings[pair.y]!r}"
        for pair in others
        if sample.differ(pair[:2], used[:2])
    ]
    if used.plain and not rivals:
        return
    taken = f"{headings[used.x]!r} and {headings[used.y]!r}"
    cure = f" To use {', or '.join(rivals[:3])}, name them with `x` and `y`." if rivals else ""
    if sample.is_one_place(used) and not all(map(sample.is_one_place, others)):
        raise InputError(f"{taken} are the same in every row.{cure}")
    implied = f", in {LON_LAT}" if used.degrees and sample.request.crs is None else ""
    sample.notes.append(f"The columns {taken} were taken as the coordinates{implied}.{cure}")


def _named_place(sample: Sample) -> tuple[tuple[int, ...], bool]:
    headings, request, name = sample.headings, sample.request, sample.name
    x = names.find(request.x or "", headings, name, "x")
    if request.y is None:
        if not all(map(is_geometry, sample.filled(x, 20))):
            raise InputError(
                f"{headings[x]!r} in {name} does not hold geometries such as POINT (12.5 48.1). "
                f"If it holds a coordinate, name the other with `y`."
            )
        return (x,), False
    y = names.find(request.y, headings, name, "y")
    if x == y:
        raise InputError(f"`x` and `y` name the same column of {name}.")
    first, second = axes.meaning(headings[x]), axes.meaning(headings[y])
    if not (first and second and first.degrees and second.degrees):
        return (x, y), False
    if (first.axis, second.axis) != ("x", "y"):
        sample.notes.append(
            f"As asked, {headings[x]!r} was read as longitude and {headings[y]!r} as latitude, "
            f"against their names. `x` is the longitude."
        )
    return (x, y), True


def _check_degrees(sample: Sample, place: tuple[int, ...]) -> None:
    """Refuse the two tables whose degrees would otherwise land in the wrong place unnoticed."""
    request, name = sample.request, sample.name
    projected = request.crs is not None and not request.geographic
    minutes = axes.minutes_and_seconds(sample.headings)
    if not projected and not minutes:
        return
    x, y = sample.numbers(place[0], "x"), sample.numbers(place[1], "y")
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


def _note_zones(sample: Sample) -> None:
    """Eastings of several UTM zones would be drawn on top of each other."""
    for index, heading in enumerate(sample.headings):
        if names.key(heading) not in ("zone", "utmzone", "zoneutm"):
            continue
        found = [_UTM_ZONE.fullmatch(str(value).strip()) for value in sample.filled(index)]
        zones = sorted({int(one[1]) for one in found if one})
        if all(found) and len(zones) > 1:
            sample.notes.append(
                f"The column {heading!r} in {sample.name} names the zones {zones[0]} and "
                f"{zones[1]}. If these are UTM zones, the points are misplaced: reproject them to "
                "one CRS first."
            )
            return
