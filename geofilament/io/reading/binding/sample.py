"""The first rows of a table, by which its columns are bound."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from itertools import islice
from typing import Any

from ..decoding.notation import is_missing, rough_value
from ..request import Request
from ..table import SAMPLE_ROWS, Table, cell, holds_point
from . import axes

#: Rows that are searched for a first position: half an hour of a logger at 100 Hz with no fix.
SEARCH_ROWS = 200_000


class Sample:
    """It has no rows if the table declares its geometry. Warnings are gathered in `notes`."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table, self.request, self.notes = table, request, list(table.notes)
        self.name, self.headings = table.name, table.headings
        rows = iter(table.rows)
        self.rows = list(islice(rows, SAMPLE_ROWS))
        # Where the longitude is empty at first, or never changes, add the first rows that differ.
        pair = axes.plain_degrees(self.headings)
        if pair and (all(map(is_missing, self.cells(pair.x))) or self.is_one_place(pair)):
            seen, x = set(self.cells(pair.x)), pair.x
            further = islice(rows, SEARCH_ROWS)
            fresh = (
                row for row in further if (v := cell(row, x)) not in seen and not is_missing(v)
            )
            self.rows[:0] = islice(fresh, 20)
        if isinstance(rows, Generator):  # It may hold a file open, for as long as an error is kept.
            rows.close()

    def cells(self, index: int, most: int | None = None) -> list[Any]:
        return [cell(row, index) for row in self.rows[:most]]

    def filled(self, index: int, most: int | None = None) -> list[Any]:
        return [value for value in self.cells(index, most) if not is_missing(value)]

    def numbers(self, index: int, role: str) -> list[float]:
        values = (rough_value(value, role) for value in self.cells(index))
        return [value for value in values if value is not None and math.isfinite(value)]

    def with_unit(self, index: int) -> str:
        return f"{self.headings[index]} ({cell(self.table.units, index) or ''})"

    def differ(self, place: Sequence[int], other: Sequence[int]) -> bool:
        return any(self.cells(a) != self.cells(b) for a, b in zip(place, other))

    def is_one_place(self, pair: axes.Pair) -> bool:
        places = [(row[pair.x], row[pair.y]) for row in self.rows if holds_point(row, pair[:2])]
        return len(places) > 2 and len(set(places)) == 1
