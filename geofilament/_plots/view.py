"""The piece of map that a picture shows, and layers and rasters put into its coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from ..core.structures.raster import Raster
from ..io import PyprojGeodesy
from ..io.geodesy import parse_crs

# Pixels along the longer side of a drawn raster: about those of a printed figure.
PIXELS = 1200
# Room round the points, as a share of the longer side.
_MARGIN = 0.03
# Longitudes run from 0 to 360 if that is narrower and leaves the prime meridian this many degrees
# clear, so that no line is torn there.
_CLEAR_OF_MERIDIAN = 15.0
# Nearer the poles than this latitude, a map in degrees cannot be shown in proportion.
_STEEPEST_LATITUDE = 80.0

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class View:
    """`box` is xmin, ymin, xmax, ymax. If `pacific`, longitudes run on beyond 180."""

    crs: str | None
    box: Box
    pacific: bool = False

    @classmethod
    def around(cls, xy: np.ndarray, crs: str | None, bandwidth: float) -> View:
        """The view that holds the points, with room for the density round them."""
        (left, bottom), (right, top) = xy.min(axis=0), xy.max(axis=0)
        view, pacific = cls(crs, (left, bottom, right, top)), False
        if view.in_degrees:
            usual, eastward = _about_greenwich(xy[:, 0]), xy[:, 0] % 360
            clear = np.abs(usual).min() > _CLEAR_OF_MERIDIAN
            pacific = bool(clear and np.ptp(eastward) < np.ptp(usual) - 1e-6)
            longitudes = eastward if pacific else usual
            left, right = longitudes.min(), longitudes.max()
        room = _MARGIN * max(right - left, top - bottom) + 2 * bandwidth / view._metres_per_unit()
        left, bottom, right, top = left - room, bottom - room, right + room, top + room
        if view.in_degrees:
            west = 0 if pacific else -180
            left, right = max(left, west), min(right, west + 360)
            bottom, top = max(bottom, -90), min(top, 90)
        return cls(crs, (left, bottom, right, top), pacific)

    @property
    def in_degrees(self) -> bool:
        if self.crs is None:
            return False
        info = PyprojGeodesy().describe(self.crs)
        return info.geographic and info.unit == 1

    @property
    def aspect(self) -> float:
        """How much longer a unit of y is than a unit of x, in the middle of the view."""
        middle = min(abs(self.box[1] + self.box[3]) / 2, _STEEPEST_LATITUDE)
        return 1 / math.cos(math.radians(middle)) if self.in_degrees else 1.0

    @property
    def tallness(self) -> float:
        """Height over width, as drawn."""
        left, bottom, right, top = self.box
        return self.aspect * (top - bottom) / (right - left)

    @property
    def labels(self) -> tuple[str, str]:
        if self.crs is None:
            return "x", "y"
        crs = parse_crs(self.crs)
        x, y = ("Longitude", "Latitude") if crs.is_geographic else ("x", "y")
        unit = crs.axis_info[0].unit_name
        return f"{x} ({unit})", f"{y} ({unit})"

    def place(self, xy: np.ndarray) -> np.ndarray:
        """Coordinates of the view's CRS, with their longitudes in its range."""
        if not self.in_degrees:
            return xy
        x = xy[:, 0] % 360 if self.pacific else _about_greenwich(xy[:, 0])
        return np.column_stack([x, xy[:, 1]])

    def image(self, raster: Raster) -> tuple[np.ndarray, Box]:
        """The raster as at most PIXELS by PIXELS values, top row first, and the box they fill."""
        values, covered = _shrunk(raster)
        if self.crs is None or raster.crs is None or (raster.crs == self.crs and not self.pacific):
            return values, covered
        left, bottom, right, top = self.box
        rows = max(round(PIXELS * min(self.tallness, 1)), 1)
        columns = max(round(PIXELS / max(self.tallness, 1)), 1)
        x = left + (np.arange(columns) + 0.5) * (right - left) / columns
        y = top - (np.arange(rows) + 0.5) * (top - bottom) / rows
        centres = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        x, y = PyprojGeodesy().transform(centres, self.crs, raster.crs).T
        left, bottom, right, top = covered
        with np.errstate(invalid="ignore"):  # places that the raster's CRS cannot hold
            if View(raster.crs, covered).in_degrees:
                x = (x - left) % 360 + left
            column = (x - left) / (right - left) * values.shape[1]
            row = (top - y) / (top - bottom) * values.shape[0]
        # Half a cell comes off because a value belongs to its cell's centre.
        places = np.nan_to_num([row - 0.5, column - 0.5], nan=-2, posinf=-2, neginf=-2)
        image = map_coordinates(values, places, order=1, prefilter=False)
        return image.reshape(rows, columns), self.box

    def _metres_per_unit(self) -> float:
        if self.crs is None:
            return 1.0
        info = PyprojGeodesy().describe(self.crs)
        return math.radians(info.unit) * info.axes[0] if info.geographic else info.unit


def _about_greenwich(longitudes: np.ndarray) -> np.ndarray:
    return np.where(np.abs(longitudes) <= 180, longitudes, (longitudes + 180) % 360 - 180)


def _shrunk(raster: Raster) -> tuple[np.ndarray, Box]:
    """Means over squares of cells, block by block, so that a huge raster is never whole."""
    factor = math.ceil(max(raster.shape) / PIXELS)
    rows, columns = (math.ceil(size / factor) for size in raster.shape)
    means = np.zeros((rows, columns))
    for row, column, values in raster.blocks():
        for axis, start in enumerate((row, column)):
            squares = (start + np.arange(values.shape[axis])) // factor
            values = np.add.reduceat(values, np.unique(squares, return_index=True)[1], axis)
        place = means[row // factor :, column // factor :]
        place[: values.shape[0], : values.shape[1]] += values / factor**2
    left, width, _, top, _, height = raster.geotransform
    return means, (left, top + rows * factor * height, left + columns * factor * width, top)
