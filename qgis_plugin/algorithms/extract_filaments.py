"""geofilament:extractfilaments"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterFeatureSink as Sink
from qgis.core import QgsProcessingParameterRasterDestination as GeoTiff

from .. import compat
from ..core.errors import OptionError
from ..resources import tr
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job
    from ..progress import Progress


class ExtractFilaments(Algorithm):
    IN_VIEW = ("BANDWIDTH", "WEIGHT", "SENSITIVITY")
    ADVANCED = (
        *("MIN_LENGTH", "BOOTSTRAP", "SEED", "METHOD", "QUANTILE"),
        *("PATH_BANDWIDTH", "CELL_SIZE", "TRIM", "EXTENT"),
    )
    FINDS_LINES = True

    def name(self) -> str:
        return "extractfilaments"

    def displayName(self) -> str:
        return tr("Extract filaments")

    def shortDescription(self) -> str:
        return tr("Finds the lines that points lie along, such as roads, rivers and faults.")

    def tags(self) -> list[str]:
        own = tr("line,centerline,centre line,skeleton,network,road,river,fault,gps,lineament")
        return own.split(",") + super().tags()

    def shortHelpString(self) -> str:
        return tr(
            "Finds the lines that points lie along: roads under GPS fixes, rivers under tagged "
            "fish, faults under epicentres. Choose a point layer and press Run.\n"
            "<b>Filaments</b> are the centre lines, joined at junctions. The wider a line is "
            "drawn, the more evidence it has. <b>Path density</b> is a raster like a heat map, "
            "but much sharper along lines.\n"
            "<b>Too few or too many lines?</b> Change the sensitivity first.\n"
            "<b>Lines broken or doubled?</b> Give a larger bandwidth than the one in the log. If "
            "neighbouring lines merge, give a smaller one.\n"
            "<b>How sure is a line?</b> Set the bootstrap resamples under Advanced Parameters.\n"
            "Distances are measured on the ground in any CRS, up to the whole Earth. Point at a "
            "parameter for its help."
        )

    def add_outputs(self) -> None:
        self.add_destination(
            Sink("OUTPUT", tr("Filaments"), compat.LINES),
            tr("The centre lines in the points' CRS, with length, direction, evidence and width."),
        )
        self.add_destination(
            GeoTiff("DENSITY", tr("Path density"), optional=True),
            tr("A GeoTIFF in the working CRS, in 1/metre. It is highest along the lines."),
        )
        self.add_destination(
            Sink("NODES", tr("Nodes"), compat.POINTS, optional=True, createByDefault=False),
            tr("The ends and junctions of the lines, and the centres of round clusters."),
        )
        self.add_destination(
            Sink("UNCERTAINTY", tr("Uncertainty"), compat.POLYGONS, None, True, False),
            tr("A 90 % band for the position of each line. It needs bootstrap resamples."),
        )

    def check(self, job: Job) -> None:
        if "UNCERTAINTY" in job.destinations and not job.options.bootstrap:
            raise OptionError(
                tr("The uncertainty output needs `bootstrap`, an advanced parameter. Try 30.")
            )

    def make(self, output: str, job: Job, progress: Progress) -> Any:
        if output == "DENSITY":
            return job.run.density
        run = job.run
        return {"OUTPUT": run.filaments, "NODES": run.nodes, "UNCERTAINTY": run.uncertainty}[output]
