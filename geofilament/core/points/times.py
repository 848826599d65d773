"""Times from text, numbers and numpy's dates. The library and the plugin both read them here."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ..errors import InputError, OptionError
from .dates import DAY, read_day
from .source import MISSING

# The `time_format` which says that numbers are seconds.
SECONDS = "%s"
# Characters. No time is longer, and every text of a batch is padded to the longest.
LONGEST = 96
# Rows parsed at once, which bounds the memory that their characters take.
CHUNK = 1 << 16
# Spreadsheets and databases put a clock time on a day of 1899, 1900 or 1904, before this one.
_FIRST_REAL_DAY = -24_000 * DAY

_NO_TIME = MISSING | {"nan", "nat", "0000-00-00", "0000-00-00 00:00:00"}
_DATE_HEADING = r"(gps|utc|local|event|origin)?(date|datum|fecha)(utc|gmt)?|y+mmdd|(ddmm|mmdd)y+"
# Hours east of Greenwich, for zones whose names change with summer time. Other names count as 0.
_ZONES = {
    "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3,
    "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cst": -6, "cdt": -5,
    "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8,
}  # fmt: skip

# The patterns below are matched against a text's shape, in which every digit is 0.
_NUMBER = re.compile(r"[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?0+)?")
_FRACTION = r"(?:[.,:](?P<fraction>0+))?"
_COLONS = rf"(?P<hour>0{{1,3}})[:h](?P<minute>00)(?:[:m](?P<second>00){_FRACTION}s?)?"
_OTHER_MARKS = rf"(?P<hour>00?)[-._](?P<minute>00)[-._](?P<second>00){_FRACTION}"
_NO_MARKS = rf"(?P<hour>00)(?P<minute>00)(?:(?P<second>00){_FRACTION})?"
_HALF = r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
_ZONE = (
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<hours>00?)(?::?(?P<minutes>00))?)?"
    r"(?: [a-z]{3,4})?(?P<year> 0000)?(?: ?[(\[].*[)\]]| m=.*)?"
)
_THEN = r"(?: at |[t ,_:-]+)"
_FULL_DATE = r"(?P<date>0+[-/. ]?(?:00?|[a-z]+)[-/. ]?0+)"
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"t?{_COLONS}{_HALF}{_ZONE}",
        rf"{_COLONS}{_HALF}[ ,]+(?P<date>.*0)",
        rf"(?P<date>.*?[0.日]){_THEN}{_COLONS}{_HALF}{_ZONE}",
        rf"{_FULL_DATE}{_THEN}{_OTHER_MARKS}{_HALF}{_ZONE}",
        rf"(?=0{{6}}|0{{4}}-){_FULL_DATE}[t _-]{_NO_MARKS}{_ZONE}",
        rf"(?P<date>0{{8}}){_NO_MARKS}z?",
        r"(?P<date>.*?)z?",
    )
]
# Beside a column of dates, 08.00.45 is a clock time.
_CLOCK_PATTERNS = [re.compile(_OTHER_MARKS + _HALF + _ZONE), *_PATTERNS]


class BadTime(InputError):
    """Some values are no times. `rows` is their mask, and `value` the first of them."""

    def __init__(self, value: str, rows: Any = None, in_dates: bool = False) -> None:
        super().__init__(value)
        self.value, self.rows, self.in_dates = " ".join(value.split())[:60], rows, in_dates

    def explain(self, field: str, time_format: str | None) -> str:
        """The message, given words for the field that holds the value: "'t' in a.csv"."""
        if time_format is not None and not self.in_dates:
            return f"`time_format` is {time_format!r}, but {field} has {self.value!r}."
        needs = "`date` needs dates" if self.in_dates else "`time` needs dates, clocks or numbers"
        return (
            f"{needs}, but {field} has {self.value!r}. Choose another field, or give "
            "`time_format`, such as '%d.%m.%Y %H:%M:%S'."
        )


def check_format(time_format: Any) -> None:
    """Raise OptionError unless it is None, SECONDS or a format that strptime can read."""
    if time_format is None or time_format == SECONDS:
        return
    with suppress(TypeError, ValueError, re.error):
        if re.search("%[a-zA-Z]", time_format):
            datetime.strptime(_example(time_format), time_format)
            return
    raise OptionError(
        "`time_format` must be a format of Python's strptime, such as '%d.%m.%Y %H:%M:%S', or "
        f"'%s' for seconds, not {time_format!r}."
    )


def read_times(
    times: np.ndarray, dates: np.ndarray | None = None, time_format: str | None = None
) -> np.ndarray:
    """Times as float64, with NaN where they are missing. Raises BadTime.

    `times` and `dates` are (n,): numbers, datetime64, timedelta64, or text with None for null.
    With `dates`, `times` gives only the time of day.

    Plain numbers come back as they are, (n,). Dates and clocks come back as seconds since 1970:
    (n, 1) or, if day and month may be either way round, (n, 3), as `dates.choose_order` takes it.
    """
    if times.dtype.kind in "Mm":
        seconds = _seconds(times)[:, None]
    elif time_format not in (None, SECONDS):
        if dates is not None and re.search("%[dj]", str(time_format)):
            both = zip(_as_text(dates).tolist(), _as_text(times).tolist())
            times, dates = np.array([f"{a} {b}" if a and b else "" for a, b in both], object), None
        seconds = _by_format(_as_text(times), str(time_format))[:, None]
    else:
        seconds = _from_text(times, dates is not None) if times.dtype.kind in "OUS" else times
        if seconds.ndim == 1:
            numbers = np.where(np.isfinite(seconds), seconds, np.nan).astype(np.float64)
            stated = time_format == SECONDS
            seconds = numbers[:, None] if stated else _from_numbers(numbers, dates is not None)
    if dates is None:
        return seconds
    clock = seconds.min(axis=1, keepdims=True)
    # A timetable's hours run past 24, so only what is clearly a date of its own is taken off.
    return _days(dates) + np.where(np.abs(clock) > 2 * DAY, clock % DAY, clock)


def find_dates(
    times: np.ndarray,
    others: Mapping[str, np.ndarray] | Iterable[tuple[str, np.ndarray]],
    time_format: str | None = None,
) -> tuple[str | None, list[str]]:
    """The column of dates that goes with clock times, if any, and a warning if it is a guess.

    `times` and the `others`, by heading, are the first rows, in the types that `read_times` takes.
    """
    if time_format == SECONDS or not _are_clocks(times, time_format):
        return None, []
    found = {}
    for heading, values in dict(others).items():
        named = bool(re.fullmatch(_DATE_HEADING, re.sub(r"[\W_]", "", heading.lower())))
        try:
            days = _days(values).min(axis=1)
            if len(days := days[np.isfinite(days)]) and (named or _are_plainly_days(values)):
                found[heading] = named, len(np.unique(days))
        except BadTime as error:  # A few bad dates are to be reported, not passed over.
            if named and error.in_dates and error.rows.mean() < 0.5:
                found[heading] = named, 0
    best = max(found, key=found.__getitem__, default=None)
    if best is None or len(found) == 1 or found[best][0]:
        return best, []
    rest = ", ".join(repr(heading) for heading in found if heading != best)
    return best, [f"The day of each time was taken from {best!r}, not {rest}. `date` chooses."]


def unpack_clock(numbers: np.ndarray) -> np.ndarray:
    """Numbers such as 80130 (08:01:30) as seconds of the day; NaN for those that are no clock."""
    numbers = np.nan_to_num(numbers, nan=-1, posinf=-1, neginf=-1)
    hour, minute, second = numbers // 10_000, numbers // 100 % 100, numbers % 100
    valid = (numbers >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(valid, 3600 * hour + 60 * minute + second, np.nan)


def _are_clocks(times: np.ndarray, time_format: str | None) -> bool:
    """Whether the times have no day of their own."""
    try:
        read = read_times(times, None, time_format)
    except BadTime:  # perhaps 08.00.45
        return all(re.fullmatch(r"(\d\d?[-._]\d\d[-._]\d\d)?", t) for t in _as_text(times).tolist())
    known = read[np.isfinite(read)]
    if read.ndim == 1:  # small numbers may as well be a count
        return bool(known.max(initial=0) >= 10_000 and np.isfinite(unpack_clock(known)).all())
    return bool(len(known) and ((known < _FIRST_REAL_DAY) | (np.abs(known) <= 2 * DAY)).all())


def _are_plainly_days(values: np.ndarray) -> bool:
    """Whether values that can be read as days are no ids, and no times of some other event."""
    if values.dtype.kind != "M" and (read := read_times(values)).ndim == 1:
        return bool(np.nanmin(read) > 1970_00_00 and np.nanmax(read) < 2100_00_00)
    return not (np.nan_to_num(read_times(values).min(axis=1)) % DAY).any()


def _days(dates: np.ndarray) -> np.ndarray:
    """The start of each day, (n, 1) or (n, 3). Any clock time and zone in it are ignored."""
    if dates.dtype.kind == "M":
        return _seconds(dates.astype("M8[D]"))[:, None]
    distinct, row = np.unique(_as_text(dates), return_inverse=True)
    days = np.full((len(distinct), 3), np.nan)
    for index, text in enumerate(distinct.tolist()):
        if text.isdigit():  # a number has lost the 0 that 060524 begins with
            days[index] = read_day(text.zfill(6))
        elif text:
            found = _match(re.sub("[0-9]", "0", text.lower()), _PATTERNS)
            days[index] = read_day("".join(text[slice(*span)] for span in _date_spans(found)))
    return _checked(days[row], dates, in_dates=True)


def _from_numbers(numbers: np.ndarray, of_day: bool) -> np.ndarray:
    """As they are, unless they are times of day or spell a date, as 20210504103000 does."""
    known = numbers[~np.isnan(numbers)]
    if of_day:
        clocks = np.isfinite(unpack_clock(known)).all()
        seconds = np.where(np.abs(numbers) > 2 * DAY, np.inf, numbers)
        return _checked((unpack_clock(numbers) if clocks else seconds)[:, None], numbers)
    for shift in (1, 100):  # with seconds, or to the minute
        if len(known) and 1.9e13 < shift * known.min() <= shift * known.max() < 2.1e13:
            day = np.floor(shift * numbers / 1e6)
            with suppress(BadTime):
                return _days(day) + unpack_clock(shift * numbers - 1e6 * day)[:, None]
    return numbers


def _from_text(texts: np.ndarray, of_day: bool) -> np.ndarray:
    """Texts of one shape are parsed together, so a million take about as long as their digits."""
    seconds, numbers = np.full((len(texts), 3), np.nan), np.full(len(texts), np.nan)
    dated = np.zeros(len(texts), dtype=bool)
    for rows, shape, alike in _by_shape(texts):
        if _NUMBER.fullmatch(shape):
            numbers[rows] = [float(text.replace(",", ".")) for text in alike.tolist()]
        elif shape:
            found = _match(shape, _CLOCK_PATTERNS if of_day else _PATTERNS)
            seconds[rows], dated[rows] = _parse(alike, found), bool(_date_spans(found))
    timed, plain = np.isfinite(seconds).any(axis=1), ~np.isnan(numbers)
    # Of numbers, clocks and dates in one column, the kind that most rows hold is the right one.
    kinds = [timed & dated, timed & ~dated, plain]
    most = max(kinds, key=np.count_nonzero)
    seconds[(timed | plain) & ~most] = np.inf
    seconds = _checked(seconds, texts)
    return numbers if most is plain or not most.any() else seconds


def _by_shape(texts: np.ndarray) -> Iterator[tuple[np.ndarray, str, np.ndarray]]:
    """The rows that differ only in their digits, their shape in lower case, and their texts."""
    for start in range(0, len(texts), CHUNK):
        chunk = _as_text(texts[start : start + CHUNK])
        codes = _codes(chunk)
        zeroed = np.where((codes >= ord("0")) & (codes <= ord("9")), np.uint32(ord("0")), codes)
        shapes, which = np.unique(zeroed.view(chunk.dtype)[:, 0], return_inverse=True)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        for shape, rows in zip(shapes.tolist(), groups):
            yield start + rows, "".join(letter.lower()[0] for letter in shape), chunk[rows]


def _match(shape: str, patterns: list[re.Pattern[str]]) -> re.Match[str]:
    """The last pattern takes any text for a date."""
    return next(filter(None, (pattern.fullmatch(shape) for pattern in patterns)))


def _date_spans(found: re.Match[str]) -> list[tuple[int, int]]:
    return [found.span(name) for name in ("date", "year") if found.groupdict().get(name)]


def _parse(texts: np.ndarray, found: re.Match[str]) -> np.ndarray:
    """(n, 3) seconds for texts of the shape that was matched; inf where they are no time."""
    codes, parts = _codes(texts), found.groupdict()

    def number(name: str) -> np.ndarray:
        digits = codes[:, slice(*found.span(name))] if parts.get(name) else codes[:, :0]
        return np.asarray((digits - ord("0")) @ 10.0 ** np.arange(digits.shape[1])[::-1])

    hour, minute, second = number("hour"), number("minute"), number("second")
    if parts.get("half"):
        hour = hour % 12 + 12 * (parts["half"] == "p")
    east = 3600.0 * _ZONES.get(parts.get("zone") or "", 0)
    if parts.get("sign"):
        east = int(parts["sign"] + "1") * (3600 * number("hours") + 60 * number("minutes"))
    fraction = number("fraction") / 10 ** len(parts.get("fraction") or "")
    clock = 3600 * hour + 60 * minute + second + fraction - east
    clock = np.where((minute < 60) & (second < 61), clock, np.inf)[:, None]
    if not (spans := _date_spans(found)):
        return clock if parts.get("hour") else clock + np.inf
    letters = np.ascontiguousarray(np.hstack([codes[:, slice(*span)] for span in spans]))
    days, row = np.unique(letters.view(f"U{letters.shape[1]}")[:, 0], return_inverse=True)
    return np.asarray(np.array([read_day(day) for day in days.tolist()])[row] + clock)


def _by_format(texts: np.ndarray, time_format: str) -> np.ndarray:
    distinct, row = np.unique(texts, return_inverse=True)
    seconds, width = np.where(distinct == "", np.nan, np.inf), len(_example(time_format))
    # strptime puts a time with no year into 1900.
    year = 1970 if re.search("%[yYGcx]", time_format) else 1900
    for index, text in enumerate(distinct.tolist()):
        with suppress(ValueError):
            # A number has lost the 0 that 080130 begins with.
            read = datetime.strptime(text.zfill(width) if text.isdigit() else text, time_format)
            read = read.replace(tzinfo=read.tzinfo or timezone.utc)
            seconds[index] = (read - datetime(year, 1, 1, tzinfo=timezone.utc)).total_seconds()
    return _checked(seconds[row, None], texts)[:, 0]


def _example(time_format: str) -> str:
    return datetime(2000, 11, 12, 13, 14, 15, tzinfo=timezone.utc).strftime(time_format)


def _checked(seconds: np.ndarray, values: np.ndarray, in_dates: bool = False) -> np.ndarray:
    """With one column if all agree. Raises for the rows that are inf in all."""
    if (bad := np.isinf(seconds).all(axis=1)).any():
        raise BadTime(str(_as_text(values[bad][:1])[0]), bad, in_dates)
    agree = (seconds == seconds[:, :1]) | np.isnan(seconds)
    return seconds[:, :1] if agree.all() else seconds


def _seconds(times: np.ndarray) -> np.ndarray:
    since = times - np.datetime64(0, "s") if times.dtype.kind == "M" else times
    return np.asarray(since / np.timedelta64(1, "s"))


def _codes(texts: np.ndarray) -> np.ndarray:
    """(n, width): the number of each character."""
    return texts.view(np.uint32).reshape(len(texts), -1)


def _as_text(values: np.ndarray) -> np.ndarray:
    """Trimmed text with single spaces, empty where a value is missing."""

    def text(value: Any) -> str:
        whole = isinstance(value, float) and value.is_integer()
        words = " ".join(str(int(value) if whole else value)[:LONGEST].split()).strip("'\" ")
        return "" if words.lower() in _NO_TIME else words

    values = np.datetime_as_string(values, "D") if values.dtype.kind == "M" else values
    return np.array([text(value) for value in values.tolist()], dtype=str)
