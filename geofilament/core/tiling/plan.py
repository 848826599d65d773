"""What is settled before the tiles are worked on. Small, and sent along with every job."""

from __future__ import annotations

from dataclasses import dataclass

from ..options import Options
from ..points.crs_info import CrsInfo
from ..points.outliers import Ball
from ..projection.working_crs import Frame
from ..ridges.network import Settings
from ..structures.backends import Backend
from .resolution import Scales
from .tiles import Tiling


@dataclass(frozen=True)
class Plan:
    """Distances are in the frame's space."""

    options: Options
    info: CrsInfo | None
    scales: Scales
    settings: Settings
    tiling: Tiling
    kept: Ball
    """Points outside this are strays."""
    typical_weight: float
    """Weights are divided by this, so that their unit has no effect."""
    backend: Backend

    @property
    def frame(self) -> Frame:
        return self.tiling.frame
