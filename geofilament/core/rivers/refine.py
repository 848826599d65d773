"""The way into this package: the general search's findings, refined."""

from __future__ import annotations

from ..points.source import PointSource
from ..progress import Progress
from ..tiling.binning import BinnedTiles
from ..tiling.findings import Findings


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """The findings, with what the run's kind and the source's columns say of them."""
    return found
