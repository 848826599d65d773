"""A field of dates, text or numbers as numbers that put the fixes in order."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

_DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_JULIAN_EPOCH = 2_440_588
_STAMP = re.compile(
    r"(?:(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})|(\d{4})(\d\d)(\d\d))?[T ,_]*"
    r"(?:(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))? *([AP]M)? *"
    r"(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?)?",
    re.IGNORECASE,
)


def seconds(value: object) -> float:
    """A date or time of Qt's in seconds; NaN for anything else, such as NULL."""
    if isinstance(value, QDateTime) and value.isValid():
        # One with no zone is read as it stands, whatever this computer's zone and summer time.
        offset = 0 if value.timeSpec() == Qt.TimeSpec.LocalTime else value.offsetFromUtc()
        return seconds(value.date()) + seconds(value.time()) - offset
    if isinstance(value, QDate) and value.isValid():
        return float(value.toJulianDay() - _JULIAN_EPOCH) * _DAY
    if isinstance(value, QTime) and value.isValid():
        return value.msecsSinceStartOfDay() / 1000
    return math.nan


def from_text(texts: Sequence[str]) -> tuple[np.ndarray, bool]:
    """(n,) with NaN where a text is no time, and whether they are seconds and not plain numbers."""
    readings = [np.array([_number(text) for text in texts], dtype=np.float64)]
    if np.isfinite(readings[0]).all():
        return readings[0], False
    readings.append(np.array([_stamp(text, day_first=True) for text in texts], dtype=np.float64))
    if not any(re.match(r"\d{4}", text) for text in texts):
        readings.append(np.array([_stamp(text, day_first=False) for text in texts]))

    def merit(values: np.ndarray) -> tuple[int, float]:
        """Days taken for months fail to be read, or else spread the times over a longer span."""
        known = values[np.isfinite(values)]
        return len(known), -float(np.ptp(known)) if len(known) else 0.0

    most = max(merit(values)[0] for values in readings)
    if merit(readings[0])[0] == most:
        return readings[0], False
    return max(readings[1:], key=merit), True


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    return math.nan


def _stamp(text: str, day_first: bool) -> float:
    found = _STAMP.fullmatch(text)
    if found is None or not any(found.groups()):
        named = (QDateTime.fromString(text, Qt.DateFormat.RFC2822Date), QDateTime.fromString(text))
        return next((seconds(each) for each in named if each.isValid()), math.nan)
    day = found.groups()[:3] if found[1] else found.groups()[3:6]
    hour, minute, second, half, sign, zone_hours, zone_minutes = found.groups()[6:]
    total = 0.0
    if day[0]:
        first, middle, last = map(int, day)
        if len(day[0]) < 4:
            year = last if len(day[2]) == 4 else last + 2000
            first, middle, last = (year, middle, first) if day_first else (year, first, middle)
        try:
            total = (date(first, middle, last).toordinal() - _EPOCH) * _DAY
        except ValueError:
            return math.nan
    if hour:
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        total += hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
    if sign:
        total -= int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return total
