"""Choosing the working CRS: the input's own, a local one, or charts over the whole globe."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from ..errors import InputError, OptionError
from ..options import Options
from ..points.crs_info import CrsInfo, Geodesy
from ..points.outliers import find_body, find_lines
from ..points.sample import Sample
from . import crs_checks
from .ellipsoid import Stereographic, along, unit
from .working_crs import CHART_SCALE, Frame, Globe, Placed, Plane

# A CRS whose scale is within this share of true is used as it is. That admits UTM and national
# grids, and never Web Mercator, which is 0.67 % out even on the equator.
TRUE_ENOUGH = 0.005
# The most distortion accepted from one projection, which a stereographic one keeps to for 2,500 km
# round its centre. A bandwidth that is 2 % out changes no line visibly.
MAX_DISTORTION = 0.02
# A continental CRS is also kept if a local projection would not cut its distortion by this factor.
WORTH_CHANGING = 2.0
# Places that a CRS puts this many times too far apart lie on either side of its edge.
TORN = 10.0
# Ground metres over which a CRS's scale is measured: long against rounding, short against its bend.
PROBE_STEP = 100.0
# Positions at which a CRS is probed, besides the outermost ones; its scale varies slowly.
PROBES = 200
# Points along each side of an extent, whose sides bend in another projection.
OUTLINE_POINTS = 33
# Rounds of the search for the smallest cap round the data; its radius is then within about 1 %.
_CAP_ROUNDS = 100


@dataclass(frozen=True)
class Projection:
    """Where the points are and how they are mapped."""

    frame: Frame
    body: Sample
    """The sample without its strays."""
    distortion: float
    """The largest share by which a distance in the frame differs from that on the ground."""
    warnings: list[str]


def select_projection(
    sample: Sample,
    size: int,
    crs: str | None,
    info: CrsInfo | None,
    geodesy: Geodesy,
    options: Options,
    outlying: np.ndarray,
) -> Projection:
    """Choose the frame from the first `size` positions of the sample that are not strays.

    It also fits the `outlying` positions, which are known to be no strays.
    """
    if crs is None or info is None or not info.anchored:
        if options.working_crs is not None and options.working_crs != crs:
            raise OptionError(
                "`working_crs` needs points whose place on the Earth is known. "
                "Give their CRS with `crs`, or leave out `working_crs`."
            )
        body = sample.take(find_body(sample.xy, sample.rate))
        plane = Plane(crs, info.name if info else None, None, unit=info.unit if info else 1.0)
        if options.extent is not None:
            outline(options.extent, None)
        return Projection(
            _centred(plane, body.head(size).xy), body, 0.0, crs_checks.unplaced(body, info)
        )

    source = Placed(crs, info, geodesy)
    vectors = source.to_vectors(sample.xy)
    possible = crs_checks.check_possible(source, sample, vectors)
    sample, vectors = sample.take(possible), vectors[possible]
    in_body = find_body(vectors, sample.rate)
    body, vectors = sample.take(in_body), vectors[in_body][:size]
    xy = body.xy[:size]
    probes = vectors[_probe_rows(vectors)]
    warnings = crs_checks.suspicions(source, xy, probes)
    if len(outlying):
        far = source.to_vectors(outlying)
        probes = np.concatenate([probes, far[_probe_rows(far)]])

    # Runs that share an extent must share a CRS, so the extent alone decides where it can.
    deciding = probes if options.extent is None else _extent_vectors(source, options)
    frame: Frame
    if options.working_crs is not None:
        places = np.concatenate([xy, outlying])
        frame, distortion, notes = _forced(source, options.working_crs, places, probes, deciding)
        warnings += notes
    else:
        frame, distortion = _fitting(source, deciding)
        if options.extent is not None:
            distortion = _distortion(frame, probes)
        if distortion > MAX_DISTORTION:
            frame, distortion = _fitting(source, np.concatenate([deciding, probes]))
            warnings.append(
                "The points reach so far beyond `extent` that they decide the working CRS. "
                "To share a grid with another run, give `working_crs` too."
            )
    if isinstance(frame, Plane):
        frame = _centred(frame, xy)
    return Projection(frame, body, distortion, warnings)


def outlying_data(
    left_out: Sample, frame: Frame, info: CrsInfo | None, options: Options, bandwidth: float
) -> np.ndarray:
    """The left-out positions that are data after all: lines, and whatever the extent holds."""
    xy, source = left_out.xy, frame.source
    places = frame.to_space(xy) if source is None else source.to_vectors(xy) * source.body.major
    possible = np.isfinite(places).all(axis=1)
    wanted = find_lines(places[possible], left_out.rate, bandwidth)
    xy = xy[possible]
    if options.extent is not None:
        low, high = outline(options.extent, info)[[0, -1]]
        offset = xy - low
        if info is not None and info.geographic:
            offset[:, 0] %= 360 / info.unit
        wanted |= ((offset >= 0) & (offset <= high - low)).all(axis=1)
    return np.asarray(xy[wanted])


def with_fringe(projection: Projection, xy: np.ndarray) -> Projection:
    """Allow for far positions that had no say in the frame, but are too near to be left out."""
    frame = projection.frame
    if frame.source is None or len(xy) == 0:
        return projection
    vectors = frame.source.to_vectors(xy)
    distortion = _distortion(frame, vectors[_probe_rows(vectors)])
    if not projection.distortion < distortion < math.inf:
        return projection
    warnings = list(projection.warnings)
    if distortion > MAX_DISTORTION >= projection.distortion:
        warnings.append(
            "A few points lie far out, where the working CRS distorts distances by up to "
            f"{100 * distortion:.1f} %. The bandwidth and the density there are off by as much."
        )
    return dataclasses.replace(projection, distortion=distortion, warnings=warnings)


def outline(extent: object, info: CrsInfo | None) -> np.ndarray:
    """A lattice of points over an extent, in the input CRS."""
    west, south, east, north = np.asarray(extent, dtype=np.float64)
    if info is not None and info.geographic:
        if max(-south, north) * info.unit > 90 or max(abs(west), abs(east)) * info.unit > 360:
            raise OptionError(
                f"`extent` {extent} must be in the points' CRS, which is longitude and latitude."
            )
        east += 360 / info.unit if east < west else 0
    elif east < west:
        raise OptionError(f"`extent` {extent} has no area. The order is xmin, ymin, xmax, ymax.")
    x, y = np.linspace(west, east, OUTLINE_POINTS), np.linspace(south, north, OUTLINE_POINTS)
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def _extent_vectors(source: Placed, options: Options) -> np.ndarray:
    vectors = source.to_vectors(outline(options.extent, source.info))
    vectors = vectors[np.isfinite(vectors[:, 0])]  # a world map's corners may be off the Earth
    if len(vectors) == 0:
        raise OptionError(f"`extent` {options.extent} lies outside {source.info.name}.")
    return vectors


def _centred(plane: Plane, xy: np.ndarray) -> Plane:
    x, y = ((float(axis.min()) + float(axis.max())) / 2 for axis in plane.project(xy).T)
    return dataclasses.replace(plane, origin=(x, y))


def _fitting(source: Placed, vectors: np.ndarray) -> tuple[Frame, float]:
    """The frame for these places, and its distortion."""
    own = Plane(source.crs, source.info.name, source, unit=source.info.unit)
    as_is = math.inf if source.info.geographic else _distortion(own, vectors)
    if as_is <= MAX_DISTORTION and _tears(source, vectors):
        as_is = math.inf
    if as_is <= TRUE_ENOUGH:
        return own, as_is
    local = _local(source, vectors)
    distortion = _distortion(local, vectors)
    if as_is <= min(WORTH_CHANGING * distortion, MAX_DISTORTION):
        return own, as_is
    frame = local if distortion <= MAX_DISTORTION else Globe(source)
    return frame, _distortion(frame, vectors)


def _local(source: Placed, vectors: np.ndarray) -> Plane:
    """The stereographic map centred on the smallest cap that holds the places."""
    centre = vectors[0]
    for step in range(2, _CAP_ROUNDS + 2):  # Badoiu and Clarkson: lean towards the farthest
        centre = centre + (vectors[np.argmin(vectors @ centre)] - centre) / step
    lon, lat = source.body.lonlat(unit(centre + 1e-15)[None])[0].tolist()
    # Rounded so that the PROJ string is short.
    projection = Stereographic(source.body, round(lon, 2) + 0.0, round(lat, 2) + 0.0)
    k = round(2 / (1 + float(projection.scale(vectors).max())), 4)
    projection = dataclasses.replace(projection, k=max(k, CHART_SCALE))
    return Plane(projection.crs, projection.crs, source, projection)


def _forced(
    source: Placed, crs: str, xy: np.ndarray, probes: np.ndarray, deciding: np.ndarray
) -> tuple[Plane, float, list[str]]:
    try:
        info = source.geodesy.describe(crs)
    except InputError as error:
        raise OptionError(f"`working_crs` cannot be used: {error}") from error
    if info.geographic or not info.anchored:
        raise OptionError(
            f"`working_crs` must be a projected CRS, and {info.name} is not. "
            "Leave it out, and a fitting one is chosen."
        )
    plane = Plane(crs, info.name, source, unit=info.unit)
    working = Placed(crs, info, source.geodesy)
    scales, typical = _scales(working, probes), _scales(working, deciding)
    if not (len(scales) and len(typical) and np.isfinite(plane.project(xy)).all()):
        raise OptionError(
            f"Some of the points lie where `working_crs` ({info.name}) is not defined. "
            "Leave it out, and a fitting one is chosen."
        )
    middle, nominal = math.sqrt(typical.min() * typical.max()), float(np.abs(scales - 1).max())
    if abs(middle - 1) > TRUE_ENOUGH:  # so that distances stay ground metres in Web Mercator
        plane = dataclasses.replace(plane, unit=info.unit / middle)
        scales = scales / middle
    distortion, warnings = float(np.abs(scales - 1).max()), []
    if nominal > MAX_DISTORTION:
        left = f"up to {100 * distortion:.1f} %" if distortion >= 0.001 else "less than 0.1 %"
        warnings.append(
            f"`working_crs` ({info.name}) distorts distances by up to {100 * nominal:.1f} % over "
            "these points, which affects what you measure in the raster's own coordinates. The "
            f"run allows for its mean scale, so the bandwidth and the density are off by {left}. "
            "Leave it out to avoid both."
        )
    if _tears(working, probes):
        warnings.append(
            f"The edge of `working_crs` ({info.name}) runs between the points, so lines and the "
            "density break off there. Leave it out to avoid that."
        )
    return plane, distortion, warnings


def _tears(placed: Placed, vectors: np.ndarray) -> bool:
    """Whether a projected CRS puts places that are near one another at its opposite edges."""
    xy = placed.from_vectors(vectors) * placed.info.unit
    defined = np.isfinite(xy).all(axis=1)
    xy, vectors, radius = xy[defined], vectors[defined], placed.body.major
    if len(xy) == 0 or np.ptp(xy, axis=0).max() < radius:
        return False
    drawn, binned = pdist(xy), radius * pdist(vectors)
    return bool((drawn > np.maximum(TORN * binned, radius)).any())


def _distortion(frame: Frame, vectors: np.ndarray) -> float:
    if isinstance(frame, Globe):
        return round(1 - CHART_SCALE, 6)
    if frame.local is not None:
        return float(np.abs(frame.local.scale(vectors) - 1).max())
    scales = _scales(frame.source, vectors) if frame.source else np.ones(1)
    return float(np.abs(scales - 1).max()) if len(scales) else math.inf


def _scales(placed: Placed, vectors: np.ndarray) -> np.ndarray:
    """The least and the greatest scale of a projected CRS at each place where it is defined."""
    step = PROBE_STEP / placed.info.unit
    xy = placed.from_vectors(vectors)
    xy = xy[np.isfinite(xy).all(axis=1)]
    around = np.concatenate(
        [xy, *(xy + shift for shift in (*np.eye(2) * step, *np.eye(2) * -step))]
    )
    here, *beside = np.split(placed.to_vectors(around), 5)
    radius = placed.body.radius(here)[:, None, None]
    found = []
    for x, y in (beside[:2], beside[2:]):
        jacobian = np.stack([x - here, y - here], axis=-1) * radius / PROBE_STEP
        binned = np.full((len(xy), 2), np.inf)
        finite = np.isfinite(jacobian).all(axis=(1, 2))
        if finite.any():
            binned[finite] = np.linalg.svd(jacobian[finite], compute_uv=False)
        found.append(binned)
    # PROJ may switch datum shifts between two places; the side without the jump counts.
    errors = [np.abs(binned - 1).max(axis=1, keepdims=True) for binned in found]
    binned = np.where(errors[0] <= errors[1], *found)
    return np.asarray(1 / binned[(np.isfinite(binned) & (binned > 0)).all(axis=1)])


def _probe_rows(vectors: np.ndarray) -> np.ndarray:
    """The start of the sample, and its outermost places in 26 directions."""
    rows = list(range(min(PROBES, len(vectors))))
    for direction in list(np.ndindex(3, 3, 3))[:13]:
        height = along(vectors, np.array(direction) - 1.0)
        rows += [int(height.argmin()), int(height.argmax())]
    return np.unique(rows)
