"""One decoder a role: position, weight, track, time, depth and elevation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.points.lengths import named_unit, split_units
from ....core.points.source import Batch
from ....core.points.times import BadTime, read_times
from . import geometry
from .arrays import ID_LIMIT, as_arrow, as_days, as_numpy, as_times, hashed, track_ids
from .layout import TABLE, Cells, Column, Layout
from .notation import BadNumber, UnclearDecimal, is_missing, is_number, with_hemisphere

Values = dict[str, np.ndarray]


def decode(cells: Cells, layout: Layout) -> Batch:
    """The points of a batch. Its times are as `read_times` gives them."""
    if layout.y is None:
        return _vertices(cells, layout)
    xy = np.column_stack([_coordinate(axis, cells, layout) for axis in (layout.x, layout.y)])
    try:
        values = decode_fields(cells, layout)
    except InputError:
        if not cells.lenient:
            raise
        unplaced, none = np.isnan(xy).any(axis=1), np.array(None)
        columns = {i: np.where(unplaced, none, as_numpy(one)) for i, one in cells.columns.items()}
        values = decode_fields(cells._replace(columns=columns), layout)
    return Batch(xy, values.pop("weight", None), values)


def decode_fields(cells: Cells, layout: Layout) -> Values:
    """All but the position, by role. A date, segment or unit is read with what it belongs to."""
    values = {} if cells.table is None else {TABLE: cells.table}
    for role, decoder in _DECODERS.items():
        if role in layout.fields:
            values |= decoder(layout.fields[role], cells, layout)
    return values


def require_numbers(role: str, heading: str, cells: Sequence[Any], name: str) -> None:
    """Refuse a field that holds only words: it is the wrong one, and has no value to mend."""
    filled = [value for value in cells if not is_missing(value)]
    if filled and not any(is_number(value, "weight") for value in filled):
        raise InputError(
            f"`{role}` needs numbers, but the column {heading!r} in {name} is not numeric: "
            f"{str(filled[0])[:40]!r}, for one, is not a number. Choose another, or leave out "
            f"`{role}`."
        )


def _vertices(cells: Cells, layout: Layout) -> Batch:
    """Each vertex gets its feature's values."""
    values, shapes = decode_fields(cells, layout), cells.columns[layout.x.index]
    found = geometry.vertices(
        shapes, layout.name, srid=layout.srid, lines=layout.lines, z=bool(layout.from_z)
    )
    if found.others and not layout.mixed:
        raise geometry.not_points(layout.name, found.others[0])
    if found.owner is not None:
        values = {role: _take(column, found.owner) for role, column in values.items()}
    for role in layout.from_z:
        values[role] = found.coordinates[:, 2]
    if found.line is not None and "track" not in values:
        values["track"] = (found.line + hashed(f"row {cells.first}")) % ID_LIMIT * 1.0
    return Batch(found.xy, values.pop("weight", None), values)


def _take(column: Any, rows: np.ndarray) -> Any:
    return column[rows] if isinstance(column, np.ndarray) else column.take(rows)


def _coordinate(column: Column, cells: Cells, layout: Layout) -> np.ndarray:
    values = as_numpy(cells.columns[column.index])
    if column.hemisphere is not None:
        pairs = zip(values, as_numpy(cells.columns[column.hemisphere]))
        values = np.array([with_hemisphere(*pair, column.role) for pair in pairs], object)
    return _numbers(values, column, cells, layout)


def _weight(column: Column, cells: Cells, layout: Layout) -> Values:
    return {"weight": _numbers(as_numpy(cells.columns[column.index]), column, cells, layout)}


def _track(column: Column, cells: Cells, layout: Layout) -> Values:
    ids = track_ids(cells.columns[column.index])
    if segment := layout.fields.get("segment"):
        ids = (ids + as_numpy(cells.columns[segment.index])) % ID_LIMIT
    return {"track": ids}


def _time(column: Column, cells: Cells, layout: Layout) -> Values:
    date = layout.fields.get("date")
    days = as_days(cells.columns[date.index]) if date else None
    times = as_times(cells.columns[column.index], cast=not (date or layout.time_format))
    try:
        return {"time": read_times(times, days, layout.time_format)}
    except BadTime as error:
        field = f"{(date if date and error.in_dates else column).heading!r} in {layout.name}"
        raise InputError(error.explain(field, layout.time_format)) from None


def _length(column: Column, cells: Cells, layout: Layout) -> Values:
    """The numbers, and the metres in the unit of each: by its cell, its row or its heading."""
    values = as_numpy(cells.columns[column.index])
    metres = np.full(len(values), column.unit)
    if units := layout.fields.get(f"{column.role}_unit"):
        coded = as_arrow(cells.columns[units.index]).cast("string").fill_null("")
        coded = coded.dictionary_encode()
        stated = np.array(list(map(named_unit, coded.dictionary.to_pylist())))[coded.indices]
        metres = np.where(np.isnan(stated), metres, stated)
    if values.dtype.kind in "OU":
        bare, own = split_units(one if isinstance(one, str) else None for one in values)
        values = np.where(np.isnan(own), values, np.array(bare, object))
        metres = np.where(np.isnan(own), metres, own)
    return {column.role: _numbers(values, column, cells, layout), f"{column.role}_unit": metres}


_DECODERS = {
    "track": _track,
    "time": _time,
    "weight": _weight,
    "depth": _length,
    "elevation": _length,
}


def _numbers(values: np.ndarray, column: Column, cells: Cells, layout: Layout) -> np.ndarray:
    heading, name = column.heading, layout.name
    if values.dtype.kind in "fiub":
        numbers = np.asarray(values, dtype=np.float64)
        return -numbers if column.notation.sign < 0 else numbers
    if values.dtype.kind in "mMc":
        raise InputError(f"{heading!r} in {name} holds {values.dtype}, not plain numbers.")
    numbers = np.empty(len(values))
    for row, value in enumerate(values.tolist()):
        try:
            numbers[row] = column.notation.parse(value)
        except BadNumber as error:
            if column.role in layout.fields and len(values) > 1:
                require_numbers(column.role, heading, values.tolist(), name)
            where = cells.where(row) if cells.where else f"{name}, row {cells.first + row + 1}"
            cure = "Mend the value, or empty the cell to have the row skipped."
            if isinstance(error, UnclearDecimal):
                cure = "Give the decimal mark with `decimal`, or mend the value."
            raise InputError(
                f"{where}: {str(value).lstrip(' ')[:40]!r} in {heading!r} {error}. {cure}"
            ) from None
    return numbers
