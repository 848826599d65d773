"""The core's Geodesy on QGIS's own PROJ. pyproj crashes QGIS when used on a worker thread."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from .. import compat, gdal_files
from ..core.errors import InputError
from ..core.points.crs_info import CrsInfo
from ..resources import tr
from . import wkb

# What a GeoPackage's two "undefined" CRSs are called. Both mean that the layer has none.
_UNDEFINED = re.compile(r"undefined (cartesian |geographic )?srs", re.IGNORECASE)
# Metres by which a stored CRS may move a point: formats round parameters, and drop datum epochs.
_SAME_PLACE = 2.0


def to_qgis(crs: str | None) -> QgsCoordinateReferenceSystem:
    """From the core's text: an authority code, a PROJ string or WKT."""
    if crs is None:
        return QgsCoordinateReferenceSystem()
    if "[" in crs:
        return QgsCoordinateReferenceSystem.fromWkt(crs)
    return QgsCoordinateReferenceSystem(f"PROJ:{crs}" if crs.startswith("+") else crs)


def clear_caches() -> None:
    """Make QGIS forget the CRSs and transformations that it has built.

    One that was built on a worker thread dies with that thread, half a minute after its task. It
    stays in the caches as valid but empty, for every later user. So a run starts by dropping what
    other algorithms left there, and ends by dropping its own.
    """
    QgsCoordinateTransform.invalidateCache()
    QgsCoordinateReferenceSystem.invalidateCache()


def code(crs: QgsCoordinateReferenceSystem) -> str:
    """The authority code, or "". A USER code means nothing outside one QGIS profile."""
    return "" if crs.authid().upper().startswith("USER:") else crs.authid()


def to_wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(compat.WKT_FOR_GDAL)


def to_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid() or _UNDEFINED.fullmatch(crs.description()):
        return None
    if text := code(crs) or to_wkt(crs):
        return text
    raise InputError(
        tr("QGIS has lost the definition of the layer's custom CRS. Give it again as `crs`.")
    )


def spellings(crs: QgsCoordinateReferenceSystem) -> Iterator[QgsCoordinateReferenceSystem]:
    """The CRS, then the same in a form that GDAL does not take for another.

    GDAL gives a UTM zone its EPSG code whatever its unit. It does not if the scale factor is off
    in the 14th decimal, which moves no point by a micrometre.
    """
    yield crs
    wkt, changes = re.subn(r"(?<=,)0\.9996(?=[,\]])", "0.99960000000001", to_wkt(crs))
    if changes:
        yield to_qgis(wkt)


def places_alike(
    found: osr.SpatialReference | None, crs: QgsCoordinateReferenceSystem, xy: tuple[float, float]
) -> bool:
    """Whether a CRS that was read back from a file puts the coordinates where `crs` does."""
    if found is None or not crs.isValid():
        return not crs.isValid()
    found, meant = found.Clone(), osr.SpatialReference(to_wkt(crs))
    if meant.IsLocal() or found.IsLocal():
        return bool(meant.IsLocal()) and math.isclose(
            found.GetLinearUnits(), meant.GetLinearUnits()
        )
    for reference in (found, meant):
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    miss = math.inf
    with gdal_files.trying(), suppress(TypeError):  # so ends a transformation that cannot be made
        x, y, _ = osr.CoordinateTransformation(found, meant).TransformPoint(*xy)
        if meant.IsGeographic():
            x = xy[0] + math.remainder(x - xy[0], math.tau / meant.GetAngularUnits())
            metres = meant.GetAngularUnits() * meant.GetSemiMajor()
        else:
            metres = meant.GetLinearUnits()
        miss = math.dist((x, y), xy) * metres
    return miss <= _SAME_PLACE or bool(found.IsSame(meant))


def to_parameter(crs: QgsCoordinateReferenceSystem) -> str:
    """Text that any CRS parameter in Processing accepts, or "" for no CRS."""
    return code(crs) or (f"PROJ:{crs.toProj()}" if crs.isValid() else "")


class QgisGeodesy:
    """Honours the datum transformations chosen in the project."""

    def __init__(self, context: QgsCoordinateTransformContext) -> None:
        self._context = context
        self._transforms: dict[tuple[str, str], QgsCoordinateTransform] = {}

    def describe(self, crs: str) -> CrsInfo:
        known = to_qgis(crs)
        if not known.isValid():
            raise InputError(tr("QGIS does not know the CRS {0}.").format(crs))
        # QGIS names units but has no size for the rarer ones, and takes grads for degrees.
        details = osr.SpatialReference(to_wkt(known))
        name = code(known) or details.GetName()
        if name == "unknown":
            name = tr("a custom CRS")
        if details.IsLocal():
            return CrsInfo(name, False, details.GetLinearUnits(), anchored=False)
        geographic = bool(details.IsGeographic())
        if not (geographic or details.IsProjected()):
            raise InputError(
                tr(
                    "{0} is neither longitude and latitude nor a map projection. "
                    "Use 'Reproject layer' first."
                ).format(name)
            )
        use = details.GetAreaOfUse()
        area = None
        if use is not None and use.west_lon_degree >= -180:  # -1000 stands for unknown
            west, east = use.west_lon_degree, use.east_lon_degree
            area = west, use.south_lat_degree, east, use.north_lat_degree
        degrees = round(math.degrees(details.GetAngularUnits()), 12)
        return CrsInfo(
            name,
            geographic,
            degrees if geographic else details.GetLinearUnits(),
            axes=(details.GetSemiMajor(), details.GetSemiMinor()),
            area=area,
        )

    def transform(self, xy: np.ndarray, source: str, target: str) -> np.ndarray:
        if (source, target) not in self._transforms:
            self._transforms[source, target] = self._between(source, target)
        return _apply(self._transforms[source, target], xy)

    def _between(self, source: str, target: str) -> QgsCoordinateTransform:
        transform = QgsCoordinateTransform(to_qgis(source), to_qgis(target), self._context)
        if not transform.isValid():  # QGIS would hand the coordinates back unchanged
            names = self.describe(source).name, self.describe(target).name
            raise InputError(tr("QGIS cannot transform from {0} to {1}.").format(*names))
        return transform


def _apply(transform: QgsCoordinateTransform, xy: np.ndarray) -> np.ndarray:
    """All the points at once, as the vertices of one line."""
    if not len(xy):
        return np.empty((0, 2))
    line = QgsGeometry()
    line.fromWkb(wkb.line(xy))
    try:
        line.transform(transform)
    except QgsCsException:
        # QGIS marks a failed vertex among many as infinite, but may refuse the lot instead.
        if len(xy) == 1:
            return np.full((1, 2), np.inf)
        return np.concatenate([_apply(transform, half) for half in np.array_split(xy, 2)])
    return wkb.line_vertices(line.asWkb().data())
