"""Turning the cells of a table into points, once its columns are chosen."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.points.source import Batch
from . import geometry, names
from .notation import BadNumber, Notation, UnclearDecimal, decimal_of, is_missing, is_number

#: Rows in a batch of typed columns: 4 MB of coordinates, so that the cost a batch is negligible.
BATCH_ROWS = 1 << 18
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    notation: Notation
    hemisphere: int | None = None  # The column beside it that holds N, S, E or W.

    def text(self, row: Sequence[Any]) -> Any:
        value = cell(row, self.index)
        if self.hemisphere is None or is_missing(value):
            return value
        return f"{value} {cell(row, self.hemisphere) or ''}"

    def values(self, cells: np.ndarray, name: str, first: int = 0) -> np.ndarray:
        """Numbers from an array of any type, which starts at row `first` of `name`."""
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
                if self.notation.role == "weight" and not first and _only_words(cells):
                    raise not_numbers(self.heading, value, name) from None
                raise self.refusal(value, error, f"{name}, row {first + row + 1}") from None
        return numbers

    def refusal(self, value: Any, error: BadNumber, where: str) -> InputError:
        cure = "Mend the value, or empty the cell to have the row skipped."
        if isinstance(error, UnclearDecimal):
            cure = "Give the decimal mark with `decimal`, or mend the value."
        return InputError(f"{where}: {str(value)[:40]!r} in {self.heading!r} {error}. {cure}")


@dataclass(frozen=True)
class Layout:
    name: str
    width: int
    x: Column  # The geometry column if `y` is None.
    y: Column | None
    weight: Column | None
    crs: str | None
    srid: int | None
    notes: tuple[str, ...]

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.x, self.y, self.weight) if column]

    @property
    def used(self) -> list[int]:
        indices = {i for column in self.columns for i in (column.index, column.hemisphere)}
        return sorted(index for index in indices if index is not None)

    def from_arrays(self, arrays: dict[int, np.ndarray], first: int = 0) -> Batch:
        """Points from whole columns, by their index. `first` rows came before these."""
        if self.x.hemisphere is not None:
            blank = [None] * len(arrays[self.x.index])
            rows = zip(*(arrays.get(index, blank) for index in range(self.width)))
            return self.from_rows(enumerate(rows, first + 1), lambda n: f"{self.name}, row {n}")
        weight = None
        if self.weight:
            weight = self.weight.values(arrays[self.weight.index], self.name, first)
        if self.y is None:
            return self.from_geometries(arrays[self.x.index], weight)
        axes = [axis.values(arrays[axis.index], self.name, first) for axis in (self.x, self.y)]
        return Batch(np.column_stack(axes), weight)

    def from_rows(
        self, rows: Iterable[tuple[int, Sequence[Any]]], where: Callable[[int], str]
    ) -> Batch:
        """Points from numbered rows as people leave them, with footers and repeated headings."""
        places: list[Any] = []
        weights = []
        for number, row in rows:
            column = self.x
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
                if self.weight:
                    column = self.weight
                    weights.append(column.notation.parse(column.text(row)) if usable else math.nan)
            except BadNumber as error:
                if self._repeats_headings(row, where(number)):
                    continue
                if column is self.weight or self._meant_as_point(row):
                    raise column.refusal(column.text(row), error, where(number)) from None
                # A footer or a remark. The core counts it among the rows without coordinates.
                place = (math.nan, math.nan)
                weights.append(math.nan)
            places.append(place)
        weight = np.array(weights, dtype=np.float64) if self.weight else None
        if self.y is None:
            return self.from_geometries(places, weight)
        return Batch(np.array(places, dtype=np.float64).reshape(-1, 2), weight)

    def holds_point(self, row: Sequence[Any]) -> bool:
        return holds_point(row, (self.x.index, self.y.index) if self.y else (self.x.index,))

    def lacks_point(self, row: Sequence[Any]) -> bool:
        """Whether a row was split at its delimiters, and leaves a coordinate out."""
        return len(row) > 1 and any(
            index < len(row) and is_missing(row[index])
            for index in (self.x.index, (self.y or self.x).index)
        )

    def from_geometries(self, cells: Any, weight: np.ndarray | None) -> Batch:
        vertices = geometry.from_shapely(geometry.decode(cells, self.name, self.srid))
        return vertices.only_points(self.name).batch(weight)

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


def weight_column(heading: str, cells: np.ndarray, decimal: str | None) -> Column:
    """A layer's weight field, which may hold its numbers as text."""
    shown = decimal or (decimal_of(cells[:1000]) if cells.dtype.kind in "OU" else None)
    return Column(0, heading, Notation("weight", shown))


def not_numbers(heading: str, example: Any, name: str) -> InputError:
    return InputError(
        f"`weight` needs numbers, but the column {heading!r} in {name} is not numeric: "
        f"{str(example)[:40]!r}, for one, is not a number. Choose another, or leave out `weight`."
    )


def _only_words(cells: np.ndarray) -> bool:
    return not any(is_number(value, "weight") for value in cells.tolist() if not is_missing(value))


def holds_point(row: Sequence[Any], place: Sequence[int]) -> bool:
    """Whether a row has coordinates in the columns (x, y), or a geometry in (column,)."""
    if len(place) == 1:
        return geometry.is_geometry(cell(row, place[0]))
    return is_number(cell(row, place[0]), "x") and is_number(cell(row, place[1]), "y")


def cell(row: Sequence[Any], index: int) -> Any:
    return row[index] if 0 <= index < len(row) else None
