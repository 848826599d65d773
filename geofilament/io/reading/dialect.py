"""The encoding, delimiter and header of a text table, from its beginning."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from ...core.errors import InputError
from .columns import SAMPLE_ROWS, column_number
from .files import File
from .header import PREAMBLE_ROWS, Header, find_header, is_blank, is_comment, missing_header
from .notation import is_number
from .request import Request

# The delimiters that are not one character.
SPACES = "any run of spaces and tabs"
GAPS = "a tab, or two or more spaces"  # Aligned columns whose values hold single spaces.
COMPASS = "spaces, except that in 12.5 W"

#: Bytes that are looked at: a few hundred rows of even a very wide table.
SAMPLE_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BEFORE_HEMISPHERE = re.compile(r"""(?<=[\d°'"]) (?=[NSEW](?:\s|\Z))""")
_GAP_WIDTHS = (re.compile(r"\w \S"), re.compile(r"\S(?:\t|  )\s*\S"))


@dataclass(frozen=True)
class Dialect:
    encoding: str
    guessed: bool  # The encoding is a guess. That can garble names, but never numbers.
    delimiter: str
    skip: int = 0  # Lines before the first row of data.

    @property
    def spaced(self) -> bool:
        return self.delimiter in (SPACES, GAPS, COMPASS)

    @property
    def separator(self) -> str:
        """The one character between values, after `squeeze`."""
        return {SPACES: " ", COMPASS: " ", GAPS: "\t"}.get(self.delimiter, self.delimiter)

    def squeeze(self, text: str) -> str:
        """Text with one separator in place of each run of spaces that is a delimiter."""
        if not self.spaced:
            return text
        gap = "  " if self.delimiter == GAPS else " "
        text = text.replace("\t", gap)
        while gap + " " in text:
            text = text.replace(gap * 2, gap).replace(gap + " ", gap)
        for _ in gap:
            text = text.replace("\n ", "\n").replace(" \n", "\n")
        text = text.strip(" ").replace(gap, self.separator)
        return _BEFORE_HEMISPHERE.sub("", text) if self.delimiter == COMPASS else text

    def reader(self, lines: Iterable[str]) -> Any:
        def prepare(line: str) -> str:
            line = self.squeeze(line.replace("\0", ""))
            # The mark of "# lon lat" is no column of its own.
            return line[0] + line[2:] if line[:1] in "#%" and line[1:2].isspace() else line

        lines = map(prepare, lines) if self.spaced else (line.replace("\0", "") for line in lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)

    def explain(self, error: InputError) -> InputError:
        """An error that shows headings, with a word on the encoding if that may be at fault."""
        if self.guessed and not str(error).isascii():
            return InputError(f"{error} If names look garbled, give `encoding`.")
        return error


def detect_encoding(start: bytes, given: str | None) -> tuple[str, bool]:
    """The encoding of a file that starts so, and whether it is a guess."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, False
    if given is not None:
        # Python's streams refuse these two without a byte-order mark.
        name = codecs.lookup(given).name
        order = "-be" if start.startswith(b"\0") else "-le"
        return name + order if name in ("utf-16", "utf-32") else name, False
    even, odd = start[0:512:2].count(0), start[1:512:2].count(0)
    if abs(even - odd) > len(start[:512]) / 4:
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
    stream = io.TextIOWrapper(io.BytesIO(start), encoding, "replace")
    lines = list(islice(stream, PREAMBLE_ROWS + SAMPLE_ROWS + 1))
    if len(lines) > PREAMBLE_ROWS + SAMPLE_ROWS or (len(start) == SAMPLE_BYTES and len(lines) > 1):
        lines.pop()  # It may be cut short.
    text = "".join(lines)
    if text.rstrip("\0").count("\0", 0, 1000) > 10:
        raise InputError(
            f"{file.name} is not a text table. If it is a spreadsheet, an archive or a layer, "
            "give it the suffix of its format."
        )

    text = re.sub(r"SRID=\d+;", "", text)  # This semicolon belongs to a geometry.
    delimiters = [mark for mark in "\t;|" if mark in text]
    # Without a header to go by, "12,5 48,1" must be tried with spaces before commas.
    headless = column_number(request.x) is not None
    delimiters += [COMPASS, ",", GAPS] if headless else [",", SPACES, GAPS, COMPASS]
    best, best_score, tables = None, -1.0, []
    for delimiter in delimiters:
        dialect = Dialect(encoding, guessed, delimiter)
        rows, ends = _rows(dialect, lines)
        tables.append(rows)
        header = find_header(rows, request)
        if header is None:
            continue
        skip = ends[header.start]
        below = (row for row in rows[header.start :] if not is_blank(row))
        data = [row for row in below if not is_comment(row) or header.fits(row)][:SAMPLE_ROWS]
        header = _with_row_labels(header, data, "".join(lines[skip : skip + 1]))
        fit = sum(_fit(row, header, dialect) for row in data[:100]) / max(len(data[:100]), 1)
        # In "Site id   lon   lat" single spaces split a heading, and the rest would slip sideways.
        split = delimiter == SPACES and all(gap.search(lines[skip - 1]) for gap in _GAP_WIDTHS)
        sound = len(header.headings) > 1 and not split
        score = fit + header.proven / 1e3 + sound / 1e4  # The last two only break ties.
        if score > best_score:
            best, best_score = (replace(dialect, skip=skip), header, data), score
        if fit == 1 and sound:
            break
    if best is None:
        raise dialect.explain(missing_header(max(tables, key=_tidiness), request, file.name))
    return best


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


def _fit(row: list[str], header: Header, dialect: Dialect) -> float:
    """1 if a row holds a point and lines up with the header, 0 if it holds none, else between."""
    width = len(header.headings)
    if not header.fits(row):
        return 0.0
    if len(row) >= width and is_blank(row[width:]):
        return 1.0
    return 0.25 if dialect.spaced else 0.5  # Spaces leave no trace of a missing value.


def _with_row_labels(header: Header, data: list[list[str]], first_line: str) -> Header:
    """Add the heading that R's write.table leaves out, over its quoted row numbers."""
    width = len(header.headings) + 1
    labelled = all(len(row) == width and row[0].isdigit() and row[-1] for row in data)
    if not (data and labelled and re.match(r'"\d+"[^"]', first_line)):
        return header
    if len({row[0] for row in data}) < len(data) or first_line.count('"') == 2 * width:
        return header
    places = [tuple(index + 1 for index in place) for place in header.places]
    return header._replace(headings=["", *header.headings], places=places)


def _tidiness(rows: list[list[str]]) -> tuple[bool, int]:
    """How well a delimiter splits the last rows, for wording an error."""
    tail = [row for row in rows[-20:] if row]
    even = len({len(row) for row in tail}) == 1 and len(tail[0]) > 1
    return even, sum(is_number(value, "weight") for row in tail for value in row)
