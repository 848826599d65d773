"""Calendar days from text.

One date need not show whether 04/05/2021 is in April or May. So each is read in every order that
it allows, and `choose_order` settles on one for the whole input.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import date

import numpy as np

DAY = 86_400
ORDERS = ("day, month, year", "month, day, year", "year, month, day")
# Years of two digits from this one on are in the 1900s, as in most GPS receivers.
FIRST_SHORT_YEAR = 70

# How each month's name begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen", "feb|f[eé]v", "m[aä]r|mrz|mrt|maa", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eé]c|dez|dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.:_ 年]) ?(\d\d?) ?(?:\2|月) ?(\d{1,4})[.日]?")
_PACKED = re.compile(r"(\d\d|\d{4})()(\d\d)(\d\d)")


def read_day(text: str) -> list[float]:
    """The start of a day in seconds since 1970, in each of ORDERS; inf where it cannot be."""
    text = _WEEKDAY.sub("", text.strip(" ,").lower())
    if found := _NUMERIC.fullmatch(text) or _PACKED.fullmatch(text):
        first, mark, middle, last = found.groups()
        # Nobody writes the month first between dots.
        month_first = math.inf if mark == "." else _start(last, first, middle)
        starts = [_start(last, middle, first), month_first, _start(first, middle, last)]
        return [starts[2]] * 3 if len(first) == 4 else starts
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    months = [n for word in words for n, name in enumerate(_MONTHS, 1) if re.match(name, word)]
    if not months or len(numbers) != 2:
        return [math.inf] * 3
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return [_start(year, str(months[-1]), day)] * 3  # the last, as "mar." is also a Tuesday


def choose_order(batches: Iterable[np.ndarray]) -> tuple[int, bool]:
    """The index into ORDERS for times of shape (n, 1) or (n, 3), and whether it is a guess.

    It reads on only while several orders are possible. Of those, the one with the shortest span
    is taken: days that follow each other, read the wrong way, lie months apart.
    """
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for times in batches:
        low = np.fmin(low, np.fmin.reduce(times, initial=np.inf))
        high = np.fmax(high, np.fmax.reduce(times, initial=-np.inf))
        if np.count_nonzero(high < np.inf) < 2:
            break
    possible = np.flatnonzero(high < np.inf)
    if not len(possible):
        return 0, False
    spans = high[possible] - low[possible]
    return int(possible[spans.argmin()]), bool(np.ptp(spans) > 1)


def order_warning(field: str | None, order: int) -> str:
    """For an order that was a guess."""
    return (
        f"The dates in {field!r} can be read in several ways, and were taken as {ORDERS[order]}. "
        "If that is wrong, give `time_format`, such as '%m/%d/%Y %H:%M:%S'."
    )


def _start(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return math.inf
    century = 0 if len(year) == 4 else 1900 if int(year) >= FIRST_SHORT_YEAR else 2000
    try:
        return float(
            (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days * DAY
        )
    except ValueError:
        return math.inf
