"""geofilament:pathdensity"""

from __future__ import annotations

from ..resources import tr
from .base import Algorithm


class PathDensity(Algorithm):
    IN_VIEW = ("BANDWIDTH", "WEIGHT")
    ADVANCED = ("PATH_BANDWIDTH", "CELL_SIZE", "TRIM", "QUANTILE", "EXTENT")
    OUTPUTS = (
        ("OUTPUT", "density"),
        ("LEVEL_SET", "level_set"),
        ("KERNEL_DENSITY", "kernel_density"),
    )

    def name(self) -> str:
        return "pathdensity"

    def displayName(self) -> str:
        return tr("Path density")

    def shortDescription(self) -> str:
        return tr("Makes a raster like a heat map, but much sharper along lines.")

    def tags(self) -> list[str]:
        return tr("raster,level set,hotspot,surface").split(",") + super().tags()

    def shortHelpString(self) -> str:
        return tr(
            "Makes a raster like a heat map, but much sharper along lines.\n"
            "Every point walks uphill on the ordinary heat map until it reaches a peak. These "
            "paths bundle along roads, rivers and faults, and <b>path density</b> measures how "
            "many of them pass close to each cell.\n"
            "The <b>level set</b> outlines the cells with the highest path density. It covers "
            "the same share of them whatever the data, also in pure noise: for lines that can be "
            "trusted, use Extract filaments."
        )
