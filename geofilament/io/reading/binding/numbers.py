"""How a column writes its numbers: their decimal mark, their unit and their hemisphere."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from ....core.points.lengths import heading_unit, split_units
from .. import names
from ..decoding.layout import LENGTHS, Column
from ..decoding.notation import Notation, decimal_of, hemisphere_letter, is_unclear
from . import axes
from .sample import Sample

#: The heading of a column of N, S, E or W.
_SIDE = re.compile(
    r"hemi|hem$|quadrant|^(ew|we|ns|sn|eastwest|northsouth)(ind|$)|^(gps|dir|ns|ew)?(lat|lon|lng)"
)


def numeric(
    sample: Sample, role: str, index: int, used: Sequence[int], angles: bool = False
) -> Column:
    """A column of numbers, which it may hold as text. `used` are all such columns."""
    heading, declared = sample.headings[index], sample.table.geometry
    cells = bare(declared.sample(index) if declared else sample.cells(index), role)
    decimal = sample.request.decimal or decimal_of(cells)
    if decimal is None and not angles:
        decimal = _borrowed(sample, used)
        sample.notes += _doubts(heading, cells, decimal, sample.table.delimiter)
    notation = Notation(role if role in ("x", "y") else "weight", decimal, angles)
    return Column(role, index, heading, notation, unit=heading_unit(sample.with_unit(index)))


def bare(cells: Iterable[Any], role: str) -> list[Any]:
    """Without the unit, where a depth or an elevation is written as "8 km"."""
    texts = role in LENGTHS
    return [split_units([v])[0][0] if texts and isinstance(v, str) else v for v in cells]


def _borrowed(sample: Sample, used: Sequence[int]) -> str | None:
    """The mark for a column that does not show its own: that of the `used` ones, or of all."""
    delimiter = sample.table.delimiter
    cells = [value for index in used for value in sample.cells(index)]
    if (shown := decimal_of(cells)) or delimiter == ",":
        return shown
    marks = {decimal_of(sample.cells(index, 50)) for index in range(len(sample.headings))} - {None}
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons just where the comma is taken as the decimal mark.
    return "," if delimiter == ";" and any(is_unclear(value, ",") for value in cells) else None


def _doubts(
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


def coordinate_columns(
    sample: Sample, place: tuple[int, ...], degrees: bool, used: list[int]
) -> tuple[Column, Column | None]:
    """x and y, or the geometry and None."""
    if len(place) == 1:
        heading = "geometry" if sample.table.geometry else sample.headings[place[0]]
        return Column("x", place[0], heading), None
    angles = sample.request.geographic or (degrees and sample.request.crs is None)
    sides, columns = _hemispheres(sample, place, angles), []
    for role, index in zip("xy", place):
        column = numeric(sample, role, index, used, angles)
        backwards = role not in sides and axes.counts_backwards(sample.with_unit(index), role)
        # "Longitude (W)" stands over -122.4 as often as over 122.4, and both mean west.
        if backwards and any(value > 0 for value in sample.numbers(index, role)):
            side = "west" if role == "x" else "south"
            sample.notes.append(
                f"Positive values of {column.heading!r} were read as degrees {side}."
            )
            column = replace(column, notation=replace(column.notation, sign=-1.0))
        columns.append(replace(column, hemisphere=sides.get(role)))
    return columns[0], columns[1]


def _hemispheres(sample: Sample, place: Sequence[int], angles: bool) -> dict[str, int]:
    """The column for "x" and for "y": one named so, or a pair that stands as the coordinates do."""
    headings, notes = sample.headings, sample.notes
    sides: dict[str, dict[int, set[str]]] = {"x": {}, "y": {}}
    for index in sorted(set(range(len(headings))) - set(place)):
        cells = [value for value in sample.cells(index) if isinstance(value, str) and value.strip()]
        for role, columns in sides.items():
            letters = {value: hemisphere_letter(value, role) for value in set(cells)}
            if sum(bool(letters[value]) for value in cells) > len(cells) / 2:
                columns[index] = set(letters.values()) - {""}
    named = {i for role in sides for i in sides[role] if _SIDE.search(names.key(headings[i]))}
    found = {role: i for role in sides for i in sides[role] if i in named and angles}
    for x, y in product(*sides.values()):
        beside = x - place[0] == y - place[1] and (angles or abs(x - place[0]) == 1)
        if beside or (angles and x != y and len(sides["x"]) == len(sides["y"]) == 1):
            found = {"x": x, "y": y} | found

    for role, axis in zip(sides, place):
        unsigned = angles and not any(value < 0 for value in sample.numbers(axis, role))
        for index, seen in sides[role].items():
            column, use = repr(headings[index]), f"taken as the hemisphere of {headings[axis]!r}"
            if index == found.get(role) and index not in named and len(seen) > 1:
                notes.append(f"The column {column} was {use}. If it is something else, remove it.")
            elif role not in found and unsigned and seen <= {"W", "S"}:
                notes.append(f"The column {column} was not {use}. If it is, name it 'hemisphere'.")
    return found
