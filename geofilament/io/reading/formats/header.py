"""Finding the header of a table among titles, comments and blank rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ....core.errors import InputError
from .. import names
from ..binding import axes, coordinates
from ..decoding.geometry import is_geometry
from ..decoding.notation import is_missing, is_number
from ..request import Request
from ..table import Row, cell, holds_point
from .loose_rows import is_blank, is_comment

#: Rows above the header, at most. Long station logs and survey reports have a few hundred.
PREAMBLE_ROWS = 1000


class Header(NamedTuple):
    headings: list[str]
    start: int  # The first row below it.
    places: Sequence[tuple[int, ...]]  # Where the coordinates may be.
    proven: bool = False  # A row below it has coordinates there.
    units: Row = ()
    doubt: str | None = None  # What was assumed about the table, for a warning.

    def fits(self, row: Row) -> bool:
        return any(holds_point(row, place) for place in self.places)

    def is_data(self, row: Row) -> bool:
        return not is_blank(row) and (not is_comment(row) or self.fits(row))


def find_header(rows: Sequence[Row], request: Request) -> Header | None:
    """The last row that names coordinates before the first row that holds some."""
    numbers = [names.column_number(name) for name in (request.x, request.y) if name is not None]
    if numbers and all(numbers):
        return _above_data(rows, [tuple(number - 1 for number in numbers if number)])

    best: Header | None = None
    commented = False
    for index, row in enumerate(rows[:PREAMBLE_ROWS]):
        if best and best.fits(row) and not (is_comment(row) and len(row) != len(best.headings)):
            return best._replace(proven=True)
        if best and index == best.start and not best.units and _is_units(row, best):
            best = best._replace(start=index + 1, units=row)
            continue
        if is_comment(row) and best and not commented:
            continue
        headings = _headings(row)
        places = coordinates.places(headings, request) if not is_blank(row) else []
        if places:
            best, commented = Header(headings, index + 1, places), is_comment(row)
    if best is None and request.x is None:
        for row in rows[:PREAMBLE_ROWS]:
            if shapes := [(index,) for index, value in enumerate(row) if is_geometry(value, False)]:
                return _above_data(rows, shapes)
    return best


def missing_header(rows: Sequence[Row], request: Request, name: str) -> InputError:
    """Why no header was found."""
    filled = [row for row in rows if not is_blank(row)]
    if not filled:
        return InputError(f"{name} is empty.")
    counts = [sum(is_number(value, "weight") for value in row) for row in filled]
    first = next((index for index, count in enumerate(counts) if count >= 2), None)
    if first == 0 or (first and len(_headings(filled[first - 1])) < 2):
        return InputError(
            f"{name} has no header that names its coordinate columns. Give their numbers, "
            f"counted from 1, with `x` (longitude) and `y` (latitude)."
        )
    headings = _headings(filled[first - 1] if first else filled[0])
    for role, wanted in (("x", request.x), ("y", request.y)):
        if wanted is not None and not names.position(wanted, headings):
            return InputError(
                f"{name} has no column {wanted!r} for `{role}`. It has: {names.listed(headings)}."
            )
    return coordinates.no_coordinates(headings, name)


def _headings(row: Row) -> list[str]:
    # A spreadsheet holds the heading 2020 as the number 2020.0.
    headings = [f"{v:.15g}" if isinstance(v, float) else str(v).strip("\ufeff \t") for v in row]
    if is_comment(row):
        headings[0] = headings[0].lstrip("#%/!> ") or headings[0]
    return headings


def _is_units(row: Row, header: Header) -> bool:
    """Whether a row is like "degrees_east, degrees_north" under the headings."""
    if all(re.fullmatch(r"\d+[sdn]", str(value)) for value in row) and len(row) > 2:
        return True  # The widths and types in an RDB file of the USGS.
    if len(row) != len(header.headings) or any(is_number(value, "weight") for value in row):
        return False
    place = header.places[0]
    cells = [str(row[index]) for index in place]
    meanings = [axes.meaning(text) for text in cells]
    return len(place) == 2 and not (
        is_comment(row)
        or any(map(is_missing, cells))
        or any(letter.isdigit() for text in cells for letter in text)
        or any(meaning and meaning.degrees for meaning in meanings)
        or any(names.key(text) in ("x", "y", "easting", "northing") for text in cells)
    )


def _above_data(rows: Sequence[Row], places: Sequence[tuple[int, ...]]) -> Header | None:
    """The header of a table whose coordinate columns are known: the row above them, if any."""

    def fits(row: Row) -> bool:
        return not is_comment(row) and any(holds_point(row, place) for place in places)

    for index, row in enumerate(rows[:PREAMBLE_ROWS]):
        if not fits(row):
            continue
        # A line of numbers among the titles is unlike the rows of points, and apart from them.
        widths = [len(below) if fits(below) else 0 for below in rows[index + 1 : index + 50]]
        if any(widths) and not widths[0] and len(row) not in widths:
            continue
        start = index
        # Rows with missing coordinates may come first, and must be counted.
        while start and all(is_missing(cell(rows[start - 1], i)) for i in places[0][-1:]):
            if len(rows[start - 1]) != len(row) and not is_blank(rows[start - 1]):
                break
            start -= 1
        above = _headings(rows[start - 1]) if start else []
        if len(above) != len(row):
            above = [str(number + 1) for number in range(len(row))]
        return Header(above, start, places, proven=True)
    return None
