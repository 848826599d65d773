"""Text into cells by Arrow, a block at a time. An irregular block is normalised first."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow.csv import ConvertOptions, ParseOptions, ReadOptions, read_csv

from .....core.points.source import MISSING
from ...decoding.geometry import plain_points
from ...decoding.layout import LABELS, Cells, Layout
from ...finding.files import File
from ..loose_rows import COMMENTS, TOTAL, text_table
from .dialect import Dialect
from .normaliser import Normaliser

#: Characters in a block: enough for Arrow's threads, and little to redo for one odd row.
BLOCK_SIZE = 1 << 22
_NULLS = sorted(MISSING | {word.upper() for word in MISSING} | {"None"})
_NO_ROW = re.compile(r'\n(?: *(?:{}|[-=_+]{{4}})|[,;|\t "]+(?:\n|\Z))'.format("|".join(COMMENTS)))


def read_blocks(file: File, dialect: Dialect, layout: Layout) -> Iterator[Cells]:
    with file.text(dialect.encoding) as stream:
        text = Normaliser(stream, dialect, layout)
        while block := text.block(BLOCK_SIZE):
            # The last row may be a total, which only the normaliser can tell.
            totals = text.ended and TOTAL.search(block[-2000:].rstrip().rpartition("\n")[2])
            found = None if totals else _as_it_is(block, dialect, layout)
            cells, lines = found or (_normalised(block, text), 0)
            text.done += lines
            yield cells


def _as_it_is(block: str, dialect: Dialect, layout: Layout) -> tuple[Cells, int] | None:
    """A block's cells and number of lines, if each line is a full row of plain values."""
    body = block.rstrip("\n")
    text, separator = dialect.squeeze(body), dialect.separator
    # Many programs end the rows with a delimiter but not the header.
    first = text[: 1 << 16].partition("\n")[0]
    trailing = first.endswith(separator) and '"' not in first
    width = max(layout.width, first.count(separator) + 1 if trailing else 0)
    # Arrow lets an unclosed quote swallow the rows below it. An extra row, and counting rows
    # against lines, shows whether that has happened.
    quoted = '"' in text
    data = _buffer(text + "\n" + separator.join(["nan"] * width) if quoted else text)
    table = None if "\0" in text else _typed(data, separator, width, layout)
    count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + 1
    if table is None or (quoted and table.num_rows != count):
        return None
    table = table.slice(0, table.num_rows - quoted)
    if any(table[str(i)].unique().to_pylist() != [""] for i in range(layout.width, width)):
        return None
    columns = {index: table[str(index)] for index in layout.used}
    if layout.y is None:
        columns[layout.x.index] = plain_points(columns[layout.x.index])
        if columns[layout.x.index] is None or layout.from_z or layout.lines:
            return None
    gaps = layout.y and not all(np.isfinite(columns[i].to_numpy()).all() for i in layout.place)
    # Comments and empty rows are not to be counted as points without coordinates.
    if gaps and (width != layout.width or _NO_ROW.search("\n" + text)):
        return None
    whole = _whole(data, dialect, width, layout).slice(0, len(table)) if layout.whole else None
    count += len(block) - len(body) - block.endswith("\n") - quoted
    return Cells(columns, table=whole, lenient=True), count


def _normalised(block: str, normaliser: Normaliser) -> Cells:
    dialect, layout = normaliser.dialect, normaliser.layout
    numbers, decodable, original = normaliser.normalise(block)
    data, separator, width = _buffer(decodable), dialect.separator, layout.width
    table = _typed(data, separator, width, layout, in_one=True)
    if table is None:  # The decoders know more notations than Arrow, and name a bad value.
        table = _parse(data, separator, width, dict.fromkeys(layout.used, pa.string()), in_one=True)
    return Cells(
        {index: table[str(index)] for index in layout.used},
        numbers[0] if numbers else 0,
        _whole(_buffer(original), dialect, width, layout) if layout.whole else None,
        lambda row: f"{normaliser.label} {numbers[row]}",
        lenient=True,
    )


def _typed(data: Any, separator: str, width: int, layout: Layout, in_one: bool = False) -> Any:
    """The columns in use and any past the header, with numbers as floats; or None."""
    numeric = [one for one in layout.columns if one.role not in LABELS]
    numeric = numeric if layout.y else numeric[1:]
    texts = {one.index for one in layout.columns if one not in numeric}
    marks = {one.notation.decimal for one in numeric} - {None} or {"."}
    if len(marks) > 1 or any(one.hemisphere is not None or one.index in texts for one in numeric):
        return None
    types = {one.index: pa.float64() for one in numeric}
    types |= dict.fromkeys([*texts, *range(layout.width, width)], pa.string())
    try:
        return _parse(data, separator, width, types, in_one, str(marks.pop()))
    except pa.ArrowInvalid:
        return None


def _whole(data: Any, dialect: Dialect, width: int, layout: Layout) -> Any:
    types = dict.fromkeys(range(layout.width), pa.string())
    table = _parse(data, dialect.separator, width, types, in_one=True)
    return text_table(table.columns, layout, dialect.quoted)


def _parse(
    data: Any, separator: str, width: int, types: dict[int, Any], in_one: bool, decimal: str = "."
) -> Any:
    """`in_one` allows values of several lines and of any length, at the cost of Arrow's threads."""
    by_name = {str(index): kind for index, kind in types.items()}
    return read_csv(
        pa.BufferReader(data),
        ReadOptions(
            column_names=list(map(str, range(width))), block_size=len(data) + 1 if in_one else None
        ),
        ParseOptions(delimiter=separator, newlines_in_values=in_one),
        ConvertOptions(
            column_types=by_name,
            include_columns=list(by_name),
            null_values=_NULLS,
            decimal_point=decimal,
        ),
    )


def _buffer(text: str) -> Any:
    """In Arrow's own memory. A thread of Arrow's that frees Python's can abort Python's exit."""
    return pa.scalar(text, pa.large_string()).as_buffer()
