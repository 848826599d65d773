"""The encoding, delimiter and header of a text table, from its beginning."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from ...core.errors import InputError
from .columns import SAMPLE_ROWS, column_number
from .files import File
from .header import (
    COMMENTS,
    PREAMBLE_ROWS,
    Header,
    find_header,
    is_blank,
    is_comment,
    missing_header,
)
from .notation import is_number
from .request import Request

SPACES = " "  # As a delimiter: any run of spaces and tabs.
#: Bytes that are looked at: a few hundred rows of even a very wide table.
SAMPLE_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DROPPED = re.compile('^(?:{}|[,;|\t "]+$)'.format("|".join(COMMENTS)), re.MULTILINE)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    guessed: bool  # The encoding is a guess. That can garble names, but never numbers.
    delimiter: str
    skip: int = 0  # Lines before the first row of data.

    def squeeze(self, text: str) -> str:
        """Text with single spaces between its values, if spaces are the delimiter."""
        if self.delimiter != SPACES:
            return text
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
        return text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")

    def reader(self, lines: Iterable[str]) -> Any:
        def prepare(line: str) -> str:
            line = self.squeeze(line.replace("\0", ""))
            # The mark of "# lon lat" is no column of its own.
            return (
                line[0] + line[2:]
                if self.delimiter == SPACES and line[:2] in ("# ", "% ")
                else line
            )

        return csv.reader(map(prepare, lines), delimiter=self.delimiter, skipinitialspace=True)

    def has_rows_to_drop(self, text: str) -> bool:
        """Whether there may be comments or empty rows, which are not to count as missing points."""
        return bool(_DROPPED.search(text))


def detect_encoding(start: bytes, given: str | None) -> tuple[str, bool]:
    """The encoding of a file that starts so, and whether it is a guess."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, False
    if given is not None:
        return given, False
    even, odd = start[0:512:2].count(0), start[1:512:2].count(0)
    if max(even, odd) > len(start[:512]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", False
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252", True
    return "utf-8", False


def sniff(file: File, request: Request) -> tuple[Dialect, Header, list[list[str]]]:
    """The dialect under which most rows hold a point, its header, and the first rows of data."""
    with file.open() as raw:
        start = raw.read(SAMPLE_BYTES)
    encoding, guessed = detect_encoding(start, request.encoding)
    lines = io.TextIOWrapper(io.BytesIO(start), encoding, "replace").readlines()
    if len(start) == SAMPLE_BYTES and len(lines) > 1:
        lines.pop()
    lines = lines[: PREAMBLE_ROWS + SAMPLE_ROWS]
    text = "".join(lines)
    if "\0" in text.rstrip("\0")[:1000]:
        raise InputError(
            f"{file.name} is not a text table. If it is a spreadsheet, an archive or a layer, "
            "give it the suffix of its format."
        )

    # Without a header to go by, "12,5 48,1" must be tried with spaces before commas.
    order = "\t;| ," if column_number(request.x) else "\t;|, "
    best, best_score = None, -1.0
    tables = []
    for delimiter in [mark for mark in order if mark in text or mark in (",", SPACES)]:
        dialect = Dialect(encoding, guessed, delimiter)
        rows, ends = _rows(dialect, lines)
        tables.append(rows)
        header = find_header(rows, request)
        if header is None:
            continue
        below = [row for row in rows[header.start :] if not is_blank(row)]
        data = [row for row in below if not is_comment(row) or header.fits(row)][:SAMPLE_ROWS]
        header = _with_row_labels(header, data, lines[ends[header.start] :][:1])
        # A row with a value too few has slipped sideways if spaces are the delimiter.
        good = [
            header.fits(row) and (delimiter != SPACES or len(row) == len(header.headings))
            for row in data[:100]
        ]
        score = header.proven + sum(good) / max(len(good), 1) + (len(header.places[0]) > 1) / 1000
        if score > best_score:
            best, best_score = (replace(dialect, skip=ends[header.start]), header, data), score
        if good and all(good) and len(header.headings) > 1:
            break
    if best is None:
        raise missing_header(max(tables, key=_count_numbers), request, file.name)
    return best


def _rows(dialect: Dialect, lines: list[str]) -> tuple[list[list[str]], list[int]]:
    """The rows of these lines, and the number of lines before each and after the last."""
    rows: list[list[str]] = []
    ends = [0]
    while ends[-1] < len(lines):
        reader = dialect.reader(islice(lines, offset := ends[-1], None))
        try:
            for row in reader:
                # A stray quote in a title must not swallow the header.
                if offset + reader.line_num == len(lines) > ends[-1] + 1:
                    raise csv.Error("unclosed quote")
                rows.append(row)
                ends.append(offset + reader.line_num)
        except csv.Error:
            rows.append(lines[ends[-1]].rstrip("\n").split(dialect.delimiter))
            ends.append(ends[-1] + 1)
    return rows, ends


def _with_row_labels(header: Header, data: list[list[str]], first: list[str]) -> Header:
    """Add the heading that R's write.table leaves out, over its quoted row numbers."""
    width = len(header.headings) + 1
    if not data or not all(len(row) == width and row[0].isdigit() and row[-1] for row in data):
        return header
    if not first[0].startswith('"') or len({row[0] for row in data}) < len(data):
        return header
    places = [tuple(index + 1 for index in place) for place in header.places]
    return header._replace(headings=["", *header.headings], places=places)


def _count_numbers(rows: list[list[str]]) -> tuple[bool, int]:
    """How well a delimiter splits the last rows, for wording an error."""
    tail = rows[-20:]
    numbers = sum(is_number(value, "weight") for row in tail for value in row)
    even = (
        len({len(row) for row in rows[-21:] if row}) == 1 and len(tail[-1]) > 1 if tail else False
    )
    return even, numbers
