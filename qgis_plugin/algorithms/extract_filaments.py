"""geofilament:extractfilaments"""

from __future__ import annotations

from ..resources import tr
from .base import Algorithm
from .parameters import taken_by


class ExtractFilaments(Algorithm):
    IN_VIEW = ("KIND", "BANDWIDTH", "WEIGHT", "SENSITIVITY")
    ADVANCED = ("KNOWN", *taken_by("extract"))
    OUTPUTS = (
        *(("OUTPUT", "filaments"), ("DENSITY", "density"), ("NODES", "nodes")),
        *(("UNCERTAINTY", "uncertainty"), ("SNAPPED", "snapped"), ("PLANES", "planes")),
        *(("TRIPS", "trips"), ("STEPS", "steps"), ("DISTANCES", "distances")),
    )
    TAKES_LINES = True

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
            "<b>Lines broken or doubled?</b> The bandwidth is the distance over which the points "
            "are smoothed, like the radius of a heat map. Give a larger one than that in the log. "
            "If neighbouring lines merge, give a smaller one.\n"
            "<b>Roads, rivers and faults</b> each have an algorithm of their own, which shows only "
            "the choices of that job.\n"
            "<b>How sure is a line?</b> Set the bootstrap resamples under Advanced Parameters.\n"
            "Distances are measured on the ground in any CRS, up to the whole Earth. Point at a "
            "parameter for its help."
        )
