"""Every field and layer that a run can give."""

from __future__ import annotations

from typing import NamedTuple

from .kinds import KINDS


class Field(NamedTuple):
    type: type
    alias: str
    """The heading that QGIS shows."""
    meaning: str
    codes: tuple[str, ...] = ()
    """For text that is carried along the lines as a number: what 0, 1 and so on stand for."""


# Names differ within a Shapefile's 10 characters.
# Lengths are ground metres, or the data's own units if it has no CRS. NaN means null.
FIELDS: dict[str, Field] = {
    "id": Field(int, "ID", "Number of the feature, from 1; in uncertainty, the id of the filament"),
    "from_node": Field(int, "From node", "id of the node at the first vertex"),
    "to_node": Field(int, "To node", "id of the node at the last vertex"),
    "component": Field(
        int, "Network", "Connected network that the filament is part of; 1 is the longest"
    ),
    "length_m": Field(float, "Length (m)", "Length"),
    "azimuth": Field(
        float,
        "Azimuth (°)",
        "Direction from end to end, 0 to 180 degrees from north; null for a ring",
    ),
    "density": Field(
        float, "Path density (1/m)", "Mean path density along the filament, in 1/metre"
    ),
    "evidence": Field(float, "Evidence", "How far the filament stands above its surroundings"),
    "n_points": Field(
        int, "Points", "Points that support a filament or cluster, or start a path; else 0"
    ),
    "width_m": Field(float, "Width (m)", "Width of the scatter of those points"),
    "gap_m": Field(float, "Longest gap (m)", "Longest stretch with no points"),
    "guessed": Field(
        str,
        "Guessed stretches",
        "Stretches too long without points to be sure of, as shares of the length",
    ),
    "n_tracks": Field(int, "Tracks", "Tracks that use the filament"),
    "n_forward": Field(
        int, "Passes forward", "Passes in the direction in which the filament is drawn"
    ),
    "n_backward": Field(int, "Passes backward", "Passes against that direction"),
    "oneway": Field(
        int, "One way", "1 if traffic runs only in the direction in which it is drawn, else 0"
    ),
    "speed_kmh": Field(float, "Speed (km/h)", "Median speed, in km/h"),
    "time_fwd_s": Field(float, "Time forward (s)", "Mean travel time as it is drawn, with waits"),
    "time_bwd_s": Field(float, "Time backward (s)", "Mean travel time against that, with waits"),
    "source_row": Field(int, "Source row", "Row of the given lines that it comes from, from 1"),
    "reversed": Field(int, "Reversed", "1 if it is drawn against the given line, for flow, else 0"),
    "status": Field(str, "Status", "new, confirmed by points, or unseen"),
    "upstream_m": Field(float, "Upstream (m)", "Gain in outlet_m: negative if it moves downstream"),
    "n_records": Field(int, "Records", "Records that the trip is made of"),
    "duration_s": Field(float, "Duration (s)", "Seconds from the first record to the last"),
    "stream_order": Field(int, "Stream order", "Strahler order"),
    "outlet_m": Field(
        float,
        "Distance to outlet (m)",
        "Distance along the river to its outlet; of a line, from its lower end",
    ),
    "plane": Field(int, "Plane", "id of the fault plane"),
    "trace": Field(
        str,
        "Trace",
        "surface (the plane carried up to the ground) or upper_edge",
        ("surface", "upper_edge"),
    ),
    "strike": Field(float, "Strike (°)", "Degrees from north; the plane dips to the right of it"),
    "dip": Field(float, "Dip (°)", "Degrees below the horizontal"),
    "strike_err": Field(float, "Strike error (°)", "Standard error of the strike, in degrees"),
    "doubtful": Field(
        int,
        "Doubtful",
        "1 if the plane may be only the band of depths in which earthquakes happen, else 0",
    ),
    "dip_err": Field(float, "Dip error (°)", "Standard error of the dip, in degrees"),
    "top_km": Field(float, "Top (km)", "Depth of the plane's upper edge, in km"),
    "bottom_km": Field(float, "Bottom (km)", "Depth of the plane's lower edge, in km"),
    "thickness_m": Field(
        float, "Thickness (m)", "Thickness of the slab that holds the plane's events"
    ),
    "filament": Field(int, "Filament", "id of the filament that the record is tied to"),
    "along_m": Field(
        float, "Distance along (m)", "Distance along that filament from its first vertex"
    ),
    "offset_m": Field(float, "Offset (m)", "Distance by which the record was moved"),
    "stability": Field(float, "Stability", "Share of resamples that find the filament again"),
    "error_m": Field(
        float, "Position error (m)", "Mean half-width of the 90 % band for the filament's position"
    ),
    "degree": Field(int, "Degree", "Number of filament ends at the node"),
    "kind": Field(str, "Kind", "end, junction, ring, cluster, or seam (a cut at the antimeridian)"),
    "mode": Field(int, "Mode", "Number of the density peak that the path reaches"),
    "mode_x": Field(float, "Mode x", "x of that peak, in the layer's CRS"),
    "mode_y": Field(float, "Mode y", "y of that peak, in the layer's CRS"),
    "quantile": Field(float, "Quantile", "Quantile of the path density that bounds the polygon"),
    "level": Field(float, "Level (1/m)", "Path density at that quantile, in 1/metre"),
}

# Geometry type and fields of each layer.
LAYERS: dict[str, tuple[str, tuple[str, ...]]] = {
    "filaments": (
        "LineString",
        (
            *("id", "from_node", "to_node", "component", "length_m", "azimuth"),
            *("density", "evidence", "n_points", "width_m"),
        ),
    ),
    "nodes": ("Point", ("id", "degree", "kind", "n_points", "width_m")),
    "paths": ("LineString", ("id", "mode", "mode_x", "mode_y", "length_m", "n_points")),
    "level_set": ("Polygon", ("id", "quantile", "level")),
    "uncertainty": ("Polygon", ("id",)),
    "planes": (
        "Polygon",
        (
            *("id", "strike", "dip", "strike_err", "dip_err", "top_km", "bottom_km"),
            *("length_m", "thickness_m", "n_points", "doubtful"),
        ),
    ),
    "snapped": ("Point", ("filament", "along_m", "offset_m")),
    # Each shell puts the user's own `track`, `start` and `end` after the id.
    "trips": ("LineString", ("id", "length_m", "duration_s", "n_records")),
    "steps": ("LineString", ("id", "length_m", "duration_s")),
}
# Fields that a layer has only in some runs of any kind.
_OPTIONAL = {
    "filaments": ("stability", "error_m", "gap_m", "guessed", "source_row", "reversed", "status")
}


def possible_fields(layer: str) -> tuple[str, ...]:
    """All the fields that a layer may have, in their order."""
    of_kinds = (name for kind in KINDS.values() for name in kind.fields.get(layer, ()))
    return tuple(dict.fromkeys([*LAYERS[layer][1], *_OPTIONAL.get(layer, ()), *of_kinds]))
