"""Numbers as people write them: decimal commas, thousands marks, degrees and minutes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from ....core.points.source import MISSING

_TYPOGRAPHY = str.maketrans(
    {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\t", " ")
    | dict.fromkeys("′’‘´`", "'")
    | dict.fromkeys("″”“", '"')
    # The last four are the degree sign of DOS, Mac Roman and others, read in another code page.
    | dict.fromkeys("º˚øř¡\ufffd", "°")
    | dict.fromkeys("\ufeff\u200b\u200e\u200fÂ\x1a")
)
_POINT = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_COMPASS = re.compile(r"([0-9]+\.[0-9]+)°? ?([NSEW])")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HEMISPHERE = r"(north|south|east|west|[nsewo])"
_LEADING = re.compile(_HEMISPHERE + r"\.? ?(?=[-+\d])(.*)", re.IGNORECASE)
_TRAILING = re.compile(r"(.*[^a-z]|.*\d ?(?:[dm]|deg))" + _HEMISPHERE + r"\.?", re.IGNORECASE)
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?){_PART}(?: *(?:°|deg|[d: -]) *(?:{_PART}(?: *[': -] *(?:{_PART} *(?:\"|'')?)?)?)?)?"
)
_SIDES = {
    "x": re.compile(r"[ns]?([ew])|(e)ast|(w)est|(o)", re.IGNORECASE),
    "y": re.compile(r"([ns])[ew]?|(n)orth|(s)outh", re.IGNORECASE),
}
_LETTERED = re.compile(r"(\d *d *\d+ *)m(?:( *[\d.,]+ *)s?)?", re.IGNORECASE)


class BadNumber(ValueError):
    """A cell that is no number. The text completes the sentence "The value ..."."""


class UnclearDecimal(BadNumber):
    """A number whose value depends on which mark is the decimal one."""


@dataclass(frozen=True)
class Notation:
    """How one column writes its numbers."""

    role: str  # "x", "y" or "weight"
    decimal: str | None = None  # None if nothing in the table shows it
    degrees: bool = False  # Angles have no thousands, so either mark is a decimal one.
    sign: float = 1.0  # -1 under a heading such as "Longitude (W)"

    def parse(self, cell: object) -> float:
        """The value of a cell, NaN if it is missing. Raises BadNumber."""
        if not isinstance(cell, str):
            if cell is None:
                return math.nan
            if isinstance(cell, (Real, Decimal)):
                return self.sign * float(cell)
            raise BadNumber(f"is a {type(cell).__name__}, not a number")
        if not cell:
            return math.nan
        if self.decimal != "," and _POINT.fullmatch(cell):
            return self.sign * float(cell)
        # GPS loggers write millions of these, and the general way is many times slower.
        found = _COMPASS.fullmatch(cell) if self.degrees else None
        if found and found[2] in ("EW" if self.role == "x" else "NS"):
            return -float(found[1]) if found[2] in "WS" else float(found[1])
        text = tidy(cell)
        if text.lower() in MISSING:
            return math.nan
        value = self._plain(text)
        if value is not None:
            return self.sign * value
        if self.role == "weight":
            raise BadNumber("is not a number")
        return self._angle(text)

    def _plain(self, text: str) -> float | None:
        if _NOT_FINITE.fullmatch(text):
            return float(text)
        if self.degrees:
            return _decimal(text)
        if _EITHER.fullmatch(text):
            mark = text[-4]
            if self.decimal is None and mark == ",":
                raise UnclearDecimal("may have a decimal comma or a thousands comma")
            return float(text.replace(mark, "." if self.decimal in (None, mark) else ""))
        shown = shown_decimal(text)
        if shown and self.decimal and shown != self.decimal:
            raise UnclearDecimal(f"does not have {self.decimal!r} as its decimal mark, as expected")
        grouped = _GROUPED.fullmatch(text)
        if grouped:
            return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
        return _decimal(text)

    def _angle(self, text: str) -> float:
        text = _LETTERED.sub(lambda found: f"{found[1]}'{found[2] or ''}", text)
        side = ""
        if found := _LEADING.fullmatch(text):
            side, text = found[1][0].upper(), found[2].strip()
        elif found := _TRAILING.fullmatch(text):
            side, text = found[2][0].upper(), found[1].strip()
        if side in ("E", "N") and not self.degrees:
            text = text.removesuffix("m").rstrip()  # As in "512345 mE".
        if side == "O":
            raise BadNumber("has an O, which is east in some languages and west in others")

        parts = _SEXAGESIMAL.fullmatch(text)
        # Without one of these signs, "12 30", "12:30" and "12-30" may be anything.
        marked = side or "°" in text or (self.degrees and "-" not in text[1:])
        if not parts or not marked:
            raise BadNumber("is not a number or an angle")
        if side and side not in ("EW" if self.role == "x" else "NS"):
            other = "latitude" if self.role == "x" else "longitude"
            raise BadNumber(f"is a {other}, so the coordinate columns seem to be swapped")
        values = [float(part.replace(",", ".")) for part in parts.groups()[1:] if part]
        # Exactly 60 is what rounding makes of 59.999.
        if any(value > 60 for value in values[1:]) or any(value % 1 for value in values[:-1]):
            raise BadNumber("is not a valid angle in degrees, minutes and seconds")
        size = sum(value / 60**place for place, value in enumerate(values))
        if parts[1] == "-" or side in ("W", "S"):
            return -size if side else -size * self.sign
        return size if side else size * self.sign


#: What `rough_value` tries. It is called for every odd row, so they are made once.
_ROUGH = {role: (Notation(role, degrees=True), Notation(role)) for role in ("x", "y", "weight")}


def tidy(cell: str) -> str:
    """A cell without padding, typographic signs, or the marks that keep it text in Excel."""
    text = cell.translate(_TYPOGRAPHY).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.strip("'\"").strip() if text.startswith(("'", '"')) else text


def shown_decimal(text: str) -> str | None:
    """The decimal mark that a number proves, or None: "1,234" and "12" prove nothing."""
    if _EITHER.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3] or {",": ".", ".": ","}.get(grouped[2])
    if _decimal(text) is None:
        return None
    return "," if "," in text else "." if "." in text else None


def decimal_of(cells: Iterable[object]) -> str | None:
    """The decimal mark that most of these cells prove, or None if none proves one."""
    marks = [shown_decimal(tidy(cell)) for cell in cells if isinstance(cell, str)]
    points, commas = marks.count("."), marks.count(",")
    return None if not points + commas else "." if points >= commas else ","


def is_unclear(cell: object, mark: str) -> bool:
    """Whether a cell is like "1,234", in which `mark` may set off decimals or thousands."""
    return isinstance(cell, str) and mark in cell and bool(_EITHER.fullmatch(tidy(cell)))


def rough_value(cell: object, role: str) -> float | None:
    """A cell's value in the first notation that fits: NaN if missing, None if no number."""
    for notation in _ROUGH[role]:
        with suppress(BadNumber):
            return notation.parse(cell)
    return None


def is_number(cell: object, role: str) -> bool:
    value = rough_value(cell, role)
    return value is not None and math.isfinite(value)


def is_missing(cell: object) -> bool:
    value = rough_value(cell, "weight")
    return value is not None and math.isnan(value)


def with_hemisphere(value: object, hemisphere: object, role: str) -> object:
    """A coordinate with its letter. Without one, it is known only if it has a sign."""
    if is_missing(value):
        return value
    if text := str(hemisphere or "").strip():
        return f"{value} {hemisphere_letter(text, role) or text}"
    return value if str(value).lstrip().startswith(("-", "+")) else None


def hemisphere_letter(text: str, role: str) -> str:
    found = _SIDES[role].fullmatch(text.strip())
    return found[found.lastindex or 0].upper() if found else ""


def _decimal(text: str) -> float | None:
    number = text.replace(",", ".")
    return float(number) if _POINT.fullmatch(number) and not text.endswith(",") else None
