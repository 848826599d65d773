"""Turning the cells of a table into points, once its columns are chosen."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.points.lengths import named_unit, split_units
from ...core.points.source import Batch
from ...core.points.times import BadTime, read_times
from . import geometry, hemispheres, names
from .cells import ID_LIMIT, as_arrow, as_days, as_numpy, as_times, hashed, track_ids
from .notation import BadNumber, Notation, UnclearDecimal, is_missing, is_number

#: Rows in a batch of typed columns: 4 MB of coordinates, so that the cost a batch is negligible.
BATCH_ROWS = 1 << 18
#: The key among a batch's values for all the columns of its rows, where they are asked for.
TABLE = "table"
#: The fields that need not hold numbers. A date goes with a clock time, a segment with a track.
LABELS = ("track", "segment", "time", "date", "depth_unit", "elevation_unit")
LENGTHS = ("depth", "elevation")
FirstRows = Sequence[Sequence[Any]]
Where = Callable[[int], str]  # Words for the place of a row, such as "a.csv, line 7".
_ID_HEADING = re.compile(r"id\b|\b(tag|code|name|no|nr|number|track|trip|freq|transmitter)")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    notation: Notation
    hemisphere: int | None = None  # The column that holds its N, S, E or W.
    role: str = ""  # Of a field that is no coordinate, such as "weight".
    own: bool = False  # The format holds it, and the user did not name it.
    unit: float = math.nan  # Metres in the unit that its heading states.

    def text(self, row: Sequence[Any]) -> Any:
        value = cell(row, self.index)
        if self.hemisphere is None:
            return value
        return hemispheres.joined(value, cell(row, self.hemisphere), self.notation.role)

    def values(self, arrays: Mapping[int, Any], name: str, where: Where) -> np.ndarray:
        """Numbers from its array among those of the table `name`."""
        cells = as_numpy(arrays[self.index])
        if self.hemisphere is not None:
            pairs = zip(cells, as_numpy(arrays[self.hemisphere]))
            cells = np.array([hemispheres.joined(*p, self.notation.role) for p in pairs], object)
        if cells.dtype.kind in "fiub":
            numbers = np.asarray(cells, dtype=np.float64)
            return -numbers if self.notation.sign < 0 else numbers
        if cells.dtype.kind in "mMc":
            raise InputError(f"{self.heading!r} in {name} holds {cells.dtype}, not plain numbers.")
        numbers = np.empty(len(cells))
        for row, value in enumerate(cells.tolist()):
            try:
                numbers[row] = self.notation.parse(value)
            except BadNumber as error:
                if self.role and len(cells) > 1 and _only_words(cells):
                    raise not_numbers(self.role, self.heading, value, name) from None
                raise self.refusal(value, error, where(row)) from None
        return numbers

    def refusal(self, value: Any, error: BadNumber, where: str) -> InputError:
        cure = "Mend the value, or empty the cell to have the row skipped."
        if isinstance(error, UnclearDecimal):
            cure = "Give the decimal mark with `decimal`, or mend the value."
        return InputError(f"{where}: {str(value)[:40]!r} in {self.heading!r} {error}. {cure}")


@dataclass(frozen=True)
class TableLayout:
    """Which columns of a table or layer are read, and how."""

    name: str
    headings: Sequence[str]
    x: Column  # The geometry column if `y` is None.
    y: Column | None = None
    fields: Mapping[str, Column] = field(default_factory=dict)  # By their roles.
    from_z: tuple[str, ...] = ()  # The roles that the geometry's z fills.
    crs: str | None = None
    srid: int | None = None
    notes: tuple[str, ...] = ()
    lines: bool = False  # The geometries are lines, and so tracks.
    mixed: bool = False  # Geometries of another type are left out, and not an error.
    whole: bool = False  # Batches carry a TABLE.
    time_format: str | None = None
    quoted: frozenset[int] = frozenset()  # The columns that the file marks as text.

    @property
    def width(self) -> int:
        return len(self.headings)

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.x, self.y, *self.fields.values()) if column]

    @property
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

    def with_own(self, **indices: int) -> TableLayout:
        """With columns that the format holds, for the roles that the user has not filled."""
        own = {
            role: Column(index, self.headings[index], Notation("weight"), role=role, own=True)
            for role, index in indices.items()
        }
        return replace(self, fields={**own, **self.fields})

    def values(
        self, arrays: Mapping[int, Any], where: Where | None = None
    ) -> dict[str, np.ndarray]:
        """The fields as numbers, by role, from whole columns by their index."""
        where = where or self._row_after(0)
        given = {role: arrays[column.index] for role, column in self.fields.items()}
        values = self._from_labels(given)
        for role, column in self.fields.items():
            if role in LENGTHS:
                cells, units = _with_units(given[role], given.get(f"{role}_unit"), column.unit)
                values[role] = column.values({column.index: cells}, self.name, where)
                values[f"{role}_unit"] = units
            elif role not in LABELS:
                values[role] = column.values(arrays, self.name, where)
        return values

    def _row_after(self, first: int) -> Where:
        return lambda row: f"{self.name}, row {first + row + 1}"

    def from_arrays(self, arrays: Mapping[int, Any], first: int = 0, table: Any = None) -> Batch:
        """Points from whole columns, by their index. `first` rows came before these."""
        places, where = arrays[self.x.index], self._row_after(first)
        if self.y is not None:
            places = np.column_stack([a.values(arrays, self.name, where) for a in (self.x, self.y)])
        return self.batch(places, self.values(arrays, where), first, table)

    def from_rows(
        self, rows: Iterable[tuple[int, Sequence[Any]]], where: Callable[[int], str]
    ) -> Batch:
        """Points from numbered rows as people leave them, with footers and repeated headings."""
        places: list[Any] = []
        numbers, kept, located, first = [], [], [], 0
        for number, row in rows:
            column, first = self.x, first or number
            try:
                if self.y is None:
                    place = cell(row, column.index)
                    if place == column.heading:
                        continue
                    usable = geometry.is_geometry(place)
                    if not usable and len(row) < self.width:
                        place = None
                else:
                    x = column.notation.parse(column.text(row))
                    column = self.y
                    place = (x, column.notation.parse(column.text(row)))
                    usable = not math.isnan(x + place[1])
            except BadNumber as error:
                if self._repeats_headings(row, where(number)):
                    continue
                if self._meant_as_point(row):
                    raise column.refusal(column.text(row), error, where(number)) from None
                # A footer or a remark. The core counts it among the rows without coordinates.
                place, usable = (math.nan, math.nan), False
            places.append(place)
            numbers.append(number)
            kept.append(row)
            located.append(row if usable else ())
        used = [column.index for column in self.fields.values()]
        arrays = {i: np.array([cell(row, i) for row in located], object) for i in used}
        values = self.values(arrays, lambda row: where(numbers[row]))
        table = None
        if self.whole:
            table = self.text_table([[cell(r, i) for r in kept] for i in range(self.width)])
        points = places if self.y is None else np.array(places, np.float64).reshape(-1, 2)
        return self.batch(points, values, first, table)

    def batch(self, places: Any, values: dict[str, Any], first: int, table: Any = None) -> Batch:
        """From (n, 2) coordinates or n geometries. Each vertex gets its feature's values."""
        if table is not None:
            values[TABLE] = table
        if isinstance(places, np.ndarray) and places.ndim == 2:
            return Batch(places, values.pop("weight", None), values)
        found = geometry.vertices(
            places, self.name, srid=self.srid, lines=self.lines, z=bool(self.from_z)
        )
        if found.others and not self.mixed:
            raise geometry.not_points(self.name, found.others[0])
        if found.owner is not None:
            values = {role: _take(column, found.owner) for role, column in values.items()}
        for role in self.from_z:
            values[role] = found.coordinates[:, 2]
        if found.line is not None and "track" not in values:
            values["track"] = (found.line + hashed(f"row {first}")) % ID_LIMIT * 1.0
        return Batch(found.xy, values.pop("weight", None), values)

    def own_columns(self, batch: Any) -> Any:
        """An Arrow table of a record batch without its geometry, if batches are to carry one."""
        import pyarrow as pa

        if not self.whole:
            return None
        own = [index for index in range(batch.num_columns) if self.y or index != self.x.index]
        return pa.Table.from_batches([batch]).select(own)

    def text_table(self, columns: Sequence[Any]) -> Any:
        """An Arrow table of all columns as text, each marked with what may be made of it."""
        import pyarrow as pa

        arrays, fields = list(map(as_arrow, columns)), []
        numeric = [column.index for column in self.columns if column.role not in LABELS]
        for index, (heading, array) in enumerate(zip(self.headings, arrays)):
            label = index in self.quoted or _ID_HEADING.search(" ".join(names.words(heading)))
            mark = "numbers" if index in numeric or not label else "labels"
            # Where even the coordinates are quoted, quotes say little.
            if mark == "labels" and index in self.quoted and self.x.index not in self.quoted:
                mark = "text"
            fields.append(pa.field(heading, array.type, metadata={"holds": mark}))
        return pa.table(arrays, schema=pa.schema(fields))

    def _from_labels(self, labels: Mapping[str, Any]) -> dict[str, np.ndarray]:
        values = {}
        if "track" in labels:
            values["track"] = track_ids(labels["track"])
        if "segment" in labels:
            values["track"] = (values["track"] + as_numpy(labels["segment"])) % ID_LIMIT
        if "time" in labels:
            dates = as_days(labels["date"]) if "date" in labels else None
            times = as_times(labels["time"], cast=dates is None and not self.time_format)
            try:
                values["time"] = read_times(times, dates, self.time_format)
            except BadTime as error:
                heading = self.fields["date" if error.in_dates else "time"].heading
                field = f"{heading!r} in {self.name}"
                raise InputError(error.explain(field, self.time_format)) from None
        return values

    def holds_point(self, row: Sequence[Any]) -> bool:
        return holds_point(row, (self.x.index, self.y.index) if self.y else (self.x.index,))

    def lacks_point(self, row: Sequence[Any]) -> bool:
        """Whether a row was split at its delimiters, and leaves a coordinate out."""
        return len(row) > 1 and any(
            index < len(row) and is_missing(row[index])
            for index in (self.x.index, (self.y or self.x).index)
        )

    def _meant_as_point(self, row: Sequence[Any]) -> bool:
        cells = [(cell(row, axis.index), axis.notation.role) for axis in self.columns[:2]]
        if any(is_missing(value) for value, _ in cells):
            return False
        digits = all(_DIGIT.search(str(value)) for value, _ in cells)
        return digits or any(is_number(value, role) for value, role in cells)

    def _repeats_headings(self, row: Sequence[Any], where: str) -> bool:
        """Whether a row is the header again, as in files that were joined end to end."""
        texts = [str(value) for value in row]
        keys = [names.key(text) for text in texts]
        if all(cell(keys, column.index) == names.key(column.heading) for column in self.columns):
            return True
        named = all(names.key(column.heading) in keys for column in self.columns[:2])
        if (named or names.pairs(texts)) and not any(is_number(value, "weight") for value in row):
            raise InputError(
                f"{where}: a second table with other columns starts here. "
                "Put each table in a file of its own."
            )
        return False


