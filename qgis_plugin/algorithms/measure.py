"""geofilament:measure"""

from __future__ import annotations

from ..resources import tr
from .base import Algorithm
from .parameters import taken_by


class MeasureOnLines(Algorithm):
    IN_VIEW = ("LINES", "MAX_OFFSET", "OUTLET", "TRACK", "TIME")
    ADVANCED = tuple(taken_by("measure"))
    OUTPUTS = (
        *(("OUTPUT", "filaments"), ("SNAPPED", "snapped"), ("TRIPS", "trips"), ("STEPS", "steps")),
        *(("DISTANCES", "distances"), ("NODES", "nodes"), ("DENSITY", "density")),
    )
    TICKED = ("SNAPPED",)
    TAKES_LINES = True
    PAGE = "maps"

    def name(self) -> str:
        return "measure"

    def displayName(self) -> str:
        return tr("Measure on lines")

    def labels(self) -> dict[str, str]:
        return {"OUTPUT": tr("Measured lines")}

    def shortDescription(self) -> str:
        return tr("Ties points to lines that you have, and counts, times and measures along them.")

    def tags(self) -> list[str]:
        own = tr("snap,map matching,linear referencing,river distance,chainage,traffic,count,trip")
        return own.split(",") + super().tags()

    def shortHelpString(self) -> str:
        return tr(
            "Ties points to lines that you have: a street or river map, mapped faults, or a result "
            "that you have edited. Nothing is searched for, and your layer is not changed.\n"
            "<b>Measured lines</b> keep their fields, and gain the number of their points. They "
            "are dashed where they have none.\n"
            "On rivers, click the <b>outlet</b> for directions and distances. With a <b>track "
            "field</b> and a <b>time field</b> as well, <b>steps</b> show how far each animal "
            "moved.\n"
            "On roads, those two fields give traffic, speeds, travel times and <b>trips</b>."
        )
