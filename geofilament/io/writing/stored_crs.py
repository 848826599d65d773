"""Making sure that a file names the CRS that its coordinates are in.

GDAL stores what it takes a CRS to be. It gives UTM in feet the code of UTM in metres, for one.
So the CRS is read back from each file, and written another way if it would move the map.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..geodesy import parse_crs

# Share of a coordinate's size by which it may move: a few millimetres, from rounded parameters.
_ROUNDING = 1e-9
# Degrees (5 m) by which two of PROJ's ways from one datum to WGS 84 may differ.
_DATUM_SHIFT = 4.5e-5

# From a CRS to the text that GDAL is given for it.
Wording = Callable[[str], str]


class _WrongCrs(OSError):
    """The file names another CRS than it was given, or none."""


def write_keeping_crs(write: Callable[[Wording], None], path: Path) -> None:
    """Call `write`, which calls `check`, with each wording of the CRS until one is stored well."""
    try:
        write(str)
    except _WrongCrs:
        for file in list(path.parent.iterdir()):
            if file.name.startswith(f"{path.stem}."):
                file.unlink()
        write(reworded)


def reworded(crs: str) -> str:
    """WKT in which GDAL does not see UTM: the scale differs by 0.1 µm on the ground."""
    return re.sub(r",0\.9996(?=[,\]])", ",0.99960000000001", parse_crs(crs).to_wkt())


def check(given: str | None, stored: str | None, bounds: Sequence[float]) -> None:
    """Raise OSError unless both put the box (xmin, ymin, xmax, ymax) in the same place."""
    if given is not None and not (stored and is_same(given, stored, bounds)):
        raise _WrongCrs(
            "the CRS was not stored as it is, which would misplace the map. If the disk has room, "
            "choose another format, or a CRS with an EPSG code"
        )


def is_same(given: str, stored: str, bounds: Sequence[float]) -> bool:
    one, other = parse_crs(given), parse_crs(stored)
    if given == stored or one.equals(other, ignore_axis_order=True):
        return True
    if one.is_engineering or other.is_engineering:
        unit, other_unit = (crs.axis_info[0].unit_conversion_factor for crs in (one, other))
        return one.is_engineering == other.is_engineering and bool(np.isclose(unit, other_unit))
    left, bottom, right, top = np.nan_to_num(bounds)
    xy = np.array([[left, (left + right) / 2, right], [bottom, (bottom + top) / 2, top]])
    try:
        there = _moved(xy, one, other)
    except ProjError:
        return False
    # Corners may lie off the map.
    known = np.isfinite(there).all(axis=0)
    if not known.any() or np.abs(there - xy)[:, known].max() > _ROUNDING * _size(xy, one):
        return False
    if not (one.is_bound or other.is_bound):
        return True
    # PROJ takes a datum that has lost its shift to WGS 84 for the same as any other.
    apart = _moved(xy[:, known], one, CRS(4326)) - _moved(xy[:, known], other, CRS(4326))
    return bool(np.abs(apart).max() < _DATUM_SHIFT)


@lru_cache(maxsize=16)
def epsg_code(text: str) -> int | None:
    """The EPSG code of exactly this CRS, give or take its name and the order of its axes."""
    crs = parse_crs(text)
    code = 4326 if text == "OGC:CRS84" else crs.to_epsg(min_confidence=25)
    return code if code and crs.equals(code, ignore_axis_order=True) else None


def _moved(xy: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    return np.array(Transformer.from_crs(source, target, always_xy=True).transform(*xy))


def _size(xy: np.ndarray, crs: CRS) -> float:
    """The larger of the coordinates and of the Earth's radius, in the CRS's unit."""
    radius = 1.0 if crs.is_geographic else crs.ellipsoid.semi_major_metre if crs.ellipsoid else 1.0
    return max(float(np.abs(xy).max()), radius / crs.axis_info[0].unit_conversion_factor)
