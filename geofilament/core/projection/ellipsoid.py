"""Arithmetic on the Earth, or another planet: unit vectors, lengths, stereographic maps.

Places are unit vectors on the conformal sphere, onto which the ellipsoid maps with all angles
kept. The formulas are those of PROJ's `stere`, so a PROJ string describes each map exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..points.crs_info import WGS84_AXES

# Every Earth ellipsoid and sphere has a semi-major axis within this share of WGS 84's.
_EARTH_TOLERANCE = 0.005
# Each round of the inverse conformal latitude gains a factor of the squared eccentricity.
_ROUNDS = 7


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid of revolution, by its semi-axes in metres."""

    major: float
    minor: float

    @classmethod
    def of(cls, axes: tuple[float, float]) -> Ellipsoid:
        """WGS 84 for any model of the Earth, else the body that has these axes."""
        on_earth = abs(axes[0] / WGS84_AXES[0] - 1) < _EARTH_TOLERANCE
        return cls(*(WGS84_AXES if on_earth else axes))

    @property
    def proj(self) -> str:
        """The part of a PROJ string that names the body."""
        if (self.major, self.minor) == WGS84_AXES:
            return "+datum=WGS84"
        return f"+a={self.major!r} +b={self.minor!r}"

    @property
    def crs(self) -> str:
        """The CRS of its longitudes and latitudes."""
        on_earth = (self.major, self.minor) == WGS84_AXES
        return "EPSG:4326" if on_earth else f"+proj=longlat {self.proj} +no_defs"

    @property
    def eccentricity(self) -> float:
        return math.sqrt(max(1 - (self.minor / self.major) ** 2, 0.0))

    def vectors(self, lonlat: np.ndarray) -> np.ndarray:
        """(n, 3) unit vectors from degrees."""
        lon, lat = np.radians(lonlat[:, 0]), np.radians(lonlat[:, 1])
        with np.errstate(invalid="ignore"):
            sine = np.sin(lat)
            shift = self._shift(sine)
            divisor = 1 - sine * shift
            ring = np.cos(lat) * np.sqrt(1 - shift**2) / divisor
            return np.stack([ring * np.cos(lon), ring * np.sin(lon), (sine - shift) / divisor]).T

    def lonlat(self, vectors: np.ndarray) -> np.ndarray:
        """Degrees from (n, 3) vectors of any length."""
        # On strided columns, numpy 1.24's arctan2 rounds by where the result lies in memory.
        x, y, z = np.ascontiguousarray(vectors.T)
        ring = np.hypot(x, y)
        length = np.hypot(ring, z)
        shift = self._inverse_shift(z / length)
        lat = np.arctan2(z + shift * length, ring * np.sqrt(1 - shift**2))
        return np.degrees(np.column_stack([np.arctan2(y, x), lat]))

    def radius(self, vectors: np.ndarray) -> np.ndarray:
        """Ground metres in one radian of the conformal sphere, at each unit vector."""
        z = vectors[..., 2]
        shift = self._inverse_shift(z)
        sine = (z + shift) / (1 + z * shift)
        squash = (1 - shift**2) * (1 - (self.eccentricity * sine) ** 2)
        return np.asarray(self.major * (1 - sine * shift) / np.sqrt(squash))

    def distance(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Geodesic metres between unit vectors, to 1 part in 100,000 up to 1,000 km."""
        chord = np.linalg.norm(end - start, axis=1)
        return np.asarray(2 * np.arcsin(np.minimum(chord / 2, 1)) * self.radius(unit(start + end)))

    def _shift(self, sine: np.ndarray) -> np.ndarray:
        """tanh of the step from the isometric latitude of the sphere to that of the ellipsoid."""
        e = self.eccentricity
        return np.asarray(np.tanh(e * np.arctanh(e * sine)))

    def _inverse_shift(self, conformal_sine: np.ndarray) -> np.ndarray:
        shift = self._shift(conformal_sine)
        for _ in range(_ROUNDS - 1):
            shift = self._shift((conformal_sine + shift) / (1 + conformal_sine * shift))
        return shift


def unit(vectors: np.ndarray) -> np.ndarray:
    """The same directions with length 1; a zero vector stays zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(length > 0, length, 1))


def azimuth(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Degrees clockwise from north of the great circle between unit vectors, at its middle."""
    middle, step = unit(start + end), end - start
    east = middle[:, 0] * step[:, 1] - middle[:, 1] * step[:, 0]
    return np.degrees(np.arctan2(east, step[:, 2]))  # both carry a factor of cos(latitude)


@dataclass(frozen=True)
class Stereographic:
    """A conformal map in metres, centred at (lon, lat), where its scale is `k`.

    It has no seam and no special case at a pole, and its scale depends almost only on the
    distance from the centre, so it serves any place and any heading alike.
    """

    body: Ellipsoid
    lon: float
    lat: float
    k: float = 1.0

    @property
    def crs(self) -> str:
        return (
            f"+proj=stere +lat_0={self.lat:.10g} +lon_0={self.lon:.10g} +k={self.k:.10g} "
            f"+x_0=0 +y_0=0 {self.body.proj} +units=m +no_defs"
        )

    @cached_property
    def axes(self) -> np.ndarray:
        """Rows: east, north and up at the centre."""
        up = self.body.vectors(np.array([[self.lon, self.lat]]))[0]
        east = np.array([-math.sin(math.radians(self.lon)), math.cos(math.radians(self.lon)), 0])
        return np.array([east, np.cross(up, east), up])

    @cached_property
    def diameter(self) -> float:
        """Map metres from the centre to places 90 degrees away."""
        return 2 * self.k * float(self.body.radius(self.axes[2]))

    def forward(self, vectors: np.ndarray) -> np.ndarray:
        """Map coordinates of unit vectors; not finite at the antipode."""
        east, north, up = (along(vectors, axis) for axis in self.axes)
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = self.diameter / (1 + up)
            return np.column_stack([east * factor, north * factor])

    def inverse(self, xy: np.ndarray) -> np.ndarray:
        """Unit vectors of map coordinates."""
        x, y = xy[:, :1] / self.diameter, xy[:, 1:] / self.diameter
        squared = x**2 + y**2
        east, north, up = self.axes
        return np.asarray((2 * x * east + 2 * y * north + (1 - squared) * up) / (1 + squared))

    def scale(self, vectors: np.ndarray) -> np.ndarray:
        """Map metres in one ground metre, at each unit vector."""
        height = 1 + along(vectors, self.axes[2])
        return np.asarray(self.diameter / (np.maximum(height, 1e-12) * self.body.radius(vectors)))


def along(vectors: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """`vectors @ axis`, but with the same rounding for a row wherever it stands in its batch."""
    return np.asarray(vectors[:, 0] * axis[0] + vectors[:, 1] * axis[1] + vectors[:, 2] * axis[2])
