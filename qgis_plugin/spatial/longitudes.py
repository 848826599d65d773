"""Results on top of their points near 180°.

The core gives longitudes from -180 to 180. QGIS draws a layer whose longitudes run from 0 to 360
as it is, and draws little or nothing of a projected raster that crosses 180° on a lon/lat map.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np
from osgeo import osr

from ..core.output.schema import Layer
from ..core.points.source import PointSource
from ..core.structures.raster import Raster
from . import geodesy

# Degrees (0.1 mm) by which a shifted piece starts beyond 180°. PROJ would put a vertex that is just
# on it at the other edge of a projected map, and QGIS would draw a line round the world to it.
_PAST_180 = 1e-9
_CENTRE = re.compile(r"(?<=\+lon_0=)\S+")
_ZONE = re.compile(r"\+proj=utm \+zone=(\d+)( \+south)?")


def western_edge(points: PointSource) -> float | None:
    """0 or -360 if the points' longitudes run for 360° from there; None for any other layer."""
    crs = osr.SpatialReference(geodesy.to_wkt(geodesy.to_qgis(points.crs)))
    if not (crs.IsGeographic() and math.isclose(crs.GetAngularUnits(), math.radians(1))):
        return None
    counts = np.zeros(4, dtype=np.int64)
    for part in points.parts:
        for batch in part():
            x = batch.xy[:, 0]
            counts += np.histogram(x[np.abs(x) != 180], (-360, -180, 0, 180, 360))[0]
    far_west, west, east, far_east = counts
    return 0.0 if far_east > west else -360.0 if far_west > east else None


def shifted(layer: Layer, west: float | None) -> Layer:
    """Each feature a turn further on if its middle lies outside the points' range of longitudes.

    The core has cut the features at 180°, so their pieces meet again there.
    """
    if west is None or not len(layer):
        return layer
    starts = np.arange(len(layer) + 1)
    for offsets in reversed(layer.offsets):
        starts = offsets[starts]
    x, sizes = layer.coords[:, 0], np.diff(starts)
    shift = -360 * np.floor((np.add.reduceat(x, starts[:-1]) / sizes - west) / 360)
    coords = layer.coords.copy()
    shift = np.repeat(shift, sizes)
    coords[:, 0] += shift + np.sign(shift) * _PAST_180 * (np.abs(x) > 180 - _PAST_180)
    fields = dict(layer.fields)
    if "mode_x" in fields:
        fields["mode_x"] = (fields["mode_x"] - west) % 360 + west
    return replace(layer, coords=coords, fields=fields)


def drawing_crs(raster: Raster, west: float | None) -> list[str]:
    """PROJ strings under which copies of the raster cover the points on a lon/lat map.

    Each is the raster's own CRS with longitudes that run on past 180°, some whole turns apart.
    There are none if the raster needs no help.
    """
    crs = geodesy.to_qgis(raster.crs)
    reference = osr.SpatialReference(geodesy.to_wkt(crs))
    text = _ZONE.sub(_as_transverse_mercator, crs.toProj()).replace(" +type=crs", "")
    if reference.IsGeographic():
        degree = math.radians(reference.GetSemiMajor())
        text = text.replace("+proj=longlat", f"+proj=eqc +lon_0=0 +to_meter={degree!r}")
    if not (centre := _CENTRE.search(text)):
        return []
    unwrapped = osr.SpatialReference()
    unwrapped.ImportFromProj4(f"{text} +over")
    lonlat = unwrapped.CloneGeogCS()
    lonlat.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    left, bottom, right, top = raster.bounds
    corners = [(x, y) for x in (left, right) for y in (bottom, top)]
    lon = np.array(osr.CoordinateTransformation(unwrapped, lonlat).TransformPoints(corners))[:, 0]
    start, (low, high) = -180.0 if west is None else west, np.round([lon.min(), lon.max()], 6)
    turns = [turn for turn in (0, 360, -360) if high + turn > start and low + turn < start + 360]
    if not np.isfinite(lon).all() or (turns == [0] and -180 <= low <= high <= 180):
        return []
    return [_CENTRE.sub(repr(float(centre[0]) + turn), text) + " +over" for turn in turns]


def _as_transverse_mercator(zone: re.Match[str]) -> str:
    north = 10_000_000 if zone[2] else 0
    return f"+proj=tmerc +lon_0={6 * int(zone[1]) - 183} +k=0.9996 +x_0=500000 +y_0={north}"
