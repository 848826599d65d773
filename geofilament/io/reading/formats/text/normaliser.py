"""Rewriting lines of text so that each is one full row, which is all that Arrow reads."""

from __future__ import annotations

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import IO

from .....core.errors import InputError
from ...binding import axes
from ...decoding.geometry import ENCODED
from ...decoding.layout import Layout
from ...decoding.notation import is_missing
from ...table import Row, cell, holds_point
from ..loose_rows import NUMERAL, TOTAL, Numbered, is_blank, is_comment, screen, without_totals
from .dialect import Dialect

_FRACTION = re.compile(r"\d[.,]\d")
#: How a comment, a rule or a further file begins.
_ODD_START = r"""[\s"]*(?:[#%/!>\ufeff]|[-=_+][-=_+ ]{3})"""


class Lines:
    """A stream of text that can be read on past a block, to the end of a quoted value."""

    def __init__(self, stream: IO[str], number: int) -> None:
        self.stream = stream
        self.number = number  # Of the last line that has been dealt with.
        self.ahead: deque[str] = deque()  # Lines that were read from the stream, and are to come.
        self.ended = False  # The block is the last.

    def block(self, size: int) -> str:
        """Whole lines, of about `size` characters."""
        block = "".join((*self.ahead, self.stream.read(size), self.stream.readline()))
        self.ahead = deque(filter(None, [self.stream.readline()]))
        self.ended = not self.ahead
        return block

    def taken_into(self, taken: list[str]) -> Iterator[str]:
        while line := self.ahead.popleft() if self.ahead else self.stream.readline():
            taken.append(line)
            yield line


class Normaliser:
    def __init__(self, dialect: Dialect, layout: Layout) -> None:
        self.dialect, self.layout, self.label = dialect, layout, f"{layout.name}, line"

    def block(self, block: str, lines: Lines) -> tuple[list[int], str, str]:
        """The line number of each row, the rows to decode, and those with all of their cells."""
        own = io.StringIO(block).readlines()
        lines.ahead.extendleft(reversed(own))
        # Totals are told by the other rows, so then all of them are split.
        is_plain = None if lines.ended and TOTAL.search(block) else self._plain().fullmatch
        squeezed, start = self.dialect.squeeze(block).split("\n"), lines.number
        plain: dict[int, str] = {}
        odd: list[Numbered] = []
        while (at := lines.number - start) < len(own):
            number = lines.number + 1
            if is_plain and is_plain(squeezed[at]):
                plain[number], lines.number = squeezed[at], number
                lines.ahead.popleft()
            elif (row := self._next_row(lines)) is not None:
                odd.append((number, row))
        rows = list(screen(without_totals(odd) if lines.ended else odd, self.layout, self.label))
        decodable = plain | {one.number: self._written(one.decodable) for one in rows}
        original = {one.number: self._written(one.row) for one in rows if self.layout.whole}
        numbers = sorted(decodable)
        first, second = (
            "\n".join(map(t.__getitem__, numbers)) for t in (decodable, decodable | original)
        )
        return numbers, first + "\n", second + "\n"

    def _plain(self) -> re.Pattern[str]:
        """Matches a line that needs nothing done: a full row that is plainly meant as a point."""
        layout, mark = self.layout, re.escape(self.dialect.separator)
        value = rf'(?:"[^"\0]*"| *(?:[^{mark}" \0][^{mark}\0]*)?)'
        start = NUMERAL.pattern if layout.y else f"(?i:{ENCODED.pattern})"
        place = rf'(?=[ "]*(?!{re.escape(layout.x.heading)}(?![.,\d])){start}){value}'
        values = (place if index in layout.place else value for index in range(layout.width))
        return re.compile(f"(?!{_ODD_START})" + mark.join(values))

    def _written(self, row: Row) -> str:
        values = (cell(row, index) or "" for index in range(self.layout.width))
        return self.dialect.separator.join('"' + value.replace('"', '""') + '"' for value in values)

    def _next_row(self, lines: Lines) -> list[str] | None:
        """The row that starts at the next line, or None for a blank one or a comment."""
        layout, number = self.layout, lines.number + 1
        taken: list[str] = []
        try:
            row = next(self.dialect.reader(lines.taken_into(taken)))
        except csv.Error:  # A value of more than 128 KB.
            row = None
        if row is None or (len(taken) > 1 and self._swallows(row, taken)):
            while len(taken) > 1:
                lines.ahead.appendleft(taken.pop())
            if (row := self._unquoted(taken[0])) is None:
                raise InputError(
                    f"{self.label} {number} opens a quotation that does not end with its "
                    "value, so the rows below it would be lost. Close or remove the quote."
                )
        elif len(row) < layout.width and len(taken) == 1 and '"' in taken[0]:
            row = self._unquoted(taken[0]) or row
        lines.number += len(taken)
        if is_blank(row) or (is_comment(row) and not self._is_full_point(row)):
            return None
        if len(row) != layout.width:
            return self._uneven(row, number, ended=taken[-1].endswith("\n"))
        return row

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
        row = (
            self.dialect.squeeze(line.replace("\0", "")).rstrip("\n").split(self.dialect.separator)
        )
        return row if len(row) == self.layout.width else None


def _lacks_point(row: Row, place: Sequence[int]) -> bool:
    return any(is_missing(row[index]) for index in place if index < len(row))
