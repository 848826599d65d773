"""Every option: its form, its default, and the words that the command and the dialogs show."""

from __future__ import annotations

from typing import Any, NamedTuple

# The headings that options stand under, and the commands that take each group.
GROUPS = {
    "input": ("extract", "measure", "density"),
    "given lines": ("extract", "measure"),
    "roads, rivers and faults": ("extract", "measure"),
    "path density": ("extract", "measure", "density"),
    "lines": ("extract",),
    "running": ("extract", "measure", "density"),
}


class Option(NamedTuple):
    """The flag is --cell-size for cell_size, and the QGIS parameter CELL_SIZE."""

    name: str
    form: str
    """One of:

    - "column" or "numbers": a field of the points, of any type or numeric;
    - "text", "texts" (the flag may be repeated) or "crs";
    - "distance": above 0, or from 0 if `allowed` is 0;
    - "number", strictly between the two limits that are `allowed`, or "whole", up to them;
    - "range": the least and the most, up to the two limits that are `allowed`;
    - "choice": a key of `allowed`, whose values are the labels. QGIS models store a choice by its
      position, so a new one goes last;
    - "switch": True or False;
    - "extent", or "places" (one or more X,Y).
    """
    label: str
    help: str
    """One sentence that suits every shell."""
    more: str = ""
    """What a tooltip adds."""
    default: Any = None
    allowed: Any = None
    needs: str | None = None
    """A column without which the option has no meaning."""
    only: tuple[str, ...] = ()
    """The commands that take it, if not all those of its group."""
    group: str = ""

    @property
    def is_for_reading(self) -> bool:
        """Whether a shell uses it to open the points. The others go to the core as `Options`."""
        return self.group == "input" or self.form in ("column", "numbers") or self.needs == "time"

    def is_taken_by(self, command: str) -> bool:
        return command in (self.only or GROUPS[self.group])


_INPUT = (
    Option("layer", "texts", "Layer", "The layer or sheet, if several hold points."),
    Option(
        "weight",
        "numbers",
        "Weight field",
        "Makes some points count for more.",
        "Points with a NULL or zero weight are skipped.",
    ),
    Option(
        "crs",
        "crs",
        "CRS of the points",
        "The CRS of the coordinates, if theirs is missing or wrong: EPSG:32633.",
        "The points are not reprojected.",
    ),
    Option("x", "text", "X column", "A table's x or longitude column, or its WKT column."),
    Option("y", "text", "Y column", "A table's y or latitude column."),
    Option("encoding", "text", "Encoding", "A text file's encoding: cp1251."),
    Option("decimal", "text", "Decimal mark", "A text file's decimal mark: a point or a comma."),
)

_GIVEN = (
    Option("lines_layer", "text", "Layer of lines", "The layer, if their file has several."),
    Option("lines_crs", "crs", "CRS of the lines", "The lines' CRS, if it is missing or wrong."),
    Option(
        "join_within",
        "distance",
        "Join ends within",
        "An end this near to another line is joined to it. 1 m if unset.",
        "Lines that cross with no shared vertex stay apart, as at a bridge.",
        allowed=0,
    ),
    Option(
        "max_offset",
        "distance",
        "Farthest offset",
        "How far a point may lie from its line. Five times the points' scatter if unset.",
    ),
    Option(
        "oneway",
        "text",
        "One-way field",
        "The lines' field of one-way streets: 1 or yes as drawn, -1 against that.",
    ),
)

_KINDS = (
    Option(
        "kind",
        "choice",
        "Kind of line",
        "The shapes to expect.",
        "Roads form a network, rivers a tree, and faults straight strands. Tracks imply roads, an "
        "outlet or elevations rivers, and depths faults.",
        default="any",
    ),  # its choices are those of tables.kinds
    Option(
        "track",
        "column",
        "Track field",
        "Tells trips, vehicles or animals apart.",
        "With it, roads get their traffic and direction, and bridges are told from junctions. "
        "Lines and GPX track points need none.",
    ),
    Option(
        "time",
        "column",
        "Time field",
        "Dates, text or numbers that put each track's fixes in order.",
        "Without it, the order of the rows is used. Real times also give each road's speed.",
    ),
    Option(
        "date",
        "column",
        "Date field",
        "The days, if the times are only clock times.",
        "If unset, a field of dates is found by its values.",
        needs="time",
    ),
    Option(
        "time_format",
        "text",
        "Time format",
        "How the times are written, as for Python's strptime: %d.%m.%Y %H:%M.",
        "Common spellings need none. %s says that numbers are seconds.",
        needs="time",
    ),
    Option(
        "min_tracks",
        "whole",
        "Fewest tracks",
        "Drops the lines that fewer tracks drove.",
        default=0,
        allowed=(0, 10**9),
        needs="track",
        only=("extract",),
    ),
    Option(
        "overpasses",
        "switch",
        "Look for overpasses",
        "Whether a busy crossing at which nobody turns loses its node.",
        "Untick it if you know that there are no bridges.",
        default=True,
        needs="track",
        only=("extract",),
    ),
    Option(
        "outlet",
        "places",
        "Outlet",
        "Where the river leaves the area, in the points' CRS.",
        "Press the button, then click on the map. With it, lines run downstream and get a stream "
        "order, and records their distance upstream.",
    ),
    Option(
        "outlet_at",
        "distance",
        "River distance of the outlet",
        "Is added to every outlet_m, so that they count from the sea or another mark.",
        allowed=0,
    ),
    Option(
        "elevation",
        "numbers",
        "Elevation field",
        "The heights of the records, from which a river's outlets follow.",
    ),
    Option(
        "depth",
        "numbers",
        "Depth field",
        "The depths of the earthquakes, which give faults their planes.",
        only=("extract",),
    ),
    Option(
        "depth_unit",
        "choice",
        "Depth unit",
        "The unit of the depths; with a minus sign if they are negative below the ground.",
        "Automatic works it out from the values, and the log says what was assumed.",
        default="auto",
        allowed={
            "auto": "Automatic",
            "km": "Kilometres, positive down",
            "m": "Metres, positive down",
            "-km": "Kilometres, negative down",
            "-m": "Metres, negative down",
            "ft": "Feet, positive down",
            "-ft": "Feet, negative down",
        },
        needs="depth",
        only=("extract",),
    ),
    Option(
        "dip",
        "range",
        "Dip",
        "The least and most dip of the planes, in degrees: 0,30 for a gentle thrust.",
        "If you know the style of faulting, this settles whether a gentle sheet of earthquakes is "
        "a fault or only the band of depths in which they happen.",
        allowed=(0, 90),
        needs="depth",
        only=("extract",),
    ),
)

