"""Delimited text: its dialect and header, from its beginning. `blocks` reads the rest."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from .....core.errors import InputError
from ...binding.columns import explain_garbled
from ...decoding.notation import is_number
from ...finding.contents import detect_encoding
from ...finding.files import File
from ...names import column_number
from ...request import Request
from ...table import SAMPLE_ROWS, Table, cell, holds_point
from ..header import PREAMBLE_ROWS, Header, find_header, missing_header
from ..loose_rows import is_blank
from .blocks import read_blocks
from .dialect import ALIGNED, COMPASS, GAPS, SPACES, WORD, Dialect, form_of

#: Bytes that are looked at: a few hundred rows of even a very wide table.
SAMPLE_BYTES = 1 << 20
_ROW_NUMBER = re.compile(r"(?i).*id|n[or]?|num(ber)?|index|row|point|#")
_GAP_WIDTHS = (re.compile(r"\w \S"), re.compile(r"\S(?:\t|  )\s*\S"))


def tables(file: File, request: Request) -> list[Table]:
    request.refuse("layer", because=f"{file.name} is a single table")
    dialect, header, rows = _sniff(file, request)
    table = Table(
        file.name,
        header.headings,
        [partial(read_blocks, file, dialect)],
        rows=_all_rows(file, dialect, rows),
        crs=file.sidecar_text(".prj"),
        units=header.units,
        delimiter=dialect.delimiter,
        garbled=dialect.guessed,
        notes=[f"{file.name} can be read in two ways. {header.doubt}"] if header.doubt else [],
    )
    return [table]


def _all_rows(file: File, dialect: Dialect, sniffed: list[list[str]]) -> Iterator[list[str]]:
    yield from sniffed
    if len(sniffed) < SAMPLE_ROWS:
        return
    with file.text(dialect.encoding) as lines, suppress(csv.Error):
        yield from dialect.reader(islice(lines, dialect.skip + len(sniffed), None))


def _first_lines(file: File, given: str | None) -> tuple[list[str], str, bool]:
    """Whole lines, their encoding, and whether that is a guess."""
    with file.open() as raw:
        start = raw.read(SAMPLE_BYTES)
    encoding, guessed = detect_encoding(start, given)
    stream = io.TextIOWrapper(io.BytesIO(start), encoding, "replace")
    lines = list(islice(stream, PREAMBLE_ROWS + SAMPLE_ROWS + 1))
    if len(lines) > PREAMBLE_ROWS + SAMPLE_ROWS or (len(start) == SAMPLE_BYTES and len(lines) > 1):
        lines.pop()  # It may be cut short.
    text = "".join(lines)
    # Some loggers pad their values with NULs, but not their headings.
    if text.rstrip("\0").count("\0", 0, 1000) > 10 and re.match(r".*\0|(?s:.{,999}[\1-\7])", text):
        raise InputError(
            f"{file.name} is not a text table. If it is a spreadsheet, an archive or a layer, "
            "give it the suffix of its format."
        )
    return lines, encoding, guessed


def _sniff(file: File, request: Request) -> tuple[Dialect, Header, list[list[str]]]:
    """The dialect under which most rows hold a point, its header, and the first rows of data."""
    lines, encoding, guessed = _first_lines(file, request.encoding)
    text = re.sub(r"SRID=\d+;", "", "".join(lines))  # This semicolon belongs to a geometry.
    delimiters = [mark for mark in "\t;|" if mark in text]
    # Without a header to go by, "12,5 48,1" must be tried with spaces before commas.
    headless = column_number(request.x) is not None
    delimiters += [COMPASS, ",", GAPS] if headless else [",", SPACES, GAPS, COMPASS]
    dialects = [Dialect(encoding, guessed, delimiter) for delimiter in delimiters]
    readings: list[Reading] = []
    tables = []
    for dialect in dialects:
        rows, ends = _rows(dialect, lines)
        tables.append(rows)
        header = find_header(rows, request)
        if header is None:
            continue
        title = lines[ends[max(header.start - 1 - bool(header.units), 0)]].expandtabs()
        if dialect.delimiter == SPACES and header.start and "  " in title.strip():
            bare = re.sub("^[#%]+", lambda marks: " " * len(marks[0]), title)
            spans = tuple(word.span() for word in WORD.finditer(bare))
            dialects.append(replace(dialect, delimiter=ALIGNED, spans=spans))
        readings.append(_reading(dialect, header, rows, lines, ends[header.start], headless))
        if readings[-1].score[0] == 1 and readings[-1].score[2]:
            break
    tidiest = max(tables, key=_tidiness)
    # Split at spaces, "Local East (m),Local North (m)" names coordinates that no row holds.
    astray = all(one.dialect.spaced and one.rows and not one.score[0] for one in readings)
    if not readings or (astray and not find_header(tidiest, request)):
        error = missing_header(tidiest, request, file.name)
        raise explain_garbled(error) if guessed else error
    _, dialect, header, rows = max(readings, key=lambda reading: reading.score)
    if headless and dialect.delimiter == COMPASS and rows and "  " in lines[dialect.skip].strip():
        wide = next(replace(dialect, delimiter=GAPS).reader([lines[dialect.skip]]))
        first = [cell(rows[0], index) for index in header.places[0]]
        if header.fits(wide) and first != [cell(wide, index) for index in header.places[0]]:
            doubt = f"Its columns were counted at every space, so its first point is {first}."
            header = header._replace(doubt=doubt)
    return replace(dialect, quoted=_quoted(dialect, lines[dialect.skip :], rows)), header, rows


def _quoted(dialect: Dialect, lines: list[str], rows: list[list[str]]) -> frozenset[int]:
    """A number with a decimal comma may be quoted only for that comma, and is not counted."""
    marked = re.sub(r'(?:"[^"]*")+', "\1", "".join(lines)).split("\n")
    even = [row for row in dialect.reader(marked) if rows and len(row) == len(rows[0])]
    return frozenset(
        index
        for index, cells in enumerate(zip(*even))
        if {value for value in cells if form_of(value)} == {"\1"}
        and not any(dialect.separator in (cell(row, index) or "") for row in rows)
    )


class Reading(NamedTuple):
    """The start of a table under one dialect."""

    score: tuple[float, bool, bool]  # The share of rows that fit; then two ways to break a tie.
    dialect: Dialect
    header: Header
    rows: list[list[str]]


def _reading(
    dialect: Dialect,
    header: Header,
    rows: list[list[str]],
    lines: list[str],
    skip: int,
    headless: bool,
) -> Reading:
    data = list(filter(header.is_data, rows[header.start :]))[:SAMPLE_ROWS]
    header = _with_row_labels(header, data, "".join(lines[skip : skip + 1]))
    width = len(header.headings)
    even = islice((row for row in data if len(row) == width and header.fits(row)), 100)
    forms = tuple(frozenset(map(form_of, set(cells))) for cells in zip(*even))
    dialect = replace(dialect, skip=skip, forms=forms)
    fit = sum(_fit(row, header, dialect, headless) for row in data[:100]) / max(len(data[:100]), 1)
    # In "Site id   lon   lat" single spaces split a heading, and the rest would slip sideways.
    split = dialect.delimiter == SPACES and all(gap.search(lines[skip - 1]) for gap in _GAP_WIDTHS)
    return Reading((fit, header.proven, width > 1 and not split), dialect, header, data)


def _rows(dialect: Dialect, lines: list[str]) -> tuple[list[list[str]], list[int]]:
    """The rows of these lines, and the number of lines before each and after the last."""
    rows: list[list[str]] = []
    ends = [0]
    while (offset := ends[-1]) < len(lines):
        reader = dialect.reader(chain(islice(lines, offset, None), ["\n"]))
        try:
            for row in reader:
                # A stray quote in a title must not swallow the header. It runs into the added line.
                if offset + reader.line_num > len(lines):
                    raise csv.Error("unclosed quote")
                rows.append(row)
                ends.append(offset + reader.line_num)
                if ends[-1] == len(lines):
                    break
        except csv.Error:
            rows.append(lines[ends[-1]].rstrip("\n").split(dialect.separator))
            ends.append(ends[-1] + 1)
    return rows, ends


def _fit(row: list[str], header: Header, dialect: Dialect, headless: bool) -> float:
    """1 if a row holds a point and lines up with the header, 0 if it holds none, else between."""
    width = len(header.headings)
    place = next((place for place in header.places if holds_point(row, place)), None)
    if place is None:
        return 0.0
    if dialect.delimiter == COMPASS and not (headless or row[place[0]][-1].isalpha()):
        return 0.1
    if len(row) < width or not is_blank(row[width:]):
        if not dialect.keeps_place(row, place, width):
            return 0.25 if dialect.spaced else 0.5  # Spaces leave no trace of a missing value.
        if not headless:
            return 0.75
    # With only numbers to go by, a clock time or a count is the less likely coordinate.
    return 0.9 if headless and any(form_of(row[index]) != "fraction" for index in place) else 1.0


def _with_row_labels(header: Header, data: list[list[str]], first_line: str) -> Header:
    """Add the heading that R's write.table leaves out, over its row numbers."""
    width = len(header.headings) + 1
    labelled = all(len(row) == width and row[0].isdigit() and row[-1] for row in data)
    if not (data and labelled) or len({row[0] for row in data}) < len(data):
        return header
    places = [tuple(index + 1 for index in place) for place in header.places]
    shifted = header._replace(headings=["", *header.headings], places=places)
    if re.match(r'"\d+"[^"]', first_line) and first_line.count('"') < 2 * width:
        return shifted
    if len(data) < 3 or _ROW_NUMBER.fullmatch(header.headings[0]) or not shifted.fits(data[0]):
        return header
    return shifted._replace(
        doubt="Its rows have one value more than its header, and the first was taken as the row's "
        "number, as R writes it. If that is wrong, give every column a heading."
    )


def _tidiness(rows: list[list[str]]) -> tuple[bool, int]:
    """How well a delimiter splits the last rows, for wording an error."""
    tail = [row for row in rows[-20:] if row]
    even = len({len(row) for row in tail}) == 1 and len(tail[0]) > 1
    return even, sum(is_number(value, "weight") for row in tail for value in row)
