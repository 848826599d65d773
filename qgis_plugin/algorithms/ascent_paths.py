"""geofilament:ascentpaths"""

from __future__ import annotations

from ..resources import tr
from .base import Algorithm


class AscentPaths(Algorithm):
    IN_VIEW = ("BANDWIDTH", "WEIGHT", "TRIM")
    ADVANCED = ("LIMIT",)
    OUTPUTS = (("OUTPUT", "paths"),)

    def name(self) -> str:
        return "ascentpaths"

    def displayName(self) -> str:
        return tr("Ascent paths")

    def shortDescription(self) -> str:
        return tr("Draws the way that points take uphill on their heat map, to a peak.")

    def tags(self) -> list[str]:
        return tr("path,gradient,flow,mode,peak,cluster,basin").split(",") + super().tags()

    def shortHelpString(self) -> str:
        return tr(
            "Draws the way that points take uphill on their heat map, until they reach a peak "
            "(a mode). The paths first run to the nearest line, and then along it.\n"
            "<b>Trim</b> a few steps to leave only the part that runs along the line.\n"
            "The field <b>mode</b> numbers the peak that each path reaches, so it sorts the "
            "paths into clusters. mode_x and mode_y say where that peak is."
        )
