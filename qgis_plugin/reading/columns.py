"""The fields that the user names: checked, and decoded by the core into its columns of numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qgis.core import QgsFields, QgsWkbTypes
from qgis.core import QgsProcessingFeatureSource as Source

from .. import compat
from ..core.errors import InputError, OptionError
from ..core.points import dates, lengths, times
from ..core.points.source import MISSING
from ..resources import tr
from .fields import Keys, Numbers, Verbatim, gatherer

# What GDAL's layer "track_points" of a GPX file says of each fix.
_GPX_TRACK, _GPX_TIME = ("track_fid", "track_seg_id"), "time"
# The options that may be the geometry's z, and may have a unit.
_LENGTHS = ("depth", "elevation")


class Columns:
    """What is read from each feature besides its place. Raises for a wrong field.

    `named` has the field of each option, or None for the geometry's z.
    """

    def __init__(
        self, source: Source, named: Mapping[str, str | None], time_format: str | None = None
    ) -> None:
        self._fields, self._time_format = source.fields(), time_format
        self.readers: dict[str, Numbers] = {}
        self.from_z: list[str] = []
        self.names: dict[str, str] = {}
        self.notes: list[str] = []
        self.dated = False
        times.check_format(time_format)
        for option, name in named.items():
            index = -1 if name is None else self._fields.lookupField(name)
            if index >= 0:
                self._use(option, index)
            elif option not in _LENGTHS or name not in (None, "z", "Z"):
                raise _no_such_field(self._fields, option, str(name))
            elif QgsWkbTypes.hasZ(source.wkbType()):
                self.from_z.append(option)
                self.names[option] = "z"
            else:
                message = tr("The layer's geometries have no z. Choose a field for `{0}`.")
                raise InputError(message.format(option))
        if "time" not in named and (time_format or "date" in named):
            message = tr("`{0}` is given, but no `time`. Choose the field of times.")
            raise OptionError(message.format("date" if "date" in named else "time_format"))

    def read_times_verbatim(self, as_text: str) -> None:
        """`as_text` is as in `InputLayer`."""
        index = self.readers["time"].indices[0]
        field = self._fields.at(index)
        # A field that the user has added in QGIS is not in the file.
        if field.isDateOrTime() and self._fields.fieldOrigin(index) == compat.FROM_PROVIDER:
            self.readers["time"] = Verbatim(self._fields, index, as_text)

    def find_date(self, rows: Sequence[Any]) -> None:
        """Take the field of dates that goes with clock times, judging by the first `rows`."""
        if "time" not in self.names or "date" in self.names or self._time_format:
            return
        used = [reader.indices[0] for reader in self.readers.values()]
        clocks = self.readers["time"]
        others = [gatherer(self._fields, index, days=True) for index in range(len(self._fields))]
        others = [reader for reader in others if reader.indices[0] not in used]
        for reader in (clocks, *others):
            for row in rows:
                reader.add(row)
        name, notes = times.find_dates(clocks.take(), {each.name: each.take() for each in others})
        if name is not None:
            self._use("date", self._fields.indexOf(name))
            self.notes += notes

    def take(self) -> dict[str, np.ndarray]:
        """The decoded values of the features that were added to the readers."""
        return self.decode({key: reader.take() for key, reader in self.readers.items()})

    def decode(self, raw: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """From what each of the readers gives to the `values` of a batch, and its weights."""
        values = {option: raw[option] for option in ("weight", "track") if option in raw}
        if "time" in raw:
            values["time"] = self._times(raw["time"], raw.get("date"))
        for option in raw.keys() & _LENGTHS:
            values[option], units = self._lengths(option, raw[option], raw.get(f"{option}_unit"))
            if np.isfinite(units).any():
                values[f"{option}_unit"] = units
        return values

    def _use(self, option: str, index: int) -> None:
        fields, field = self._fields, self._fields.at(index)
        if not field.isNumeric() and (
            option == "weight" or (option in _LENGTHS and field.isDateOrTime())
        ):
            raise _not_numeric(field.name(), option)
        self.names[option] = field.name()
        self.readers[option] = (
            Keys(fields, index) if option == "track" else gatherer(fields, index, option == "date")
        )
        unit = lengths.unit_column(fields.names(), field.name()) if option in _LENGTHS else None
        if unit is not None:
            self.readers[f"{option}_unit"] = gatherer(fields, unit)

    def _times(self, clocks: np.ndarray, days: np.ndarray | None) -> np.ndarray:
        """A few values that are no times count as missing; most of them are an error."""
        kept = np.ones(len(clocks), dtype=bool)
        filled = np.count_nonzero(clocks) if clocks.dtype == object else len(clocks)
        while True:
            try:
                seconds = times.read_times(
                    clocks[kept], None if days is None else days[kept], self._time_format
                )
                break
            except times.BadTime as bad:
                name = self.readers["date" if bad.in_dates else "time"].name
                kept[np.flatnonzero(kept)[bad.rows]] = False
                if np.count_nonzero(~kept) > filled / 2:
                    message = bad.explain(tr("the field '{0}'").format(name), self._time_format)
                    raise InputError(message) from None
                note = tr(
                    "{0:,} values of '{1}' are no times, such as '{2}', and count as missing."
                )
                self.notes.append(note.format(np.count_nonzero(bad.rows), name, bad.value))
        self.dated = seconds.ndim == 2
        if self.dated:
            order, guessed = dates.choose_order([seconds])
            if guessed:
                self.notes.append(
                    dates.order_warning(self.names.get("date", self.names["time"]), order)
                )
            seconds = seconds[:, min(order, seconds.shape[1] - 1)]
        found = np.full(len(clocks), np.nan)
        found[kept] = np.where(np.isfinite(seconds), seconds, np.nan)
        return found

    def _lengths(
        self, option: str, cells: np.ndarray, unit_cells: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers as written, and metres per unit: by the cell, its row or else the heading."""
        name = self.names[option]
        units = np.full(len(cells), lengths.heading_unit(name))
        if unit_cells is not None:
            known = {cell: lengths.named_unit(cell) for cell in set(unit_cells.tolist())}
            stated = np.array([known.get(cell, math.nan) for cell in unit_cells.tolist()])
            units = np.where(np.isnan(stated), units, stated)
        if cells.dtype != object:
            return cells, units
        texts, stated = lengths.split_units(cells.tolist())
        numbers = np.array([_number(text) for text in texts], dtype=np.float64)
        unread = [cell for cell in cells[np.isnan(numbers)] if cell and cell.lower() not in MISSING]
        if len(unread) > np.isfinite(numbers).sum():
            raise _not_numeric(name, option)
        if unread:
            note = tr("{0:,} values of '{1}' are no numbers, such as '{2}', and count as missing.")
            self.notes.append(note.format(len(unread), name, " ".join(unread[0].split())[:60]))
        return numbers, np.where(np.isnan(stated), units, stated)


