"""Fault planes as rectangles with a thickness, and the events that belong to each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..projection.working_crs import Frame
from .depths import DepthScale
from .events import Events


class Slab(NamedTuple):
    """A box in one chart of the frame. Coordinates are x, y and depth, in units of space."""

    centre: np.ndarray
    axes: np.ndarray
    """(3, 3): unit rows along the strike, down the dip, and normal to the plane."""
    size: np.ndarray
    """Length, width and thickness, along those axes."""
    strike_err: float = np.nan
    dip_err: float = np.nan
    evidence: float = 0.0
    chart: int = 0
    doubtful: bool = False
    """Whether it can hardly be told from the level layer in which earthquakes happen."""

    @property
    def dip(self) -> float:
        return float(np.degrees(np.arcsin(min(self.axes[1, 2], 1.0))))

    @property
    def corners(self) -> np.ndarray:
        """(4, 3): the upper edge in the direction of the strike, then the lower edge back."""
        signs = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        return np.asarray(self.centre + (signs * self.size[:2] / 2) @ self.axes[:2])

    def offsets(self, xyz: np.ndarray) -> np.ndarray:
        """Each place's distance from the plane, in half thicknesses; inf outside the box."""
        local = np.abs((xyz - self.centre) @ self.axes.T) / (self.size / 2)
        return np.where((local <= 1).all(axis=1), local[:, 2], np.inf)


def plane_axes(normal: np.ndarray) -> np.ndarray:
    """A slab's axes (..., 3, 3) from unit normals (..., 3). It dips to the right of the strike."""
    x, y, z = (normal * np.where(normal[..., 2:] > 0, -1, 1)).T
    towards = np.arctan2(x, y)
    sine, cosine = np.sin(towards), np.cos(towards)
    along, down = [-cosine, sine, 0 * z], [-z * sine, -z * cosine, np.hypot(x, y)]
    return np.array([along, down, [x, y, z]]).T.swapaxes(-1, -2)


@dataclass(frozen=True)
class Planes:
    """The planes of a run. The id of a plane is its place in `slabs`, from 1."""

    frame: Frame
    scale: DepthScale
    slabs: tuple[Slab, ...]
    events: Events
    """Those that were searched, for counts and sections."""

    field = "plane"

    def __len__(self) -> int:
        return len(self.slabs)

    @property
    def below(self) -> np.ndarray:
        """The depths of the events in units of space, or NaN."""
        return self.scale.below(self.events.depth, self.events.unit)

    def assign(self, space: np.ndarray, below: np.ndarray) -> np.ndarray:
        """The id of each event's plane, or 0. `below` (n,) is as `scale` gives it."""
        ids, nearest = np.zeros(len(space), dtype=np.int64), np.full(len(space), np.inf)
        rows = np.flatnonzero(np.isfinite(below) & np.isfinite(space).all(axis=1))
        charts = self.frame.chart_of(space[rows])
        for chart in {slab.chart for slab in self.slabs}:
            own = rows[charts == chart]
            xyz = np.column_stack([self.frame.to_chart(chart, space[own]), below[own]])
            for number, slab in enumerate(self.slabs, 1):
                if slab.chart == chart:
                    # Offsets reach 1, so a doubtful plane gets only what no clear one holds.
                    offset = slab.offsets(xyz) + slab.doubtful
                    closer = offset < nearest[own]
                    ids[own[closer]], nearest[own[closer]] = number, offset[closer]
        return ids

    def of_points(self, space: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """As `assign`, for points with their values as they were read."""
        if "depth" not in values:
            return np.zeros(len(space), dtype=np.int64)
        return self.assign(space, self.scale.below(values["depth"], values.get("depth_unit")))

    def counts(self) -> np.ndarray:
        """The events of each plane; an estimate where the catalogue was sampled."""
        ids = self.assign(self.events.space, self.below)
        return np.rint(np.bincount(ids, self.events.count, len(self) + 1)[1:])

    def strike(self, slab: Slab) -> float:
        """Degrees from true north at the plane's centre, by the right-hand rule."""
        # From the direction of the dip, which also holds in a CRS whose axes are mirrored.
        east, north = slab.axes[0, :2] * slab.size[0] / 100
        ends = self.frame.from_chart(slab.chart, slab.centre[:2] + np.outer([0, 1], [north, -east]))
        return float((self.frame.azimuths(ends[:1], ends[1:])[0] - 90) % 360)
