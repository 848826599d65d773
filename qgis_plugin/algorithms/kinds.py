"""geofilament:roads, rivers and faults: Extract filaments with only the choices of one job."""

from __future__ import annotations

from ..resources import tr
from .base import Algorithm
from .parameters import taken_by

_ADVANCED = (
    "BANDWIDTH",
    "WEIGHT",
    "MIN_LENGTH",
    "CELL_SIZE",
    "EXTENT",
    "JOIN_WITHIN",
    "MAX_OFFSET",
    "LINES_CRS",
)
_FURTHER = (("SNAPPED", "snapped"), ("DENSITY", "density"), ("NODES", "nodes"))
_ALONG = (("TRIPS", "trips"), ("STEPS", "steps"), ("DISTANCES", "distances"))


def _tuning() -> str:
    return tr(
        "<b>Too few or too many lines?</b> Change the sensitivity.\n"
        "<b>Lines broken or doubled?</b> The bandwidth, under Advanced Parameters, is the distance "
        "over which the points are smoothed. Give a larger one than that in the log."
    )


class RoadsFromGps(Algorithm):
    IN_VIEW = ("TRACK", "TIME", "KNOWN", "SENSITIVITY")
    ADVANCED = (*taken_by("extract", "roads"), *_ADVANCED)
    OUTPUTS = (("OUTPUT", "filaments"), *_FURTHER, *_ALONG)
    TAKES_LINES = True
    KIND = PAGE = "roads"

    def name(self) -> str:
        return "roads"

    def displayName(self) -> str:
        return tr("Roads from GPS")

    def labels(self) -> dict[str, str]:
        return {"INPUT": tr("GPS fixes or tracks"), "OUTPUT": tr("Roads")}

    def shortDescription(self) -> str:
        return tr("Makes a network of roads or trails, with traffic and one-way streets, from GPS.")

    def tags(self) -> list[str]:
        own = tr("track,tracks,trail,trails,gpx,gps,gnss,trajectory,trip,street,road,route,network")
        return own.split(",") + super().tags()

    def shortHelpString(self) -> str:
        return (
            tr(
                "Makes a network of roads or trails from GPS fixes, or from a line layer of tracks "
                "such as a GPX file.\n"
                "For points, choose the <b>track field</b> that tells trips or vehicles apart, and "
                "the <b>time field</b>. The order of the fixes reveals quiet streets, bridges and "
                "one-way streets.\n"
                "<b>Roads</b> are drawn wider where there is more traffic, with arrows if they are "
                "one-way. To route on them, give the shortest path tools the direction field "
                "oneway, with 1 as the value for forward.\n"
            )
            + _tuning()
        )


class RiversFromRecords(Algorithm):
    IN_VIEW = ("OUTLET", "ELEVATION", "KNOWN", "SENSITIVITY")
    ADVANCED = (*taken_by("extract", "rivers"), *_ADVANCED)
    OUTPUTS = (("OUTPUT", "filaments"), *_FURTHER, *_ALONG)
    TICKED = ("SNAPPED",)
    KIND = PAGE = "rivers"

    def name(self) -> str:
        return "rivers"

    def displayName(self) -> str:
        return tr("Rivers from records")

    def labels(self) -> dict[str, str]:
        return {"INPUT": tr("Records"), "OUTPUT": tr("Rivers")}

    def shortDescription(self) -> str:
        return tr("Draws the rivers under records of fish or nests, and ties each record to them.")

    def tags(self) -> list[str]:
        own = tr("stream,streams,river,creek,drainage,strahler,upstream,fish,telemetry,nest,snap")
        return own.split(",") + super().tags()

    def shortHelpString(self) -> str:
        return (
            tr(
                "Draws the rivers under records such as tagged fish or nests.\n"
                "Press the button beside <b>outlet</b> and click where the river leaves the area, "
                "or choose an <b>elevation field</b>. With neither, no direction is guessed.\n"
                "<b>Rivers</b> are drawn wider with their stream order, with arrows downstream, "
                "and dashed where there are no records.\n"
                "<b>Snapped points</b> are the records with their own fields, moved onto the "
                "river. outlet_m is the distance of each from the outlet.\n"
            )
            + _tuning()
        )


class FaultsFromEarthquakes(Algorithm):
    IN_VIEW = ("DEPTH", "DEPTH_UNIT", "KNOWN", "SENSITIVITY")
    ADVANCED = (*taken_by("extract", "faults"), *_ADVANCED)
    OUTPUTS = (("OUTPUT", "filaments"), ("PLANES", "planes"), *_FURTHER)
    TICKED = ("PLANES",)
    KIND = PAGE = "faults"

    def name(self) -> str:
        return "faults"

    def displayName(self) -> str:
        return tr("Faults from earthquakes")

    def labels(self) -> dict[str, str]:
        return {"INPUT": tr("Earthquakes"), "OUTPUT": tr("Faults")}

    def shortDescription(self) -> str:
        return tr("Finds fault traces in epicentres, and planes with strike and dip from depths.")

    def tags(self) -> list[str]:
        own = tr("earthquake,earthquakes,quake,seismic,epicentre,epicenter,aftershock,strike,dip")
        return own.split(",") + super().tags()

    def shortHelpString(self) -> str:
        return tr(
            "Finds straight or gently curved faults in a catalogue of earthquakes.\n"
            "Choose the <b>depth field</b> to get <b>fault planes</b> with strike and dip. "
            "Each plane's trace has ticks on the side towards which it dips.\n"
            "The planes are 3-D polygons. To see them in a 3D map view, give the project a "
            "projected CRS and switch off the terrain, which would hide them.\n"
        ) + tr(
            "<b>Too few or too many faults?</b> Change the sensitivity. The planes do not "
            "depend on the bandwidth."
        )
