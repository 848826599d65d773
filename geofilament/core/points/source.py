"""Where points come from: re-readable parts, each a stream of batches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError

# Rows handled at once. Large enough to hide per-batch costs, small enough (16 MiB of coordinates)
# that the temporaries stay modest and Cancel answers quickly.
BATCH_ROWS = 1 << 20


class Batch(NamedTuple):
    """Points in the input CRS: `xy` is (n, 2) float64 with x first, `weight` is (n,) or None.

    NaN stands for a null geometry or a missing weight. The core skips and counts those rows.
    """

    xy: np.ndarray
    weight: np.ndarray | None = None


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


def array_source(
    xy: Any, weight: Any = None, crs: str | None = None, notes: Sequence[str] = ()
) -> PointSource:
    """A source over arrays in memory. Float64 arrays are neither copied nor changed."""
    xy = _as_floats(xy, "coordinates")
    if xy.size == 0:
        xy = xy.reshape(0, 2)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"The coordinates must have the shape (n, 2), not {xy.shape}.")
    if weight is not None:
        weight = _as_floats(weight, "weights")
        if weight.shape != (len(xy),):
            raise InputError(
                f"`weight` must hold one number for each of the {len(xy):,} points, "
                f"but its shape is {weight.shape}."
            )
    return PointSource(crs, [partial(slices, batch) for batch in slices(Batch(xy, weight))], notes)


def slices(batch: Batch) -> Iterator[Batch]:
    """Views of a batch of any size, none longer than BATCH_ROWS."""
    for start in range(0, len(batch.xy), BATCH_ROWS):
        rows = slice(start, start + BATCH_ROWS)
        yield Batch(batch.xy[rows], None if batch.weight is None else batch.weight[rows])


def _as_floats(values: Any, what: str) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(values):
            return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be real numbers ({error}).") from error
