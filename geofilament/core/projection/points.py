"""Points with all that a step on a network needs in order to read them."""

from __future__ import annotations

from typing import NamedTuple

from ..compute.engine import Engine
from ..points.crs_info import CrsInfo
from ..points.source import PointSource
from .working_crs import Frame


class ProjectedPoints(NamedTuple):
    """`frame` takes the source's coordinates to space, and `engine` runs the passes over it."""

    source: PointSource
    frame: Frame
    info: CrsInfo | None
    engine: Engine

    @property
    def metres(self) -> bool:
        """Whether space is in metres, as it is unless the points have no CRS."""
        return self.info is not None
