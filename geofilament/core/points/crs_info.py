"""What the core needs to know about CRSs. Each front end supplies it from its own PROJ binding."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

WGS84_AXES = (6378137.0, 6356752.314245179)


@dataclass(frozen=True)
class CrsInfo:
    """The facts about a CRS that decide how its coordinates are treated."""

    name: str
    """Short, for messages: "EPSG:32633", or the CRS's own name if it has no code."""
    geographic: bool
    """Whether the coordinates are longitude and latitude."""
    unit: float = 1.0
    """Metres in one unit of a planar CRS; degrees in one unit of a geographic one."""
    anchored: bool = True
    """False for a local (engineering) CRS, which cannot be turned into longitude and latitude."""
    axes: tuple[float, float] = WGS84_AXES
    """Semi-major and semi-minor axis of the ellipsoid in metres. Tells other planets from Earth."""
    area: tuple[float, float, float, float] | None = None
    """West, south, east and north of the area of use in degrees, if known."""


class Geodesy(Protocol):
    """CRSs are strings: WKT, an authority code such as "EPSG:4326", or a PROJ string.

    A local run calls these methods only on the calling thread. A run on a cluster pickles the
    object.
    """

    def describe(self, crs: str) -> CrsInfo:
        """Raise InputError if `crs` is unknown, or neither geographic nor planar."""

    def transform(self, xy: np.ndarray, source: str, target: str) -> np.ndarray:
        """A new (n, 2) array, x or longitude first on both sides; inf or NaN where it fails."""
