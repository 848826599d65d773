"""The ground that a run works on: one plane, or a globe covered by overlapping charts.

A frame has a *space*, in which lines are joined and measured: (n, 2) for a plane, (n, 3) for the
globe, in metres either way (in the data's units if it has no CRS). Its *charts* are the planes in
which the numerics run. A plane is its own single chart.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Union

import numpy as np

from ..points.crs_info import CrsInfo, Geodesy
from ..units import round_down
from .ellipsoid import Ellipsoid, Stereographic, along, azimuth, unit

# The globe has 32 charts, centred as the faces of a football. No place is farther than this from
# the nearest centre, in radians. Fewer charts would distort more; more would overlap more.
CHART_RADIUS = math.radians(22.7)
# Scale at a chart's centre, chosen so that its edge is as much too large as its centre too small.
CHART_SCALE = 0.98
# Radians from its centre beyond which a chart takes no points; its scale has doubled there.
CHART_HORIZON = math.radians(90)
# Share of a planet's radius beyond which a bandwidth is no longer small against its curvature.
WIDEST_ON_PLANET = 0.1

ChartPoints = tuple[int, np.ndarray, Union[np.ndarray, slice], bool]


@dataclass(frozen=True)
class Placed:
    """A CRS that is tied to a planet, with the means to get to and from it."""

    crs: str
    info: CrsInfo
    geodesy: Geodesy

    @cached_property
    def body(self) -> Ellipsoid:
        return Ellipsoid.of(self.info.axes)

    def to_lonlat(self, xy: np.ndarray) -> np.ndarray:
        """WGS 84 degrees on the Earth; NaN where the CRS has no such place."""
        if self.is_lonlat or len(xy) == 0:
            return xy
        lonlat = self.geodesy.transform(xy, self.crs, self.body.crs)
        return np.where((np.abs(lonlat[:, 1:]) <= 90) & np.isfinite(lonlat[:, :1]), lonlat, np.nan)

    def from_lonlat(self, lonlat: np.ndarray) -> np.ndarray:
        if self.is_lonlat or len(lonlat) == 0:
            return lonlat
        return self.geodesy.transform(lonlat, self.body.crs, self.crs)

    def to_vectors(self, xy: np.ndarray) -> np.ndarray:
        return self.body.vectors(self.to_lonlat(xy))

    def from_vectors(self, vectors: np.ndarray) -> np.ndarray:
        return self.from_lonlat(self.body.lonlat(vectors))

    @property
    def is_lonlat(self) -> bool:
        return self.crs == self.body.crs or self.info.name in ("EPSG:4326", "OGC:CRS84")


@dataclass(frozen=True)
class Plane:
    """One working CRS. Space is its coordinates less `origin`, times `unit`."""

    crs: str | None
    name: str | None
    source: Placed | None
    """The input CRS, if it is tied to a planet."""
    local: Stereographic | None = None
    """The working CRS, if it is one of our own."""
    unit: float = 1.0
    """Ground metres in one unit of the working CRS."""
    origin: tuple[float, float] = (0.0, 0.0)

    @property
    def as_is(self) -> bool:
        """Whether the working CRS is the input's."""
        return self.source is None or self.crs == self.source.crs

    @property
    def needs_geodesy(self) -> bool:
        """False if it is sure that our own arithmetic takes the input to space."""
        return self.source is None or self.local is None or not self.source.is_lonlat

    def project(self, xy: np.ndarray) -> np.ndarray:
        """Input coordinates to working coordinates."""
        if self.source is None or self.as_is or len(xy) == 0:
            return xy
        if self.local is not None:
            return self.local.forward(self.source.to_vectors(xy))
        return self.source.geodesy.transform(xy, self.source.crs, str(self.crs))

    def to_space(self, xy: np.ndarray) -> np.ndarray:
        return self.grid_to_space(self.project(xy))

    def to_input(self, space: np.ndarray) -> np.ndarray:
        working = self.to_grid(space)
        if self.source is None or self.as_is or len(space) == 0:
            return working
        if self.local is not None:
            return self.source.from_vectors(self.local.inverse(working))
        return self.source.geodesy.transform(working, str(self.crs), self.source.crs)

    def to_grid(self, space: np.ndarray) -> np.ndarray:
        """Space to the raster's CRS."""
        return np.asarray(space / self.unit + self.origin)

    def grid_to_space(self, xy: np.ndarray) -> np.ndarray:
        # As complex numbers the subtraction is one loop, several times faster than broadcasting.
        points = np.ascontiguousarray(xy, dtype=np.float64).view(np.complex128)
        space = (points - complex(*self.origin)).view(np.float64)
        if self.unit != 1:
            space *= self.unit
        return space

    def lengths(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Of short segments: as drawn in a CRS that is used as it is, else geodesic."""
        if self.source is None or (self.as_is and self.unit == self.source.info.unit):
            return np.asarray(np.hypot(*(end - start).T))
        return self.source.body.distance(*(self._vectors(self.source, p) for p in (start, end)))

    def azimuths(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Degrees clockwise from true north, or from the y axis where there is no north."""
        if self.source is None:
            return np.asarray(np.degrees(np.arctan2(*(end - start).T)))
        return azimuth(self._vectors(self.source, start), self._vectors(self.source, end))

    def _vectors(self, source: Placed, space: np.ndarray) -> np.ndarray:
        if self.local is not None:
            return self.local.inverse(self.to_grid(space))
        return source.to_vectors(self.to_input(space))

    def spread(self, space: np.ndarray, halo: float) -> Iterator[ChartPoints]:
        """(chart, coordinates, rows, owned) for each chart that owns the points or is near."""
        yield 0, space, slice(None), True

    def chart_of(self, space: np.ndarray) -> np.ndarray:
        """The chart that owns each place."""
        return np.zeros(len(space), dtype=np.int64)

    def to_chart(self, chart: int, space: np.ndarray) -> np.ndarray:
        return space

    def from_chart(self, chart: int, xy: np.ndarray) -> np.ndarray:
        return xy

    def grid_box(self, chart: int, xy: np.ndarray) -> np.ndarray:
        """(2, 2): the lowest and the highest coordinates of a chart's places on the grid."""
        return self.to_grid(_box(xy))

    def chart_scale(self, chart: int, space: np.ndarray) -> np.ndarray:
        """Chart metres in one ground metre."""
        return np.ones(len(space))

    def depth(self, chart: int, space: np.ndarray) -> np.ndarray:
        """Distance inside the ground that the chart owns; negative outside."""
        return np.full(len(space), np.inf)

    @property
    def chart_reach(self) -> float:
        """Half the side of a square that holds all the ground that a chart owns."""
        return math.inf


@dataclass(frozen=True)
class Globe:
    """A whole planet, with the methods of Plane. Each place belongs to the nearest chart."""

    source: Placed
    as_is = False

    @property
    def crs(self) -> str:
        return self.source.body.crs

    name = crs

    @property
    def unit(self) -> float:
        """Ground metres in one degree along the equator."""
        return math.radians(self._radius)

    @property
    def _radius(self) -> float:
        return self.source.body.major

    @cached_property
    def charts(self) -> list[Stereographic]:
        body = self.source.body
        centres = body.lonlat(_football()).tolist()
        return [Stereographic(body, lon, lat, CHART_SCALE) for lon, lat in centres]

    @property
    def needs_geodesy(self) -> bool:
        return not self.source.is_lonlat

    def project(self, xy: np.ndarray) -> np.ndarray:
        return self.source.to_lonlat(xy)

    def to_space(self, xy: np.ndarray) -> np.ndarray:
        return self.source.to_vectors(xy) * self._radius

    def to_input(self, space: np.ndarray) -> np.ndarray:
        return self.source.from_vectors(space)

    def to_grid(self, space: np.ndarray) -> np.ndarray:
        return self.source.body.lonlat(space)

    def grid_to_space(self, xy: np.ndarray) -> np.ndarray:
        return self.source.body.vectors(xy) * self._radius

    def lengths(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return self.source.body.distance(unit(start), unit(end))

    def azimuths(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return azimuth(unit(start), unit(end))

    def spread(self, space: np.ndarray, halo: float) -> Iterator[ChartPoints]:
        vectors, owner = space / self._radius, self.chart_of(space)
        half = self.chart_reach + halo
        for chart, projection in enumerate(self.charts):
            corner = min(2 * math.atan(math.sqrt(2) * half / projection.diameter), CHART_HORIZON)
            rows = np.flatnonzero(along(vectors, projection.axes[2]) >= math.cos(corner))
            xy, owned = projection.forward(vectors[rows]), owner[rows] == chart
            near = ~owned & (np.abs(xy[:, 0]) <= half) & (np.abs(xy[:, 1]) <= half)
            for chosen, is_owned in ((owned, True), (near, False)):
                if chosen.any():
                    yield chart, xy[chosen], rows[chosen], is_owned

    def chart_of(self, space: np.ndarray) -> np.ndarray:
        owner, best = np.zeros(len(space), dtype=np.int64), np.full(len(space), -np.inf)
        for chart, projection in enumerate(self.charts):
            height = along(space, projection.axes[2])
            owner[height > best] = chart
            np.maximum(best, height, out=best)
        return owner

    def to_chart(self, chart: int, space: np.ndarray) -> np.ndarray:
        return self.charts[chart].forward(unit(space))

    def from_chart(self, chart: int, xy: np.ndarray) -> np.ndarray:
        return self.charts[chart].inverse(xy) * self._radius

    def grid_box(self, chart: int, xy: np.ndarray) -> np.ndarray:
        return _box(self.to_grid(self.from_chart(chart, xy)))

    def chart_scale(self, chart: int, space: np.ndarray) -> np.ndarray:
        return self.charts[chart].scale(unit(space))

    def depth(self, chart: int, space: np.ndarray) -> np.ndarray:
        centres = np.array([projection.axes[2] for projection in self.charts])
        seams = unit(centres[chart] - np.delete(centres, chart, axis=0))
        return np.asarray((space @ seams.T).min(axis=1, initial=np.inf))

    @property
    def chart_reach(self) -> float:
        return 2 * CHART_SCALE * self._radius * math.tan(CHART_RADIUS / 2)


Frame = Union[Plane, Globe]


def widest_bandwidth(frame: Frame) -> float:
    """The most that the frame's planet allows, as a round number."""
    if frame.source is None:
        return math.inf
    return round_down(WIDEST_ON_PLANET * frame.source.body.major)


def _box(xy: np.ndarray) -> np.ndarray:
    return np.array([(axis.min(), axis.max()) for axis in xy.T]).T


def _football() -> np.ndarray:
    """The 12 corners of an icosahedron and the middles of its 20 faces, as unit vectors."""
    golden = (1 + math.sqrt(5)) / 2
    signs = list(itertools.product((1, -1), repeat=2))
    corners = [np.roll([0, a, b * golden], turn) for a, b in signs for turn in range(3)]
    faces = [np.roll([0, a * golden, b / golden], turn) for a, b in signs for turn in range(3)]
    faces += [np.array(corner) for corner in itertools.product((1.0, -1.0), repeat=3)]
    return unit(np.array(corners + faces))
