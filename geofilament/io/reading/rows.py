"""Every input row with all of its own columns, for the layer of snapped records."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .decoding.layout import LENGTHS, TABLE
from .points import open_points


class Rows(NamedTuple):
    """A DataFrame with no geometry, and each row's place, (n, 2) in `crs` and NaN if it has none.

    `heights` has (n,) values as read for "depth" and "elevation", if those are given, and
    their units as a Batch has them.
    """

    table: Any
    xy: np.ndarray
    crs: str | None
    heights: dict[str, np.ndarray]


def read_rows(points: Any, **reading: Any) -> Rows:
    """All rows, in memory. `reading` is as for `open_points`.

    Lines and multipoints give a row for each vertex. A frame keeps its index.
    """
    import pandas as pd

    points = points.compute() if hasattr(points, "npartitions") else points
    unused = dict.fromkeys(("weight", "time", "track", "date", "time_format"))
    source = open_points(points, whole=True, **(reading | unused))
    batches = [batch for part in source.parts for batch in part()]
    xy = np.concatenate([np.empty((0, 2)), *(batch.xy for batch in batches)])
    tables: list[Any] = [batch.values[TABLE] for batch in batches if TABLE in batch.values]
    if not any(table.shape[1] or isinstance(table, pd.DataFrame) for table in tables):
        table = pd.DataFrame(index=pd.RangeIndex(len(xy)))
    elif isinstance(tables[0], pd.DataFrame):
        table = pd.concat(tables)
    else:
        table = _frame(tables, [len(batch.xy) for batch in batches])
    table = table.set_axis(_distinct(list(table.columns)), axis=1)
    heights = {
        role: np.concatenate([np.empty(0), *(batch.values[role] for batch in batches)])
        for length in source.columns.keys() & LENGTHS
        for role in (length, f"{length}_unit")
    }
    return Rows(table, xy, source.crs, heights)


def _frame(tables: list[Any], sizes: list[int]) -> Any:
    """One DataFrame of Arrow tables, which may differ in their columns and types."""
    import pandas as pd
    import pyarrow as pa

    marks: dict[str, set[bytes]] = defaultdict(set)
    for table in tables:
        for name, field in zip(_distinct(table.column_names), table.schema):
            said = field.metadata or {}
            marks[name].add(said.get(b"holds") or said.get(b"GDAL:OGR:type", b""))
    tables = [table.rename_columns(_distinct(table.column_names)) for table in tables]
    # A table with no columns has no length either.
    name = next(name for table in tables for name in table.column_names)
    tables = [t if t.num_columns else pa.table({name: pa.nulls(n)}) for t, n in zip(tables, sizes)]

    def frame(table: Any) -> Any:
        """Whole numbers and booleans stay so beside nulls."""
        nullable = {pa.bool_(): pd.BooleanDtype()}
        nullable |= dict.fromkeys((pa.int16(), pa.int32(), pa.int64()), pd.Int64Dtype())
        gaps = {column.type for column in table.columns if column.null_count}
        mapper = {kind: nullable[kind] for kind in gaps & nullable.keys()}
        return table.replace_schema_metadata().to_pandas(types_mapper=mapper.get)

    try:
        table = pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException:
        return pd.concat(map(frame, tables), ignore_index=True)
    typed = [_typed(table[name], marks[name]) for name in table.column_names]
    return frame(pa.table(typed, table.column_names))


def _typed(text: Any, marks: set[bytes]) -> Any:
    """Numbers, if a column of text holds nothing else and loses nothing by it, as 007 would."""
    import pyarrow as pa
    import pyarrow.compute as pc

    for zone in ("UTC", None) if marks == {b"DateTime"} else ():
        with suppress(pa.ArrowInvalid):
            return text.cast(pa.timestamp("ms", zone))
    if not marks <= {b"numbers", b"labels", b"text"} or "string" not in str(text.type):
        return text
    text = pc.utf8_trim_whitespace(text)
    text = pc.if_else(pc.equal(text, ""), None, text)
    if b"text" in marks:
        return text
    numbers = pc.if_else(pc.is_in(text, pa.array(["NA", "N/A", "NULL", "null"])), None, text)
    whole = r"-?(0|[1-9]\d{0,14})"
    forms = {
        pa.int64(): r"^-?(0|[1-9]\d{0,17}|[1-8]\d{18})$",
        # In 1,234 the comma may set off thousands.
        pa.float64(): rf"^{whole}(\.\d*|,\d\d?|,\d{{4,}})?([eE][-+]\d+)?$",
    }
    for kind, form in forms.items():
        if all(
            pc.all(pc.match_substring_regex(v, form)).as_py()
            for v in (numbers.drop_null()[:9], numbers)
        ):
            typed = pc.replace_substring(numbers, ",", ".").cast(kind)
            # The tags 150.1 and 150.10 are two fish.
            merged = b"labels" in marks and len(typed.unique()) < len(numbers.unique())
            return text if merged else typed
    return text


def _distinct(headings: list[Any]) -> list[Any]:
    """No heading empty, repeated, or that of the geometry."""
    taken: dict[Any, None] = {"geometry": None}
    for number, heading in enumerate(headings, 1):
        name, count = f"field_{number}" if heading == "" else heading, 0
        while name in taken:
            count += 1
            name = f"{heading}_{count}"
        taken[name] = None
    return list(taken)[1:]
