"""Delimited text, a block at a time: by Arrow where a block is regular, else row by row."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO

import numpy as np

from ...core.errors import InputError
from ...core.source import Batch, PointSource
from . import columns, names
from .dialect import SPACES, Dialect, sniff
from .files import File
from .header import is_blank, is_comment
from .layout import Layout
from .notation import MISSING
from .request import Request

#: Characters in a block: enough for Arrow's threads, and little to redo for one odd row.
BLOCK_SIZE = 1 << 22
_NULLS = sorted(MISSING | {word.upper() for word in MISSING} | {"None"})
_FRACTION = re.compile(r"\d[.,]\d")


def open_text(file: File, request: Request) -> PointSource:
    request.refuse("layer", because=f"{file.name} is a single table")
    dialect, header, rows = sniff(file, request)
    try:
        layout = columns.choose(
            header.headings,
            rows,
            request,
            file.name,
            delimiter=dialect.delimiter,
            units=header.units,
            stated_crs=file.sidecar_text(".prj"),
        )
    except InputError as error:
        if dialect.guessed and not "".join(header.headings).isascii():
            raise InputError(f"{error} If these look garbled, give `encoding`.") from None
        raise
    return PointSource(crs=layout.crs, parts=[TextPart(file, dialect, layout)], notes=layout.notes)


@dataclass(frozen=True)
class TextPart:
    file: File
    dialect: Dialect
    layout: Layout

    def __call__(self) -> Iterator[Batch]:
        with self.file.open() as raw:
            stream = io.TextIOWrapper(raw, self.dialect.encoding, "replace")
            line = sum(1 for _ in islice(stream, self.dialect.skip))
            while block := stream.read(BLOCK_SIZE):
                block += stream.readline()
                batch, count = self._regular(block) or self._irregular(block, stream, line)
                line += count
                yield batch

    def _regular(self, block: str) -> tuple[Batch, int] | None:
        """A block's points and number of lines, if each line is a full row of plain values."""
        import pyarrow as pa
        import pyarrow.csv

        layout, delimiter = self.layout, self.dialect.delimiter
        numeric = layout.columns if layout.y else layout.columns[1:]
        marks = {column.notation.decimal for column in numeric} - {None}
        if not layout.y or layout.x.hemisphere is not None or len(marks) > 1:
            return None
        body = block.rstrip("\n")
        text = self.dialect.squeeze(body)
        quoted = '"' in text
        if quoted:
            # Arrow lets an unclosed quote swallow the rows below it. An extra row, and counting
            # rows against lines, shows whether that has happened.
            text += "\n" + delimiter.join(["nan"] * layout.width)
        data = text.encode()
        types = {str(column.index): pa.float64() for column in numeric}
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(layout.width)]),
                pyarrow.csv.ParseOptions(delimiter=delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_NULLS,
                    decimal_point=marks.pop() if marks else ".",
                ),
            )
        except pa.ArrowInvalid:
            return None
        lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + 1
        if quoted and table.num_rows != lines:
            return None
        count = table.num_rows - quoted
        arrays = {int(index): table[index].to_numpy()[:count] for index in types}
        batch = layout.from_arrays(arrays)
        if np.isnan(batch.xy).any() and self.dialect.has_rows_to_drop(text):
            return None
        return batch, lines - quoted + len(block) - len(body) - block.endswith("\n")

    def _irregular(self, block: str, stream: IO[str], line: int) -> tuple[Batch, int]:
        """The same for any block. It reads on in `stream` to the end of a quoted value."""
        lines = io.StringIO(block).readlines()
        reader = self.dialect.reader(chain(lines, stream))

        def rows() -> Iterator[tuple[int, list[str]]]:
            while reader.line_num < len(lines):
                number = line + reader.line_num + 1
                first = lines[reader.line_num]
                try:
                    row = next(reader)
                except csv.Error:
                    raise self._bad_quote(number) from None
                if reader.line_num + line > number:
                    self._check_quotes(row, number)
                if self._is_data(row, number, ended=first.endswith("\n")):
                    yield number, row

        return self.layout.from_rows(rows(), self._where), reader.line_num

    def _is_data(self, row: list[str], number: int, ended: bool) -> bool:
        """Whether to read a row. Raises if its values may be under the wrong headings."""
        layout = self.layout
        if is_blank(row):
            return False
        if is_comment(row) and not (len(row) == layout.width and layout.holds_point(row)):
            return False
        if len(row) == layout.width:
            return True
        last = layout.used[-1]
        spaced = self.dialect.delimiter == SPACES
        if len(row) > layout.width:
            # With spaces as delimiters, a last column of names may have any number of words.
            words = spaced and layout.used == list(range(last + 1)) and last + 1 < layout.width
            if is_blank(row[layout.width :]) or (words and row[last + 1].upper() not in "NSEW"):
                return True
            remark = not any(_FRACTION.search(value) or value.isdigit() for value in row)
        elif layout.holds_point(row):
            cut_short = not ended and len(row) <= last + 1
            if not cut_short and (not spaced or layout.used == list(range(last + 1))):
                return True
            remark = False
        else:
            remark = len(_FRACTION.findall(" ".join(row))) < 2
        if remark and not layout.holds_point(row):
            if not names.pairs(row):
                row[:] = []  # Still counted, as a row without coordinates.
            return True
        raise InputError(
            f"{self._where(number)} has {len(row)} values where the header has {layout.width}: "
            f"{self.dialect.delimiter.join(row)[:60]!r}. Mend the line: a value that holds the "
            "delimiter needs quotes round it, and a missing one needs its place kept."
        )

    def _check_quotes(self, row: list[str], number: int) -> None:
        """Tell a value of several lines from a stray quote that has swallowed rows of points."""
        for value in row:
            for text in value.split("\n")[1:]:
                inner = self.dialect.squeeze(text).split(self.dialect.delimiter)
                if len(inner) == self.layout.width and self.layout.holds_point(inner):
                    raise self._bad_quote(number)

    def _bad_quote(self, number: int) -> InputError:
        return InputError(
            f"{self._where(number)} opens a quotation that does not end with its value, so the "
            "rows below it would be lost. Close or remove the quote."
        )

    def _where(self, number: int) -> str:
        return f"{self.file.name}, line {number}"
