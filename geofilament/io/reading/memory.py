"""Opening points that are in memory already, with any values that came as one a row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import InputError, OptionError
from ...core.points.source import Batch, array_source, slices
from .binding.columns import bind
from .decoding.arrays import is_arrow
from .decoding.layout import Cells, Layout
from .decoding.roles import decode, decode_fields
from .formats import frames
from .joining import Opened
from .request import Request
from .table import Declared, Table


def open_memory(points: Any, given: Mapping[str, Any], request: Request) -> Opened:
    """`given` has the options that came as one value a row. Those that name a column are not."""
    request.refuse("layer", "encoding", because="the points are not a file")
    name = f"The {type(points).__name__}"
    points = frames.as_frame(points, request, name)
    given = {role: _aligned(role, values, points) for role, values in given.items()}
    if not hasattr(points, "columns"):
        return _open_array(points, given, request, name)
    layout = frame_layout(points, request, name, given)
    batch = read_frame(points, layout, given)
    # Tracks that are numbered within a part, as lines are, must stay in one.
    if layout.whole or layout.lines:
        return Opened(layout, [partial(iter, [batch])])
    return Opened(layout, [partial(slices, one) for one in slices(batch)])


def frame_layout(frame: Any, request: Request, name: str, given: Mapping[str, Any] = {}) -> Layout:
    """How to read a DataFrame, and others like it."""
    return bind(frames.frame_table(frame, request, name, _heads(given, len(frame))), request)


def read_frame(frame: Any, layout: Layout, given: Mapping[str, Any] = {}) -> Batch:
    return decode(frames.frame_cells(frame, layout, given), layout)


def _open_array(points: Any, given: dict[str, Any], request: Request, name: str) -> Opened:
    frames.refuse_names(request)
    if not isinstance(points, (list, tuple)) and not hasattr(points, "__array__"):
        raise InputError(
            "The points must be a GeoDataFrame, GeoSeries or DataFrame, an array of shape (n, 2), "
            f"or the path of a file, not {type(points).__name__}."
        )
    if request.named:
        if np.shape(points)[1:] != (3,):
            raise InputError("For 'z', the coordinates must have the shape (n, 3).")
        points = np.asanyarray(points)
        given, points = given | dict.fromkeys(request.named, points[:, 2]), points[:, :2]
    batches = [batch for part in array_source(points).parts for batch in part()]
    heads = _heads(given, sum(len(batch.xy) for batch in batches))
    # The coordinates need no decoding, so the table has only the given columns.
    table = Table(name, (), geometry=Declared(-1, lambda _: ()), given=heads)
    layout = bind(table, replace(request, depth=None, elevation=None))
    values = decode_fields(Cells(dict(enumerate(given.values()))), layout)
    weight, parts, start = values.pop("weight", None), [], 0
    for batch in batches:
        rows = slice(start, start := start + len(batch.xy))
        own = {role: column[rows] for role, column in values.items()}
        parts.append(
            partial(slices, Batch(batch.xy, None if weight is None else weight[rows], own))
        )
    return Opened(layout, parts)


def _aligned(role: str, values: Any, points: Any) -> Any:
    """One value a row, in the order of the points."""
    if hasattr(values, "iloc") and values.ndim == 1:
        # pandas users expect a Series to be matched by label, as an assignment would.
        if hasattr(points, "iloc") and not values.index.equals(points.index):
            if not (values.index.is_unique and points.index.isin(values.index).all()):
                raise InputError(
                    f"The index of `{role}` does not match that of the points. "
                    f"To match them by position, give {role}.to_numpy()."
                )
            values = values.reindex(points.index)
    elif np.ma.isMaskedArray(values):
        gap = np.nan if values.dtype.kind == "f" else None
        values = np.where(np.ma.getmaskarray(values), gap, values.data)  # type: ignore[arg-type]
    elif not (is_arrow(values) or hasattr(values, "isna")):
        ragged = isinstance(values, (list, tuple)) and any(np.ndim(one) for one in values[:100])
        values = np.empty((0, 0)) if ragged else np.asarray(values)
    if getattr(values, "ndim", 1) != 1:
        raise OptionError(
            f"`{role}` must be the name of a column, or {frames.each(role)} for each point."
        )
    return values


def _heads(given: Mapping[str, Any], rows: int) -> dict[str, np.ndarray]:
    for role, values in given.items():
        if len(values) != rows:
            raise InputError(
                f"`{role}` has {len(values):,} values, but the points have {rows:,} rows."
            )
    return {role: frames.head(values) for role, values in given.items()}
