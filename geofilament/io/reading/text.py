"""Delimited text, a block at a time: by Arrow where a block is regular, else row by row."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.points.source import MISSING, Batch
from . import columns, geometry, names
from .dialect import Dialect, sniff
from .finding.files import File
from .header import COMMENTS, TOTAL, is_blank, is_comment, without_totals
from .joining import Opened
from .layout import LABELS, TableLayout
from .request import Request

#: Characters in a block: enough for Arrow's threads, and little to redo for one odd row.
BLOCK_SIZE = 1 << 22
_NULLS = sorted(MISSING | {word.upper() for word in MISSING} | {"None"})
_FRACTION = re.compile(r"\d[.,]\d")
_NO_ROW = re.compile(r'\n(?: *(?:{}|[-=_+]{{4}})|[,;|\t "]+(?:\n|\Z))'.format("|".join(COMMENTS)))


def open_text(file: File, request: Request) -> Opened:
    request.refuse("layer", because=f"{file.name} is a single table")
    dialect, header, rows = sniff(file, request)
    try:
        layout = columns.choose(
            header.headings,
            chain(rows, _further_rows(file, dialect, len(rows))),
            request,
            file.name,
            delimiter=dialect.delimiter,
            units=header.units,
            stated_crs=file.sidecar_text(".prj"),
        )
    except InputError as error:
        raise dialect.explain(error) from None
    if header.doubt:
        doubt = f"{file.name} can be read in two ways. {header.doubt}"
        layout = replace(layout, notes=(doubt, *layout.notes))
    layout = replace(layout, quoted=dialect.quoted)
    return Opened(layout, [TextPart(file, dialect, layout)])


def _further_rows(file: File, dialect: Dialect, known: int) -> Iterator[list[str]]:
    if known < columns.SAMPLE_ROWS:
        return
    with file.open() as raw, suppress(csv.Error):
        lines = io.TextIOWrapper(raw, dialect.encoding, "replace")
        yield from dialect.reader(islice(lines, dialect.skip + known, None))


@dataclass(frozen=True)
class TextPart:
    file: File
    dialect: Dialect
    layout: TableLayout

    def __call__(self) -> Iterator[Batch]:
        with self.file.open() as raw:
            stream = io.TextIOWrapper(raw, self.dialect.encoding, "replace")
            line = sum(1 for _ in islice(stream, self.dialect.skip))
            carried = ""
            while block := "".join((carried, stream.read(BLOCK_SIZE), stream.readline())):
                following = stream.readline()  # Only to learn whether this block is the last.
                ahead = iter([following])
                # The last row may be a total, which only reading by rows can tell.
                totals = not following and TOTAL.search(block[-2000:].rstrip().rpartition("\n")[2])
                batch, count, over = (None if totals else self._regular(block)) or self._irregular(
                    block, chain(ahead, stream), line, last=not following
                )
                carried, line = over + "".join(ahead), line + count
                yield batch

    def _regular(self, block: str) -> tuple[Batch, int, str] | None:
        """A block's points and number of lines, if each line is a full row of plain values."""
        layout = self.layout
        body = block.rstrip("\n")
        text = self.dialect.squeeze(body)
        quoted = '"' in text
        width = self._width(text)
        # Arrow lets an unclosed quote swallow the rows below it. An extra row, and counting rows
        # against lines, shows whether that has happened.
        extra = "\n" + self.dialect.separator.join(["nan"] * width) if quoted else ""
        data = (text + extra).encode()
        table = self._parse(data, width)
        if table is None:
            return None
        lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + 1
        if quoted and table.num_rows != lines:
            return None
        table = table.slice(0, table.num_rows - quoted)
        if any(table[str(i)].unique().to_pylist() != [""] for i in range(layout.width, width)):
            return None
        arrays = {index: table[str(index)] for index in layout.used}
        if layout.y is None:
            xy = geometry.plain_points(arrays[layout.x.index])
        else:
            xy = np.column_stack([axis.values(arrays, "", str) for axis in (layout.x, layout.y)])
        if xy is None:
            return None
        # Comments and empty rows are not to be counted as points without coordinates.
        if not np.isfinite(xy).all() and (width != layout.width or _NO_ROW.search("\n" + text)):
            return None
        try:
            values = layout.values(arrays)
        except InputError:  # The value may be in a row that holds no point.
            return None
        own = None
        if layout.whole:
            cells = self._parse(data, width, as_text=True).slice(0, len(xy))
            own = layout.text_table(cells.columns[: layout.width])
        count = lines - quoted + len(block) - len(body) - block.endswith("\n")
        return layout.batch(xy, values, 0, own), count, ""

    def _width(self, text: str) -> int:
        """Values a row. Many programs end the rows with a delimiter but not the header."""
        first = text[: 1 << 16].partition("\n")[0]
        trailing = first.endswith(self.dialect.separator) and '"' not in first
        return max(self.layout.width, first.count(self.dialect.separator) + 1 if trailing else 0)

    def _parse(self, data: bytes, width: int, as_text: bool = False) -> Any:
        """Arrow's table of the columns in use, or None if any row or value is irregular."""
        import pyarrow as pa
        from pyarrow.csv import ConvertOptions, ParseOptions, ReadOptions, read_csv

        layout = self.layout
        numeric = [column for column in layout.columns if column.role not in LABELS]
        marks = {column.notation.decimal for column in numeric} - {None}
        sided = any(column.hemisphere is not None for column in numeric)
        if sided or len(marks) > 1 or layout.from_z or layout.lines or b"\0" in data:
            return None
        types = {str(column.index): pa.float64() for column in numeric}
        texts = [column.index for column in layout.columns if column.role in LABELS]
        texts += range(0 if as_text else layout.width, width)
        texts += [layout.x.index] if layout.y is None else []
        types = {} if as_text else types
        types |= {str(index): pa.string() for index in sorted(texts)}
        try:
            return read_csv(
                pa.py_buffer(data),
                ReadOptions(column_names=[str(index) for index in range(width)]),
                ParseOptions(delimiter=self.dialect.separator),
                ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_NULLS,
                    decimal_point=marks.pop() if marks else ".",
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _irregular(
        self, block: str, rest: Iterator[str], before: int, last: bool
    ) -> tuple[Batch, int, str]:
        """The same for any block, and the lines that it took from `rest` but did not use."""
        lines = io.StringIO(block).readlines()
        count, done, layout = len(lines), 0, self.layout

        def unread() -> Iterator[str]:
            """It goes on past the block, to the end of a quoted value."""
            nonlocal done
            while line := (lines[done] if done < len(lines) else next(rest, "")):
                lines[done : done + 1] = [line]
                done += 1
                yield line

        reader, rows = self.dialect.reader(unread()), []
        while (start := done) < count:
            number = before + start + 1
            try:
                row = next(reader)
            except csv.Error:  # A value of more than 128 KB.
                row = None
            if row is None or (done > start + 1 and self._swallows(row, lines[start:done])):
                row, done = self._unquoted(lines[start]), start + 1
                reader = self.dialect.reader(unread())
                if row is None:
                    raise InputError(
                        f"{self._where(number)} opens a quotation that does not end with its "
                        "value, so the rows below it would be lost. Close or remove the quote."
                    )
            elif len(row) < layout.width and done == start + 1 and '"' in lines[start]:
                row = self._unquoted(lines[start]) or row
            if is_blank(row):
                continue
            if is_comment(row) and (len(row) != layout.width or not layout.holds_point(row)):
                continue
            if len(row) != layout.width:
                row = self._uneven(row, number, ended=lines[done - 1].endswith("\n"))
            rows.append((number, row))
        rows = without_totals(rows) if last else rows
        return layout.from_rows(rows, self._where), done, "".join(lines[done:])

    def _uneven(self, row: list[str], number: int, ended: bool) -> list[str]:
        """A row of the wrong length. Raises if its values may be under the wrong headings."""
        layout, spaced = self.layout, self.dialect.spaced
        last = layout.used[-1]
        # Between spaces a missing value leaves no gap, so only leading columns keep their place.
        steady = not spaced or layout.used == list(range(last + 1))
        if len(row) > layout.width:
            words = spaced and steady and last + 1 < layout.width
            if is_blank(row[layout.width :]) or (words and row[last + 1].upper() not in "NSEW"):
                return row
        if layout.holds_point(row):
            cut_short = not ended and len(row) <= last + 1
            kept = len(row) < layout.width and steady
            kept = kept or self.dialect.keeps_place(row, layout.used, layout.width)
            if kept and not cut_short:
                return row
        elif len(_FRACTION.findall(" ".join(row))) < 2 and sum(map(str.isdigit, row)) < 2:
            return row if names.pairs(row) else []  # A remark: counted as having no coordinates.
        elif len(row) < layout.width and not spaced and layout.lacks_point(row):
            return []
        raise InputError(
            f"{self._where(number)} has {len(row)} values where the header has {layout.width}: "
            f"{self.dialect.separator.join(row)[:60]!r}. Mend the line: a value that holds the "
            "delimiter needs quotes round it, and a missing one needs its place kept."
        )

    def _swallows(self, row: list[str], lines: list[str]) -> bool:
        """Tell a stray quote that has swallowed rows of points from a value of several lines."""
        points = 0
        for line in lines[:100]:
            # As it is, and without its first or its last quote.
            forms = (line, line.replace('"', "", 1), "".join(line.rsplit('"', 1)))
            alone = [one for form in forms for one in self.dialect.reader([form])]
            points += any(
                len(one) == self.layout.width and self.layout.holds_point(one) for one in alone
            )
        return points > self.layout.holds_point(row)

    def _unquoted(self, line: str) -> list[str] | None:
        """A line with its quotes as plain characters, if that makes it a full row."""
        row = (
            self.dialect.squeeze(line.replace("\0", "")).rstrip("\n").split(self.dialect.separator)
        )
        return row if len(row) == self.layout.width else None

    def _where(self, number: int) -> str:
        return f"{self.file.name}, line {number}"
