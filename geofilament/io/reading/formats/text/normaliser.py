"""Rewriting lines of text so that each is one full row, which is all that Arrow reads."""

from __future__ import annotations

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import IO, NamedTuple

from .....core.errors import InputError
from ...binding import axes
from ...decoding.geometry import ENCODED
from ...decoding.layout import Layout
from ...decoding.notation import is_missing
from ...table import Row, holds_point
from ..loose_rows import NUMERAL, TOTAL, Numbered, is_blank, is_comment, screen, without_totals
from .dialect import Dialect

_FRACTION = re.compile(r"\d[.,]\d")
#: How a comment, a rule or a further file begins.
_ODD_START = r"""[\s"]*(?:[#%/!>\ufeff]|[-=_+][-=_+ ]{3})"""


class Normalised(NamedTuple):
    numbers: list[int]  # The line of the file at which each row starts.
    decodable: str  # The rows, without the cells that are to be ignored.
    original: str  # With all their cells, if the layout is `whole`.


class Normaliser:
    """Gives a stream's text in blocks, and normalises the last one on request."""

    def __init__(self, stream: IO[str], dialect: Dialect, layout: Layout) -> None:
        self.stream, self.dialect, self.layout = stream, dialect, layout
        self.label = f"{layout.name}, line"
        self.done = sum(1 for _ in islice(stream, dialect.skip))  # Lines that are dealt with.
        self.ended = False  # The block is the last.
        self._ahead: deque[str] = deque()  # Lines that were read from the stream, and are to come.
        self._taken: list[str] = []  # The lines of the row that is being split.
        self._reader = dialect.reader(self._take())

    def block(self, size: int) -> str:
        """Whole lines, of about `size` characters."""
        block = "".join((*self._ahead, self.stream.read(size), self.stream.readline()))
        self._ahead = deque(filter(None, [self.stream.readline()]))
        self.ended = not self._ahead
        return block

    def normalise(self, block: str) -> Normalised:
        """Only the odd lines are split. It reads on past the block to the end of a quoted value."""
        lines = io.StringIO(block).readlines()
        self._ahead.extendleft(reversed(lines))
        # Totals are told by the other rows, so then all of them are split.
        is_plain = None if self.ended and TOTAL.search(block) else self._plain().fullmatch
        squeezed, start = self.dialect.squeeze(block).split("\n"), self.done
        texts: dict[int, str] = {}  # By their line numbers.
        odd: list[Numbered] = []
        while (at := self.done - start) < len(lines):
            number = self.done + 1
            if is_plain and is_plain(squeezed[at]):
                texts[number], self.done = squeezed[at], number
                self._ahead.popleft()
            elif (row := self._next_row(number)) is not None:
                odd.append((number, row))
        rows = list(screen(without_totals(odd) if self.ended else odd, self.layout, self.label))
        numbers = sorted([*texts, *(one.number for one in rows)])

        def joined(rewritten: Iterable[Numbered]) -> str:
            texts.update((number, self._written(row)) for number, row in rewritten)
            return "\n".join(map(texts.__getitem__, numbers)) + "\n"

        decodable = joined((one.number, one.decodable) for one in rows)
        original = joined((one.number, one.row) for one in rows) if self.layout.whole else ""
        return Normalised(numbers, decodable, original)

    def _plain(self) -> re.Pattern[str]:
        """Matches a line that needs nothing done: a full row that is plainly meant as a point."""
        layout, mark = self.layout, re.escape(self.dialect.separator)
        quoted, bare = r'"[^"\0]*"', rf' *(?:[^{mark}" \0][^{mark}\0]*)?'
        start = NUMERAL.pattern if layout.y else f"(?i:{ENCODED.pattern})"
        if not layout.x.heading.isdigit():  # A repeated "2020_lon" begins like a number.
            start = f"(?!{re.escape(layout.x.heading)}){start}"
        value = f"(?:{quoted}|{bare})"
        coordinate = f'(?=[ "]*{start}){value}'
        values = (coordinate if index in layout.place else value for index in range(layout.width))
        return re.compile(f"(?!{_ODD_START})" + mark.join(values))

    def _written(self, row: Row) -> str:
        width = self.layout.width
        values = [value.replace('"', '""') if value else "" for value in row[:width]]
        return '"' + f'"{self.dialect.separator}"'.join(values + [""] * (width - len(values))) + '"'

    def _take(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self.stream.readline():
            self._taken.append(line)
            yield line

    def _next_row(self, number: int) -> list[str] | None:
        """The row that starts at the next line, or None for a blank one or a comment."""
        width, taken = self.layout.width, self._taken
        taken.clear()
        try:
            row = next(self._reader)
        except csv.Error:  # A value of more than 128 KB.
            row = None
        if row is None or (len(taken) > 1 and self._swallows(row, taken)):
            while len(taken) > 1:
                self._ahead.appendleft(taken.pop())
            self._reader = self.dialect.reader(self._take())  # The old one may have met the end.
            if (row := self._unquoted(taken[0])) is None:
                raise InputError(
                    f"{self.label} {number} opens a quotation that does not end with its "
                    "value, so the rows below it would be lost. Close or remove the quote."
                )
        elif len(row) < width and len(taken) == 1 and '"' in taken[0]:
            row = self._unquoted(taken[0]) or row
        self.done += len(taken)
        if is_blank(row) or (is_comment(row) and not self._is_full_point(row)):
            return None
        return row if len(row) == width else self._uneven(row, number, taken[-1].endswith("\n"))

    def _is_full_point(self, row: Row) -> bool:
        return len(row) == self.layout.width and holds_point(row, self.layout.place)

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
        if holds_point(row, layout.place):
            cut_short = not ended and len(row) <= last + 1
            kept = len(row) < layout.width and steady
            kept = kept or self.dialect.keeps_place(row, layout.used, layout.width)
            if kept and not cut_short:
                return row
        elif len(_FRACTION.findall(" ".join(row))) < 2 and sum(map(str.isdigit, row)) < 2:
            return row if axes.pairs(row) else []  # A remark: counted as having no coordinates.
        elif 1 < len(row) < layout.width and not spaced and _lacks_point(row, layout.place):
            return []
        raise InputError(
            f"{self.label} {number} has {len(row)} values where the header has {layout.width}: "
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
            points += any(map(self._is_full_point, alone))
        return points > holds_point(row, self.layout.place)

    def _unquoted(self, line: str) -> list[str] | None:
        """A line with its quotes as plain characters, if that makes it a full row."""
        text = self.dialect.squeeze(line.replace("\0", "")).rstrip("\n")
        row = text.split(self.dialect.separator)
        return row if len(row) == self.layout.width else None


def _lacks_point(row: Row, place: Sequence[int]) -> bool:
    return any(is_missing(row[index]) for index in place if index < len(row))
