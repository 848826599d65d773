"""Times from dates, clocks, text and numbers.

No one batch need show whether 04/05/2021 is in April or May. So dates are read in every order that
they allow, and `choose_order` settles on one for the whole input.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timezone
from typing import Any

import numpy as np

from .cells import as_arrow
from .notation import MISSING

ORDERS = ("day, month, year", "month, day, year", "year, month, day")
_NO_TIME = (*MISSING, "nat", "nan", "0000-00-00", "0000-00-00 00:00:00")
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_PARTS = (
    r"(?i)^(?P<date>.*?)(?:(?:^|[T\s,_-]+)(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?\s*[a-z]{0,4}\s*"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?(?P<year> \d{4})?)?$"
)
_PACKED_CLOCK = r"^([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)$"  # 103000, beside a date
_NUMERIC_DATE = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2(\d\d|\d{4})|(\d\d)()(\d\d)(\d\d)")


class BadTime(ValueError):
    """Holds a value that is no time."""


def read_times(column: Any, dates: Any = None) -> np.ndarray:
    """Float64 with NaN where missing. Clock times get their day from `dates`, if that is given.

    Plain numbers have the shape (n,). Dates and clocks are seconds of shape (n, 1) or, if their
    order is in doubt, (n, 3): one column for each of ORDERS, with inf where it cannot be.
    """
    import pyarrow as pa

    column = as_arrow(column)
    kind = column.type
    if pa.types.is_time(kind) or pa.types.is_null(kind):
        column = column.cast(pa.string())
    elif pa.types.is_temporal(kind):
        column = column.cast(pa.timestamp("ms")) if pa.types.is_date(kind) else column
        return _floats(column.cast(pa.int64()))[:, None] / _PER_SECOND[column.type.unit]
    try:
        if "string" not in str(column.type):
            return _from_numbers(_floats(column))
        return _from_text(column.cast(pa.string()), dates)
    except pa.ArrowException:
        raise BadTime(next(iter(column.drop_null().to_pylist()), "")) from None


def choose_order(batches: Iterable[np.ndarray]) -> tuple[int, bool]:
    """The index into ORDERS for batches of shape (n, 1) or (n, 3), and whether it is a guess.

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


def _from_numbers(numbers: np.ndarray) -> np.ndarray:
    """As they are, unless they spell a date and a time, as 20210504103000 does."""
    low, high = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=0)
    if not (1.9e13 < low <= high < 2.1e13):
        return numbers
    days, clock = np.divmod(np.nan_to_num(numbers), 1e6)
    known, day = np.unique(days.astype(int), return_inverse=True)
    starts = np.array([_start(n // 10_000, n // 100 % 100, n % 100) for n in known.tolist()])
    seconds = starts[day] + clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
    return np.where(np.isfinite(seconds), seconds, np.nan)[:, None]


def _from_text(text: Any, dates: Any) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pc.utf8_trim(text, " \t\xa0'\"")
    text = pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(_NO_TIME)), None, text)
    if dates is not None and pc.all(pc.match_substring_regex(text, _PACKED_CLOCK)).as_py():
        text = pc.replace_substring_regex(text, _PACKED_CLOCK, r"\1:\2:\3")
    for kind in (pa.float64(), pa.timestamp("ns", "UTC"), pa.timestamp("ns")):
        try:
            text[:100].cast(kind)  # A cast that fails is slow.
            return read_times(text.cast(kind))
        except pa.ArrowInvalid:
            continue
    if pc.all(pc.match_substring_regex(text, r"^-?\d+(,\d+)?$")).as_py():
        return _floats(pc.replace_substring(text, ",", "."))

    parts = pc.extract_regex(text, _PARTS)

    def part(name: str) -> Any:
        return pc.struct_field(parts, name)

    def number(name: str) -> np.ndarray:
        digits = pc.replace_substring(part(name), ",", ".")
        return _floats(pc.if_else(pc.equal(digits, ""), "0", digits))

    def equals(name: str, value: str) -> np.ndarray:
        return _floats(pc.equal(pc.utf8_lower(part(name)), value)) == 1

    hour = np.where(equals("half", ""), number("hour"), number("hour") % 12)
    zone = np.where(equals("sign", "-"), -1, 1) * (60 * number("hours") + number("minutes"))
    clock = 60 * (60 * (hour + 12 * equals("half", "p")) + number("minute") - zone)
    days = pc.binary_join_element_wise(part("date"), part("year"), "")
    undated = equals("date", "")
    if undated.any() and np.count_nonzero(undated) < len(text) - text.null_count:
        raise BadTime(days.filter(~undated)[0].as_py())
    if undated.any() and dates is not None:
        days = as_arrow(dates).cast(pa.string())
    coded = days.dictionary_encode()
    known = np.array([*map(_day, coded.dictionary.to_pylist()), [np.nan] * 3])
    known = known[:, :1] if (known[:-1] == known[:-1, :1]).all() else known
    start = known[coded.indices.fill_null(len(known) - 1).to_numpy()]
    return start + (clock + number("second"))[:, None]


def _day(text: str) -> list[float]:
    """The start of a day in seconds, in each of ORDERS."""
    from dateutil import parser

    text = re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", text.strip())  # As in a photo's EXIF.
    if found := _NUMERIC_DATE.fullmatch(text):
        a, mark, b, c = (group for group in found.groups() if group is not None)
        # Nobody writes the month first between dots.
        orders = [(c, b, a), (c, a, b) if mark != "." else None, (a, b, c) if len(c) < 4 else None]
        starts = [_start(*map(int, order)) if order else np.inf for order in orders]
        if min(starts) == np.inf:
            raise BadTime(text)
        return starts
    if not text:
        return [0.0] * 3
    try:
        # The parser makes up what a date leaves out, which two defaults bring to light.
        one, other = (parser.parse(text, default=datetime(2000, n, n)) for n in (1, 2))
    except (ValueError, OverflowError):
        raise BadTime(text) from None
    if one != other:
        raise BadTime(text)
    return [one.replace(tzinfo=one.tzinfo or timezone.utc).timestamp()] * 3


def _start(year: int, month: int, day: int) -> float:
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        return datetime(year, month, day, tzinfo=timezone.utc).timestamp()
    except ValueError:
        return np.inf


def _floats(column: Any) -> np.ndarray:
    return np.asarray(column.cast("float64", safe=False).to_numpy(zero_copy_only=False))
