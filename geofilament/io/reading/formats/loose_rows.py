"""Rows as people leave them in text and sheets: with remarks, totals and repeated headings."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....core.errors import InputError
from .. import names
from ..binding import axes
from ..decoding.arrays import as_arrow
from ..decoding.geometry import is_geometry
from ..decoding.layout import LABELS, Cells, Column, Layout
from ..decoding.notation import BadNumber, is_missing, is_number, with_hemisphere
from ..table import Row, Table, cell

COMMENTS = ("#", "%", "//", "!", ">")  # ">" starts a segment in GMT's tables.
TOTAL = re.compile(
    r"\b(?:(?:grand )?totals?|totale|sum|summe|gesamt|ergebnis|somme|mean|average)\b", re.IGNORECASE
)
_RULE = re.compile(r"[-=_+][-=_+ ]{3,}")  # A line under the headings.
#: How a coordinate begins. A row with two such cells is a point, or has a value to be mended.
NUMERAL = re.compile(r"[NSEW]?[-+]?\d")
_ID_HEADING = re.compile(r"id\b|\b(tag|code|name|no|nr|number|track|trip|freq|transmitter)")
_DIGIT = re.compile(r"\d")

Numbered = tuple[int, Row]


class Screened(NamedTuple):
    number: int
    row: Row
    decodable: Row  # The row without the cells that are to be ignored.


def loaded_table(
    name: str,
    headings: Sequence[str],
    rows: Sequence[Numbered],
    label: str,
    quoted: frozenset[int] = frozenset(),
    **more: Any,
) -> Table:
    """A table of rows in memory. `label` goes before a row's number, as in "a.xml, event 7"."""
    part = partial(_cells, rows, label, quoted)
    return Table(name, headings, [part], loaded=True, rows=(row for _, row in rows), **more)


def _cells(
    rows: Sequence[Numbered], label: str, quoted: frozenset[int], layout: Layout
) -> Iterator[Cells]:
    kept = list(screen(rows, layout, label))
    columns = {i: np.array([cell(one.decodable, i) for one in kept], object) for i in layout.used}
    whole = ([cell(one.row, i) for one in kept] for i in range(layout.width))
    table = text_table(whole, layout, quoted) if layout.whole else None
    first = rows[0][0] if rows else 0
    yield Cells(columns, first, table, lambda at: f"{label} {kept[at].number}", lenient=True)


def screen(rows: Iterable[Numbered], layout: Layout, label: str) -> Iterator[Screened]:
    """The rows but for repeated headings. One that holds no point is counted by the core."""
    for number, row in rows:
        if layout.y is None:
            decodable = _with_geometry(row, layout)
        elif _is_plainly_point(cell(row, layout.x.index), cell(row, layout.y.index), layout):
            decodable = row
        else:
            decodable = _with_coordinates(row, (layout.x, layout.y), layout, f"{label} {number}")
        if decodable is not None:
            yield Screened(number, row, decodable)


def _is_plainly_point(x: Any, y: Any, layout: Layout) -> bool:
    """It spares parsing the coordinates both here and in the decoder."""
    x, y = str(x), str(y)
    begun = NUMERAL.match(x.replace(" ", "", 1)) and NUMERAL.match(y.replace(" ", "", 1))
    return bool(begun) and x != layout.x.heading


def _with_geometry(row: Row, layout: Layout) -> Row | None:
    shape = cell(row, layout.x.index)
    if shape == layout.x.heading:
        return None
    if is_geometry(shape):
        return row
    return _without_fields(row, [layout.x]) if len(row) >= layout.width else ()


def _with_coordinates(row: Row, pair: Sequence[Column], layout: Layout, where: str) -> Row | None:
    try:
        located = not math.isnan(_parse(row, pair[0]) + _parse(row, pair[1]))
    except BadNumber:
        if _repeats_headings(row, layout, where):
            return None
        # The decoder names a bad value. Anything else is a footer or a remark.
        return row if _meant_as_point(*(cell(row, axis.index) for axis in pair)) else ()
    return row if located else _without_fields(row, pair)


def _parse(row: Row, axis: Column) -> float:
    value = cell(row, axis.index)
    if axis.hemisphere is not None:
        value = with_hemisphere(value, cell(row, axis.hemisphere), axis.role)
    return axis.notation.parse(value)


def _without_fields(row: Row, place: Sequence[Column]) -> Row:
    kept = {index for column in place for index in (column.index, column.hemisphere)}
    return [value if index in kept else None for index, value in enumerate(row)]


def _meant_as_point(x: Any, y: Any) -> bool:
    if is_missing(x) or is_missing(y):
        return False
    return all(_DIGIT.search(str(v)) for v in (x, y)) or is_number(x, "x") or is_number(y, "y")


def _repeats_headings(row: Row, layout: Layout, where: str) -> bool:
    """Whether a row is the header again, as in files that were joined end to end."""
    texts = [str(value) for value in row]
    keys = [names.key(text) for text in texts]
    if all(cell(keys, column.index) == names.key(column.heading) for column in layout.columns):
        return True
    named = all(names.key(column.heading) in keys for column in layout.columns[:2])
    if (named or axes.pairs(texts)) and not any(is_number(value, "weight") for value in row):
        raise InputError(
            f"{where}: a second table with other columns starts here. "
            "Put each table in a file of its own."
        )
    return False


def without_totals(rows: list[Numbered]) -> list[Numbered]:
    """Numbered rows with a closing row of totals emptied, so that it counts as skipped."""

    def label(row: Row) -> str:
        text = next((value for value in row if value != ""), "")
        return text.strip(" :") if isinstance(text, str) else ""

    end = len(rows)
    while end and TOTAL.fullmatch(label(rows[end - 1][1])):
        end -= 1
    # A name that other rows bear too, as Total does among petrol stations, is just a name.
    if end == 0 or len(rows) - end > 3 or any(TOTAL.fullmatch(label(row)) for _, row in rows[:end]):
        return rows
    return rows[:end] + [(number, []) for number, _ in rows[end:]]


def is_blank(row: Row) -> bool:
    for value in row:  # noqa: SIM110 (twice as fast as all(), and called for every row)
        if not isinstance(value, str) or value.strip("\x1a \t\xa0"):
            return False
    return True


def is_comment(row: Row) -> bool:
    first = cell(row, 0)
    if not isinstance(first, str):
        return False
    return (first.lstrip().startswith(COMMENTS) and not is_missing(first)) or bool(
        _RULE.fullmatch(first)
    )


def text_table(columns: Iterable[Any], layout: Layout, quoted: frozenset[int]) -> Any:
    """`Cells.table`: all columns as text, each marked with what may be made of it.

    `quoted` are those that the file marks as text.
    """
    import pyarrow as pa

    arrays, fields = list(map(as_arrow, columns)), []
    numeric = [column.index for column in layout.columns if column.role not in LABELS]
    for index, (heading, array) in enumerate(zip(layout.headings, arrays)):
        label = index in quoted or _ID_HEADING.search(" ".join(names.words(heading)))
        mark = "numbers" if index in numeric or not label else "labels"
        # Where even the coordinates are quoted, quotes say little.
        if mark == "labels" and index in quoted and layout.x.index not in quoted:
            mark = "text"
        fields.append(pa.field(heading, array.type, metadata={"holds": mark}))
    return pa.table(arrays, schema=pa.schema(fields))
