"""One field's values, gathered feature by feature into an array that the core can decode."""

from __future__ import annotations

import math
from array import array
from typing import Any

import numpy as np
from qgis.core import QgsFields, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime

from ..core.points.dates import DAY

# The Julian day of 1 January 1970.
_EPOCH = 2_440_588


class Numbers:
    """Holds one float for each feature, whatever the type: objects would take more room."""

    def __init__(self, fields: QgsFields, *indices: int) -> None:
        self.indices, self.name = indices, fields.at(indices[0]).name()
        self._numbers = array("d")

    def add(self, row: Any) -> None:
        """`row` is a feature, or the list of its attributes."""
        value = row[self.indices[0]]
        if isinstance(value, str):  # as QGIS 3.22 gives the long whole numbers of delimited text
            value = float(value) if value.strip().lstrip("+-").isdecimal() else None
        self._numbers.append(value if isinstance(value, (int, float)) else math.nan)

    def take(self) -> np.ndarray:
        """(features,) of those added since the last call; NaN, NaT or None for NULL."""
        numbers, self._numbers = self._numbers, array("d")
        return np.asarray(numbers)


class Keys(Numbers):
    """Numbers the distinct values of one or more fields, of any type."""

    def __init__(self, fields: QgsFields, *indices: int) -> None:
        super().__init__(fields, *indices)
        self._known: dict[tuple[object, ...], int] = {}

    def add(self, row: Any) -> None:
        key = tuple(plain(row[index]) for index in self.indices)
        missing = key[0] is None
        self._numbers.append(math.nan if missing else self._known.setdefault(key, len(self._known)))


class Texts(Keys):
    def take(self) -> np.ndarray:
        texts = np.array([*(str(text) for (text,) in self._known), None], dtype=object)
        self._known = {}
        return texts[np.nan_to_num(super().take(), nan=-1).astype(np.int64)]


class Verbatim(Numbers):
    """A field of a delimited text layer, read again as the text that the file has.

    QGIS takes any text that begins like a date for one, and drops the zone or clock that follows.
    """

    def __init__(self, fields: QgsFields, index: int, as_text: str) -> None:
        super().__init__(fields, index)
        self._as_text = as_text

    def add(self, row: Any) -> None:
        self._numbers.append(row.id())

    def take(self) -> np.ndarray:
        lines = super().take().astype(np.int64)  # a feature's id is its line in the file
        texts = np.full(lines.max(initial=0) + 1, None, dtype=object)
        layer = QgsVectorLayer(self._as_text, "", "delimitedtext")
        for feature in layer.getFeatures():
            if feature.id() >= len(texts):
                break
            texts[feature.id()] = plain(feature[self.name])
        return texts[lines]


class Moments(Numbers):
    """Dates, with their times of day if they have any."""

    TYPE = "datetime64[ms]"

    def add(self, row: Any) -> None:
        self._numbers.append(_seconds(row[self.indices[0]]))

    def take(self) -> np.ndarray:
        return np.round(1000 * super().take()).astype(self.TYPE)


class Clocks(Moments):
    TYPE = "timedelta64[ms]"


class Days(Moments):
    """The day as it is written, which in UTC may be another."""

    def add(self, row: Any) -> None:
        value = row[self.indices[0]]
        self._numbers.append(_seconds(value.date() if isinstance(value, QDateTime) else value))


def gatherer(fields: QgsFields, index: int, days: bool = False) -> Numbers:
    """The class that suits the field's type. With `days`, a time of day is left out."""
    field = fields.at(index)
    if int(field.type()) == int(QMetaType.Type.QTime):
        return Clocks(fields, index)
    if field.isDateOrTime():
        return (Days if days else Moments)(fields, index)
    return (Numbers if field.isNumeric() else Texts)(fields, index)


def plain(value: object) -> object:
    """Something that can be a dictionary's key, or None for NULL and blanks."""
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, (int, float)):
        return None if math.isnan(value) else value
    return None if value is None or (hasattr(value, "isNull") and value.isNull()) else str(value)


def _seconds(value: object) -> float:
    """A date or time of Qt's in seconds; NaN for anything else, such as NULL."""
    if isinstance(value, QDateTime) and value.isValid():
        # One with no zone is read as it stands, whatever this computer's zone and summer time.
        offset = 0 if value.timeSpec() == Qt.TimeSpec.LocalTime else value.offsetFromUtc()
        return _seconds(value.date()) + _seconds(value.time()) - offset
    if isinstance(value, QDate) and value.isValid():
        return float(value.toJulianDay() - _EPOCH) * DAY
    if isinstance(value, QTime) and value.isValid():
        return value.msecsSinceStartOfDay() / 1000
    return math.nan