_DENSITY = (
    Option(
        "bandwidth",
        "distance",
        "Bandwidth",
        "How far to smooth: about 1.5 times the scatter across a line. Automatic if unset.",
        "It is a distance on the ground, like the radius of a heat map. Lines closer together "
        "than about four times this merge. If the layer has no CRS, it is in the units of its "
        "coordinates.",
    ),
    Option(
        "path_bandwidth",
        "distance",
        "Path bandwidth",
        "How wide each ascent path is drawn. A third of the bandwidth if unset.",
    ),
    Option(
        "cell_size",
        "distance",
        "Cell size",
        "The side of a raster cell on the ground. The path bandwidth if unset.",
    ),
    Option(
        "trim",
        "whole",
        "Steps to trim",
        "Drops the first steps of each path, which leaves the part that runs along a line.",
        default=0,
        allowed=(0, 10_000),  # a path has a few hundred at most
    ),
    Option(
        "working_crs",
        "crs",
        "Working CRS",
        "The projected CRS to compute in, and that of the raster. Automatic if unset.",
        "It is then the layer's own if that is true to scale, and otherwise a local projection "
        "that fits the points.",
    ),
    Option(
        "extent",
        "extent",
        "Raster extent",
        "Fixes the raster's bounds, in the points' CRS, so that runs can share a grid.",
        "Points outside it still count. Two runs with the same extent, cell size and working CRS "
        "can be compared cell by cell.",
    ),
)

_LINES = (
    Option(
        "sensitivity",
        "number",
        "Sensitivity",
        "2 finds more and fainter lines; 0.5 only the clear ones.",
        default=1.0,
        allowed=(0, float("inf")),
    ),
    Option(
        "min_length",
        "distance",
        "Minimum length",
        "Drops dead ends, and whole networks, that are shorter than this.",
        allowed=0,
    ),
    Option(
        "method",
        "choice",
        "Method",
        "How the lines are found.",
        "Network gives connected lines and none in noise. Level set is the paper's recipe, for "
        "comparison: its lines break where few paths pass.",
        default="network",
        allowed={
            "network": "Network: follow the crests",
            "level-set": "Level set: thin the densest area",
        },
    ),
    Option(
        "quantile",
        "number",
        "Level set quantile",
        "The level set is where the path density is above this quantile: 0.9 is the top tenth.",
        default=0.9,
        allowed=(0, 1),
    ),
    Option(
        "bootstrap",
        "whole",
        "Bootstrap resamples",
        "Finds the lines again in so many resamples, say 30, to give them stability and error_m.",
        default=0,
        allowed=(0, 10_000),  # a 90 % band gains nothing from more
    ),
    Option(
        "seed",
        "whole",
        "Random seed",
        "The same seed gives the same bootstrap resamples.",
        default=0,
        allowed=(0, 2**63 - 1),
    ),
)

_RUNNING = (
    Option(
        "threads",
        "whole",
        "Threads",
        "How many processor cores to use; all if unset.",
        "The result is the same.",
        allowed=(1, 1024),  # more is a slip of the keyboard
    ),
    Option(
        "kernels",
        "choice",
        "Kernels",
        "Which inner loops to run.",
        default="auto",
        allowed={"auto": "Automatic", "numba": "numba", "numpy": "numpy"},
    ),
)

OPTIONS = {
    option.name: option._replace(group=group)
    for group, options in zip(GROUPS, (_INPUT, _GIVEN, _KINDS, _DENSITY, _LINES, _RUNNING))
    for option in options
}
