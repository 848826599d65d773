"""geofilament:pathdensity"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterFeatureSink as Sink
from qgis.core import QgsProcessingParameterRasterDestination as GeoTiff

from .. import compat
from ..resources import tr
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job
    from ..progress import Progress


class PathDensity(Algorithm):
    IN_VIEW = ("BANDWIDTH", "WEIGHT")
    ADVANCED = ("PATH_BANDWIDTH", "CELL_SIZE", "TRIM", "QUANTILE", "EXTENT")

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

    def add_outputs(self) -> None:
        self.add_destination(
            GeoTiff("OUTPUT", tr("Path density")),
            tr("A GeoTIFF in the working CRS, in 1/metre. It is highest along the lines."),
        )
        self.add_destination(
            Sink("LEVEL_SET", tr("Level set"), compat.POLYGONS, None, True, False),
            tr("Polygons round the cells that are above the level set quantile."),
        )
        self.add_destination(
            GeoTiff("KERNEL_DENSITY", tr("Kernel density"), optional=True, createByDefault=False),
            tr("The ordinary heat map at the same bandwidth, for comparison."),
        )

    def make(self, output: str, job: Job, progress: Progress) -> Any:
        if output == "LEVEL_SET":
            return job.run.level_set(progress=progress)
        if output == "KERNEL_DENSITY":
            return job.run.kernel_density(progress=progress)
        return job.run.density
