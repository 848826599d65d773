"""Vector results as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..tables.fields import FIELDS, LAYERS, possible_fields

_DTYPES = {int: np.int64, float: np.float64, str: object}


@dataclass(frozen=True)
class Layer:
    """Features in the input CRS, laid out as `shapely.from_ragged_array` takes them.

    `offsets` is () for points, (lines,) for lines and (rings, polygons) for polygons, whose rings
    are closed, with the outer one first. `fields` holds int64, float64 or str (object) arrays.
    Null is NaN, None, or for whole numbers a masked entry. `coords` is (n, 2), or (n, 3) with z
    in metres above sea level.
    """

    name: str
    geometry_type: str
    coords: np.ndarray
    offsets: tuple[np.ndarray, ...]
    fields: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.offsets[-1]) - 1 if self.offsets else len(self.coords)


def _typed(field: str, values: Any) -> np.ndarray:
    kind, codes = FIELDS[field].type, FIELDS[field].codes
    if codes:
        return np.array([None, *codes])[np.nan_to_num(values + 1).astype(np.int64)]
    if kind is int and (missing := np.isnan(np.asarray(values, dtype=np.float64))).any():
        return np.ma.array(np.where(missing, 0, values).astype(np.int64), mask=missing)
    return np.asarray(values, dtype=_DTYPES[kind])


def make_layer(
    name: str, coords: np.ndarray, offsets: tuple[np.ndarray, ...], values: Mapping[str, Any]
) -> Layer:
    """A layer with its fields in the stated order and types."""
    present = [field for field in possible_fields(name) if field in (*LAYERS[name][1], *values)]
    fields = {field: _typed(field, values[field]) for field in present}
    coords = np.ascontiguousarray(coords, dtype=np.float64)
    return Layer(
        name,
        LAYERS[name][0],
        coords if coords.ndim == 2 else coords.reshape(-1, 2),
        tuple(np.asarray(level, dtype=np.int64) for level in offsets),
        fields,
    )
