"""The line that stands for a plane on the map."""

from __future__ import annotations

import numpy as np

from .planes import Slab

# Degrees. Below this dip, an error of a few degrees moves the outcrop by more than the depth.
STEEP = 35.0
# Kilometres. A plane whose events start deeper is below most of the brittle crust.
SHALLOW = 10.0


def trace_of(slab: Slab, per_km: float) -> tuple[np.ndarray, bool]:
    """The two ends (2, 2) of the trace, along the strike; and whether it is at the surface.

    A plane is carried up to depth 0 only if that is no farther than it reaches down. Otherwise the
    trace is its upper edge.
    """
    corners = slab.corners
    top, bottom = corners[0, 2], corners[2, 2]
    surface = bool(slab.dip >= STEEP and top <= min(SHALLOW * per_km, bottom - top))
    # Events above depth 0 show that the ground is at least that high.
    rise = max(top, 0) / slab.axes[1, 2] if surface else 0.0
    return corners[:2, :2] - rise * slab.axes[1, :2], surface
