"""Where points come from: re-readable parts, each a stream of batches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError

# Rows handled at once. Large enough to hide per-batch costs, small enough (16 MiB of coordinates)
# that the temporaries stay modest and Cancel answers quickly.
BATCH_ROWS = 1 << 20
# What tables hold, in lower case, where a value is missing.
MISSING = frozenset(
    {"", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "nd", "n.d.", "<na>", "\\n", "null"}
    | {"(null)", "none", "nil", "nodata", "no data", "unknown", "missing", "#n/a", "#nv"}
    | {"#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "not available", "no fix"}
)


class Batch(NamedTuple):
    """Points in the input CRS: `xy` is (n, 2) float64 with x first, `weight` is (n,) or None.

    NaN stands for a null geometry or a missing weight. The core skips and counts those rows.

    `values` has (n,) float64 for each of the source's `columns`, NaN where missing: "track" (equal
    for the rows of one track, in every part), "time", "depth" and "elevation". Where the file
    states the unit of the last two, "depth_unit" or "elevation_unit" has the metres in it.
    """

    xy: np.ndarray
    weight: np.ndarray | None = None
    values: Mapping[str, np.ndarray] = {}

    def take(self, rows: np.ndarray | slice) -> Batch:
        weight = None if self.weight is None else self.weight[rows]
        return Batch(self.xy[rows], weight, {k: v[rows] for k, v in self.values.items()})


Part = Callable[[], Iterator[Batch]]


@dataclass(frozen=True)
class PointSource:
    """Points that can be read more than once.

    Each part is called once a pass and must give the same rows each time. Parts that go to a
    cluster must be picklable. `notes` are warnings from reading.
    """

    crs: str | None
    parts: Sequence[Part]
    notes: Sequence[str] = ()
    columns: Mapping[str, str | None] = field(default_factory=dict)
    """The keys of each batch's `values`, with the field that the user named for each; None for
    tracks and times that the format itself holds, as GPX or a line layer does."""
    dated: bool = False
    """Whether "time" was read from dates or clock times, and so is known to be in seconds."""
    origin: str | None = None
    """The files, layer and columns that are read, as a phrase for the summary."""
    hints: Sequence[str] = ()
    """Advice that is no warning, such as a column that could be named. It follows the summary."""
    time_format: str | None = None
    """The format that the user gave for "time", by which it has been read."""


def array_source(
    xy: Any,
    weight: Any = None,
    crs: str | None = None,
    notes: Sequence[str] = (),
    values: Mapping[str, Any] | None = None,
) -> PointSource:
    """A source over arrays in memory. Float64 arrays are neither copied nor changed."""
    xy = _as_floats(xy, "coordinates")
    if xy.size == 0:
        xy = xy.reshape(0, 2)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"The coordinates must have the shape (n, 2), not {xy.shape}.")
    weight = None if weight is None else _column(weight, "weight", len(xy))
    columns = {name: _column(column, name, len(xy)) for name, column in (values or {}).items()}
    parts = [partial(slices, batch) for batch in slices(Batch(xy, weight, columns))]
    return PointSource(crs, parts, notes, {name: name for name in columns})


def _column(values: Any, name: str, size: int) -> np.ndarray:
    values = _as_floats(values, f"{name}s")
    if values.shape != (size,):
        raise InputError(
            f"`{name}` must hold one number for each of the {size:,} points, "
            f"but its shape is {values.shape}."
        )
    return values


def slices(batch: Batch) -> Iterator[Batch]:
    """Views of a batch of any size, none longer than BATCH_ROWS."""
    for start in range(0, len(batch.xy), BATCH_ROWS):
        yield batch.take(slice(start, start + BATCH_ROWS))


def _as_floats(values: Any, what: str) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(values):
            return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be real numbers ({error}).") from error
