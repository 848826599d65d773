"""A column from any library, as numpy or Arrow, and track ids of any type as numbers."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np

from ....core.points.source import MISSING

#: Whole numbers below this are exact in a float64.
ID_LIMIT = 1 << 53


def as_numpy(column: Any) -> np.ndarray:
    """Float64 with NaN for numbers of any pandas or Arrow type, else objects with None."""
    if hasattr(column, "isna"):
        if column.dtype.kind in "fiub":
            return column.to_numpy(np.float64, na_value=np.nan)
        cells = column.to_numpy(object, copy=True)
        cells[np.asarray(column.isna())] = None
        return cells
    if not is_arrow(column):
        return np.asarray(column)
    import pyarrow as pa

    column = as_arrow(column)
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    return column.to_numpy(zero_copy_only=False)


def as_arrow(column: Any) -> Any:
    """One plain Arrow array. Values of mixed or unusual types become text."""
    import pyarrow as pa

    if not is_arrow(column):
        if getattr(column, "dtype", object) == object:  # noqa: E721 (a dtype, not a class)
            cells = as_numpy(column) if hasattr(column, "isna") else column
            first = next((one for one in cells if one is not None), None)
            timed = isinstance(first, (timedelta, np.timedelta64))
            try:
                return pa.array(cells, None if timed else pa.string(), from_pandas=True)
            except pa.ArrowException:
                return pa.array(map(_text, cells), pa.string())
        try:
            column = pa.array(column, from_pandas=True)
        except pa.ArrowException:
            return as_arrow(np.asarray(column, object))
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    column = getattr(column, "storage", column)
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def as_times(column: Any, cast: bool = False) -> np.ndarray:
    """In a type that the core reads. If `cast`, Arrow takes numbers and ISO dates: it is faster."""
    import pyarrow as pa

    column = as_arrow(column)
    for kind in (pa.float64(), pa.timestamp("ns", "UTC"), pa.timestamp("ns")) if cast else ():
        with suppress(pa.ArrowException):
            if "string" in str(column.type) and column[:100].cast(kind):  # Failing is slow.
                column = column.cast(kind)
    return as_numpy(column)


def as_days(column: Any) -> np.ndarray:
    """The same for a column of dates, whose days are those of its own zone."""
    column = as_arrow(column)
    return as_numpy(column.cast("string") if getattr(column.type, "tz", None) else column)


def is_arrow(column: Any) -> bool:
    return hasattr(column, "null_count") and hasattr(column, "type")


def track_ids(column: Any) -> np.ndarray:
    """(n,) float64, NaN where missing. 7, 7.0 and "7" get the same number, in every file."""
    import pyarrow as pa

    column = as_arrow(column)
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        column = as_arrow(column.to_pylist())
    coded = column.dictionary_encode()
    texts = [(_text(value) or "").strip() for value in coded.dictionary.to_pylist()]
    ids = [np.nan if text.lower() in MISSING else hashed(text) for text in texts]
    return np.array([*ids, np.nan])[coded.indices.fill_null(len(ids)).to_numpy()]


def hashed(text: str) -> int:
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()
    return int.from_bytes(digest, "big") % ID_LIMIT


def _text(value: Any) -> str | None:
    if isinstance(value, float):
        return None if np.isnan(value) else str(int(value) if value.is_integer() else value)
    return None if value is None else str(value)