def gpx_readers(fields: QgsFields) -> dict[str, Numbers]:
    """The track and the time of a GPX file's track points; nothing for any other layer."""
    *track, time = (fields.indexOf(name) for name in (*_GPX_TRACK, _GPX_TIME))
    if min(track) < 0:
        return {}
    timed = time >= 0 and fields.at(time).isDateOrTime()
    return {"track": Keys(fields, *track)} | ({"time": gatherer(fields, time)} if timed else {})


def _number(text: str | None) -> float:
    """A comma before three digits may as well part thousands, and so is not taken for a point."""
    whole, comma, decimals = (text or "").replace("−", "-").partition(",")
    with suppress(ValueError):
        if len(decimals) != 3:
            return float(f"{whole}.{decimals}" if comma else whole)
    return math.nan


def _not_numeric(name: str, option: str) -> InputError:
    return InputError(
        tr(
            "The field '{0}' is not numeric, so it cannot be `{1}`. "
            "Make a numeric field with to_real() in the Field Calculator."
        ).format(name, option)
    )


def _no_such_field(fields: QgsFields, option: str, name: str) -> InputError:
    if option != "weight":
        message, others = tr("The layer has no field '{0}' for `{1}`. Its fields: {2}."), fields
    else:
        message = tr("The layer has no field '{0}' for `{1}`. Its numeric fields: {2}.")
        others = [field for field in fields if field.isNumeric()]
    listed = ", ".join(f"'{field.name()}'" for field in others)
    return InputError(message.format(name, option, listed or tr("none")))