def not_numbers(role: str, heading: str, example: Any, name: str) -> InputError:
    return InputError(
        f"`{role}` needs numbers, but the column {heading!r} in {name} is not numeric: "
        f"{str(example)[:40]!r}, for one, is not a number. Choose another, or leave out `{role}`."
    )


def _with_units(column: Any, units: Any, default: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells without their units, and the metres in each: by itself, its row or its heading."""
    cells = as_numpy(column)
    metres = np.full(len(cells), default)
    if units is not None:
        coded = as_arrow(units).cast("string").fill_null("").dictionary_encode()
        stated = np.array(list(map(named_unit, coded.dictionary.to_pylist())))[coded.indices]
        metres = np.where(np.isnan(stated), metres, stated)
    if cells.dtype.kind in "OU":
        bare, own = split_units(one if isinstance(one, str) else None for one in cells)
        cells = np.where(np.isnan(own), cells, np.array(bare, object))
        metres = np.where(np.isnan(own), metres, own)
    return cells, metres


def _take(column: Any, rows: np.ndarray) -> Any:
    if isinstance(column, np.ndarray):
        return column[rows]
    return column.take(rows)


def _only_words(cells: np.ndarray) -> bool:
    return not any(is_number(value, "weight") for value in cells.tolist() if not is_missing(value))


def holds_point(row: Sequence[Any], place: Sequence[int]) -> bool:
    """Whether a row has coordinates in the columns (x, y), or a geometry in (column,)."""
    if len(place) == 1:
        return geometry.is_geometry(cell(row, place[0]))
    return is_number(cell(row, place[0]), "x") and is_number(cell(row, place[1]), "y")


def cell(row: Sequence[Any], index: int) -> Any:
    return row[index] if 0 <= index < len(row) else None


def cells_of(rows: FirstRows, index: int) -> list[Any]:
    return [cell(row, index) for row in rows]
