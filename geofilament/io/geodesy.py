"""The core's Geodesy, by pyproj."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.errors import InputError
from ..core.points.crs_info import WGS84_AXES, CrsInfo

if TYPE_CHECKING:
    from pyproj import CRS, Transformer


class PyprojGeodesy:
    """Holds no state, so it can be pickled and used on any thread."""

    def describe(self, crs: str) -> CrsInfo:
        whole = parse_crs(crs)
        flat = whole
        while flat.is_compound or flat.is_bound:
            flat = flat.sub_crs_list[0] if flat.is_compound else flat.source_crs or flat
        name = crs_name(crs)
        if not (flat.is_geographic or flat.is_projected or flat.is_engineering):
            raise InputError(
                f"{name} is a {flat.type_name.replace(' CRS', '').lower()} CRS, not a map's. "
                "Reproject the points to longitude and latitude or to a projected CRS."
            )
        unit = flat.axis_info[0].unit_conversion_factor
        ellipsoid, area = flat.ellipsoid, whole.area_of_use
        return CrsInfo(
            name=name,
            geographic=flat.is_geographic,
            unit=round(math.degrees(unit), 12) if flat.is_geographic else unit,
            anchored=not flat.is_engineering,
            axes=(ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre)
            if ellipsoid
            else WGS84_AXES,
            area=area.bounds if area else None,
        )

    def transform(self, xy: np.ndarray, source: str, target: str) -> np.ndarray:
        if source == target or not len(xy):
            return np.array(xy, dtype=np.float64)
        x, y = np.array(xy.T, dtype=np.float64, order="C")
        if len(x) == 1:  # pyproj would take arrays of one value for scalars.
            return np.array([_transformer(source, target).transform(x.item(), y.item())])
        return np.column_stack(_transformer(source, target).transform(x, y, inplace=True))


@lru_cache(maxsize=256)
def parse_crs(text: str) -> CRS:
    return _from_user_input(text)


def crs_text(crs: Any) -> str:
    """Anything that pyproj takes for a CRS, as the string that the core passes round."""
    text = crs.strip() if isinstance(crs, str) else _from_user_input(crs).srs
    text = f"EPSG:{text}" if text.isdigit() else text
    return _code(text) or parse_crs(text).to_wkt()


def crs_name(text: str) -> str:
    """A short name for messages."""
    crs = parse_crs(text)
    return _code(text) or (crs.name if crs.name != "unknown" else "a custom CRS")


@lru_cache(maxsize=256)
def _code(text: str) -> str | None:
    """The code that a CRS gives itself, if that is true. A search of the database is slow."""
    crs = parse_crs(text)
    stated = crs.to_json_dict().get("id")
    code = f"{stated['authority']}:{stated['code']}" if stated else None
    try:
        return code if code and parse_crs(code).equals(crs) else None
    except InputError:
        return None


def _from_user_input(crs: Any) -> CRS:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(crs)
    except (CRSError, TypeError, ValueError):
        raise InputError(
            f"{str(crs)[:60]!r} is not a known CRS. Give a code such as EPSG:32633, WKT or a "
            "PROJ string."
        ) from None


@lru_cache(maxsize=256)
def _transformer(source: str, target: str) -> Transformer:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except ProjError:
        raise InputError(
            f"PROJ knows no way from {crs_name(source)} to {crs_name(target)}. "
            "Check `crs` and `working_crs`."
        ) from None
