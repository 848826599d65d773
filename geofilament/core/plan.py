"""What is settled before the tiles are worked on. Small, and sent along with every job."""

from __future__ import annotations

from dataclasses import dataclass

from .frames import Frame
from .geodesy import CrsInfo
from .kernels import Kernels
from .network import Settings
from .options import Options
from .scales import Scales
from .strays import Ball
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
    kernels: Kernels

    @property
    def frame(self) -> Frame:
        return self.tiling.frame
