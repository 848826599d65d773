"""What the decoders take: the cells of a batch, and the role and notation of each column."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from .notation import Notation

#: The key among a batch's values for all the columns of its rows, where they are asked for.
TABLE = "table"
#: The fields that need not hold numbers. A date goes with a clock time, a segment with a track.
LABELS = ("track", "segment", "time", "date", "depth_unit", "elevation_unit")
LENGTHS = ("depth", "elevation")
_NO_NUMBERS = Notation("weight")  # For a geometry or a label, which never uses it.


class Cells(NamedTuple):
    """A batch of rows as the format holds them."""

    columns: Mapping[int, Any]  # Those of `Layout.used`, as arrays of numpy, pandas or Arrow.
    first: int = 0  # Where the batch starts in its table.
    table: Any = None  # All the columns, if the layout is `whole`.
    where: Callable[[int], str] | None = None  # A row in words, such as "a.csv, line 7".
    lenient: bool = False  # The fields of a row with no position may hold anything.


@dataclass(frozen=True)
class Column:
    role: str  # "x", "y", "weight", or one of LENGTHS or LABELS.
    index: int
    heading: str
    notation: Notation = _NO_NUMBERS
    hemisphere: int | None = None  # The column that holds its N, S, E or W.
    own: bool = False  # The format holds it, and the user did not name it.
    unit: float = math.nan  # Metres in the unit that its heading states.


@dataclass(frozen=True)
class Layout:
    """Which columns of a table or layer are read, and how."""

    name: str
    headings: Sequence[str]
    x: Column  # The geometry column if `y` is None.
    y: Column | None
    fields: Mapping[str, Column]  # By their roles.
    from_z: tuple[str, ...]  # The roles that the geometry's z fills.
    crs: str | None
    srid: int | None
    notes: tuple[str, ...]
    lines: bool  # The geometries are lines, and so tracks.
    mixed: bool  # Geometries of another type are left out, and not an error.
    whole: bool  # Batches carry a TABLE.
    time_format: str | None

    @cached_property
    def width(self) -> int:
        return len(self.headings)

    @cached_property
    def place(self) -> tuple[int, ...]:
        """The columns (x, y), or (geometry,)."""
        return (self.x.index, self.y.index) if self.y else (self.x.index,)

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.x, self.y, *self.fields.values()) if column]

    @cached_property
    def used(self) -> list[int]:
        indices = {i for column in self.columns for i in (column.index, column.hemisphere)}
        return sorted(index for index in indices if index is not None)

    @property
    def roles(self) -> dict[str, str | None]:
        """As `PointSource.columns`."""
        roles: dict[str, str | None] = {"track": None} if self.lines else {}
        for role, column in self.fields.items():
            if role in ("track", "time", *LENGTHS):
                roles[role] = None if column.own else column.heading
        return roles | dict.fromkeys(self.from_z, "z")
