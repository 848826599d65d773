"""How the lines of a text table split into values."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .....core.points.source import MISSING

# The delimiters that are not one character.
SPACES = "any run of spaces and tabs"
GAPS = "a tab, or two or more spaces"  # Aligned columns whose values hold single spaces.
COMPASS = "spaces, except that in 12.5 W"
ALIGNED = "none: a value belongs to the heading that it stands under"

_BEFORE_HEMISPHERE = re.compile(r"""(?<=[\d°'"]) (?=[NSEW](?:\s|\Z))""")
WORD = re.compile(r"\S+(?: [(\[]\S*)?")  # With its unit, as in "Depth (km)".
_NUMBER = re.compile(r"\s*[-+]?\d*([.,])?\d+\s*[NSEW]?\s*")


@dataclass(frozen=True)
class Dialect:
    encoding: str
    guessed: bool  # The encoding is a guess. That can garble names, but never numbers.
    delimiter: str
    skip: int = 0  # Lines before the first row of data.
    spans: tuple[tuple[int, int], ...] = ()  # Where each heading starts and ends, if ALIGNED.
    forms: tuple[frozenset[str], ...] = ()  # What each column holds in rows of the right length.
    quoted: frozenset[int] = frozenset()  # The columns whose first values all have quotes.

    @property
    def spaced(self) -> bool:
        return self.delimiter in (SPACES, GAPS, COMPASS, ALIGNED)

    @property
    def separator(self) -> str:
        """The one character between values, after `squeeze`."""
        if not self.spaced:
            return self.delimiter
        return " " if self.delimiter in (SPACES, COMPASS) else "\t"

    def squeeze(self, text: str) -> str:
        """Text with one separator in place of each run of spaces that is a delimiter."""
        if not self.spaced:
            return text
        if self.delimiter == ALIGNED:
            return "\n".join(line and self._under_headings(line) for line in text.split("\n"))
        gap = "  " if self.delimiter == GAPS else " "
        text = text.replace("\t", gap)
        while gap + " " in text:
            text = text.replace(gap * 2, gap).replace(gap + " ", gap)
        for _ in gap:
            text = text.replace("\n ", "\n").replace(" \n", "\n")
        text = text.strip(" ").replace(gap, self.separator)
        return _BEFORE_HEMISPHERE.sub("", text) if self.delimiter == COMPASS else text

    def _under_headings(self, line: str) -> str:
        cells: list[list[str]] = [[] for _ in self.spans]
        column, end = 0, -2
        for word in WORD.finditer(line.expandtabs()):
            gaps = [max(a - word.end() + 1, word.start() - b + 1, 0) for a, b in self.spans]
            # A word that stands under no heading goes on with the text before it.
            if min(gaps) == 0 or word.start() > end + 1 or _NUMBER.fullmatch(word[0]):
                column = gaps.index(min(gaps))
            cells[column].append(word[0])
            end = word.end()
        return "\t".join(map(" ".join, cells))

    def keeps_place(self, row: Sequence[str], used: Sequence[int], width: int) -> bool:
        """Whether a row of the wrong length is like the others, as far as the columns in use.

        A value too many or too few would push text, whole numbers and fractions out of step.
        """
        last = max(used)
        forms = list(map(form_of, row[: last + 1]))
        if len(row) <= last or not all(f in known or not f for f, known in zip(forms, self.forms)):
            return False
        if len(row) < width:  # Among fractions, one that is left out would not show.
            others = (known for i, known in enumerate(self.forms[:last]) if i not in used)
            return bool(self.forms) and not any("fraction" in known for known in others)
        after = row[last + 1 : last + 1 + len(row) - width]
        if after[0].strip().upper() in ("S", "W") and last + 1 == width:
            return False
        fractions = forms.count("fraction") > 1
        if not self.forms:  # With no row to compare, nothing further on may be a coordinate.
            return fractions and "fraction" not in map(form_of, after)
        return fractions or self.delimiter != ","  # 48,25 may be one number.

    def reader(self, lines: Iterable[str]) -> Any:
        def prepare(line: str) -> str:
            line = self.squeeze(line.replace("\0", ""))
            # The mark of "# lon lat" is no column of its own.
            return line[0] + line[2:] if line[:1] in "#%" and line[1:2].isspace() else line

        lines = map(prepare, lines) if self.spaced else (line.replace("\0", "") for line in lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)


def form_of(value: str) -> str:
    """One of "fraction", "whole", "text", and "" for a missing value."""
    if number := _NUMBER.fullmatch(value):
        return "fraction" if number[1] else "whole"
    return "" if value.strip().lower() in MISSING else "text"
