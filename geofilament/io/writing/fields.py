"""A frame's columns under names, and in types, that a file format can hold."""

from __future__ import annotations

import datetime
import itertools
import json
from collections.abc import Collection
from typing import Any

import geopandas
import numpy as np
import pandas
import pyarrow as pa
from pyarrow import compute, types

SHAPEFILE, PARQUET = "ESRI Shapefile", "Parquet"

# Bytes that a Shapefile allows a field's name and a text, and the digits of a whole number.
_SHAPEFILE_NAME, SHAPEFILE_TEXT, _SHAPEFILE_DIGITS = 10, 254, 18
# A larger number, such as a seismic moment, does not fit the 24 characters of a Shapefile's field.
_SHAPEFILE_LARGEST = 1e22
# Formats with a type for bytes.
_BINARY = ("GPKG", "FlatGeobuf")


def attributes(frame: geopandas.GeoDataFrame) -> list[tuple[str, pandas.Series]]:
    """Each column but the geometry, with its name as text. An index with a name comes first."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    found = [(name, pandas.Series(frame.index.get_level_values(name))) for name in named]
    found += [(name, values) for name, values in frame.items() if name != frame.geometry.name]
    return [(str(name), values) for name, values in found]


def stored_names(names: list[str], driver: str, ours: Collection[str]) -> list[str]:
    """Names that are short enough and differ in more than case. `ours` have the first choice."""
    room = _SHAPEFILE_NAME if driver == SHAPEFILE else None
    key = str if driver in (PARQUET, "GeoJSON") else str.casefold

    def cut(name: str, suffix: str = "") -> str:
        return shortened(name or "field", room and room - len(suffix)) + suffix

    # GDAL takes a column of this name for the row numbers of a format that has no name for them.
    stored, used = list(names), set() if driver in (PARQUET, "GPKG") else {key("OGC_FID")}
    wanted = {key(cut(name)) for name in names}
    for at in sorted(range(len(names)), key=lambda at: names[at] not in ours):
        name = cut(names[at])
        if key(name) in used:
            others = (cut(names[at], f"_{number}") for number in itertools.count(1))
            name = next(other for other in others if key(other) not in used | wanted)
        used.add(key(name))
        stored[at] = name
    return stored


def shortened(text: str, size: int | None) -> str:
    """The whole characters within the first `size` bytes."""
    return text.encode()[:size].decode(errors="ignore")


def for_parquet(values: pandas.Series) -> Any:
    """The values as they are, or as text if Parquet has no type for them."""
    if values.dtype.name == "geometry" or _as_arrow(values) is not None:
        return values.array
    return _as_text(values).to_numpy(zero_copy_only=False)


def for_gdal(values: pandas.Series, driver: str) -> pa.Array:
    """The values in the format's nearest type, or else as text. Nulls stay null."""
    array = _as_arrow(values)
    if array is None:
        return _as_text(values)
    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if types.is_string(kind) or types.is_large_string(kind) or types.is_null(kind):
        return array.cast(pa.string())
    if driver == SHAPEFILE and types.is_floating(kind):
        sizes = np.abs(array.drop_null().to_numpy().astype(np.float64))
        if sizes[np.isfinite(sizes)].max(initial=0) >= _SHAPEFILE_LARGEST:
            return _as_text(values)
    if types.is_boolean(kind) or types.is_float64(kind) or types.is_float32(kind):
        return array
    if types.is_floating(kind) or types.is_decimal(kind):
        return pa.array(values.astype("float64"), from_pandas=True)
    if types.is_integer(kind):
        limit = 10 ** (_SHAPEFILE_DIGITS - 1) if driver == SHAPEFILE else 2**63
        known = array.drop_null().to_numpy()
        if -limit <= int(known.min(initial=0)) and int(known.max(initial=0)) < limit:
            return array.cast(pa.int64()) if types.is_unsigned_integer(kind) else array
    elif types.is_date(kind):
        return array.cast(pa.date32())
    elif types.is_timestamp(kind) and driver != SHAPEFILE:
        # GDAL counts milliseconds and knows no named zones, and a GeoPackage asks for UTC.
        return array.cast(pa.timestamp("ms", kind.tz and "UTC"), safe=False)
    elif (types.is_binary(kind) or types.is_large_binary(kind)) and driver in _BINARY:
        return array.cast(pa.binary())
    return _as_text(values)


def overflows_shapefile(values: pandas.Series) -> bool:
    array = for_gdal(values, SHAPEFILE)
    if not types.is_string(array.type):
        return False
    return bool((compute.max(compute.binary_length(array)).as_py() or 0) > SHAPEFILE_TEXT)


def _as_arrow(values: pandas.Series) -> pa.Array | None:
    """None for columns of mixed or unknown types."""
    if values.dtype == object:
        kind = pandas.api.types.infer_dtype(values)
        if kind == "mixed" and len(set(map(type, values.dropna()))) > 1:
            return None
    try:
        array = None if values.dtype.name == "geometry" else pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return None
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _as_text(values: pandas.Series) -> pa.Array:
    return pa.array(
        [None if null else _text(value) for value, null in zip(values, values.isna())], pa.string()
    )


def _text(value: Any) -> str:
    if isinstance(value, (datetime.date, datetime.time, pandas.Timedelta)):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, (dict, list, tuple, np.ndarray)):
        return json.dumps(value, ensure_ascii=False, skipkeys=True, default=_plain)
    return str(value)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, (np.ndarray, np.generic)) else _text(value)
