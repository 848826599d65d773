"""The fields that the user names, checked and turned into the core's columns of numbers."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsWkbTypes
from qgis.core import QgsProcessingFeatureSource as Source

from ..core.errors import InputError
from ..resources import tr
from . import times

# What GDAL's layer "track_points" of a GPX file says of each fix.
_GPX_TRACK, _GPX_TIME = ("track_fid", "track_seg_id"), "time"


class FieldReader:
    """Gathers one number for each feature. This one takes numbers as they are."""

    dated = False

    def __init__(self, fields: QgsFields, *indices: int) -> None:
        self.indices, self.name = indices, fields.at(indices[0]).name()
        self.notes: list[str] = []
        self._numbers = array("d")

    def add(self, feature: QgsFeature) -> None:
        self._numbers.append(number(feature[self.indices[0]]))

    def values(self) -> np.ndarray:
        """(features,), NaN for NULL."""
        return np.asarray(self._numbers)


class TrackReader(FieldReader):
    """Numbers the distinct values, of any type."""

    def __init__(self, fields: QgsFields, *indices: int) -> None:
        super().__init__(fields, *indices)
        self._known: dict[tuple[object, ...], int] = {}

    def add(self, feature: QgsFeature) -> None:
        key = tuple(plain(feature[index]) for index in self.indices)
        missing = key[0] is None
        self._numbers.append(math.nan if missing else self._known.setdefault(key, len(self._known)))


class TimeReader(FieldReader):
    """For a field of dates or of text."""

    def __init__(self, fields: QgsFields, *indices: int) -> None:
        super().__init__(fields, *indices)
        self.dated = fields.at(indices[0]).isDateOrTime()
        self._texts: dict[str, int] = {}

    def add(self, feature: QgsFeature) -> None:
        value = feature[self.indices[0]]
        if not self.dated and isinstance(value, str) and value.strip():
            self._numbers.append(self._texts.setdefault(value.strip(), len(self._texts)))
        else:
            self._numbers.append(times.seconds(value))

    def values(self) -> np.ndarray:
        if not self._texts:
            return super().values()
        texts, rows = list(self._texts), np.nan_to_num(super().values(), nan=-1).astype(np.int64)
        distinct, self.dated = times.from_text(texts)
        found = np.append(distinct, np.nan)[rows]
        unread = rows[(rows >= 0) & np.isnan(found)]
        if len(unread) > np.isfinite(found).sum():
            raise InputError(
                tr(
                    "The field '{0}' cannot be `time`: '{1}' is neither a number nor a time such "
                    "as 2024-05-06 14:30:00. Choose another field, or make one with to_datetime() "
                    "in the Field Calculator."
                ).format(self.name, " ".join(texts[unread[0]].split())[:60])
            )
        if len(unread):
            note = tr("{0:,} values of '{1}' are no times, such as '{2}', and count as missing.")
            self.notes.append(note.format(len(unread), self.name, texts[unread[0]][:60]))
        return found


def readers(source: Source, named: Mapping[str, str | None]) -> dict[str, FieldReader | None]:
    """A reader for each option; None where it is the geometry's z. Raises for a wrong field."""
    fields, found = source.fields(), dict[str, "FieldReader | None"]()
    for option, name in named.items():
        index = -1 if name is None else fields.lookupField(name)
        if index < 0 and option in ("depth", "elevation") and name in (None, "z", "Z"):
            if not QgsWkbTypes.hasZ(source.wkbType()):
                message = tr("The layer's geometries have no z. Choose a field for `{0}`.")
                raise InputError(message.format(option))
            found[option] = None
        elif index < 0:
            raise _no_such_field(fields, option, str(name))
        elif option == "track":
            found[option] = TrackReader(fields, index)
        elif fields.at(index).isNumeric():
            found[option] = FieldReader(fields, index)
        elif option == "time":
            found[option] = TimeReader(fields, index)
        else:
            raise InputError(
                tr(
                    "The field '{0}' is not numeric, so it cannot be `{1}`. "
                    "Make a numeric field with to_real() in the Field Calculator."
                ).format(name, option)
            )
    return found


def gpx_readers(fields: QgsFields) -> dict[str, FieldReader]:
    """The track and the time of a GPX file's track points; nothing for any other layer."""
    *track, time = (fields.indexOf(name) for name in (*_GPX_TRACK, _GPX_TIME))
    if min(track) < 0:
        return {}
    timed = time >= 0 and fields.at(time).isDateOrTime()
    return {"track": TrackReader(fields, *track)} | (
        {"time": TimeReader(fields, time)} if timed else {}
    )


def number(value: object) -> float:
    return value if isinstance(value, (int, float)) else math.nan


def plain(value: object) -> object:
    """Something that can be a dictionary's key, or None for NULL and blanks."""
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, (int, float)):
        return None if math.isnan(value) else value
    return None if value is None or (hasattr(value, "isNull") and value.isNull()) else str(value)


def _no_such_field(fields: QgsFields, option: str, name: str) -> InputError:
    if option in ("track", "time"):
        message, others = tr("The layer has no field '{0}' for `{1}`. Its fields: {2}."), fields
    else:
        message = tr("The layer has no field '{0}' for `{1}`. Its numeric fields: {2}.")
        others = [field for field in fields if field.isNumeric()]
    listed = ", ".join(f"'{field.name()}'" for field in others)
    return InputError(message.format(name, option, listed or tr("none")))
