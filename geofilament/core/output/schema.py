"""Vector results as plain arrays, and the one statement of their field names and types."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

# Every field, with its type and meaning. Names differ within a Shapefile's 10 characters.
# Lengths are ground metres, or the data's own units if it has no CRS. NaN means null.
FIELDS: dict[str, tuple[type, str]] = {
    "id": (int, "Number of the feature, from 1; in uncertainty, the id of the filament"),
    "from_node": (int, "id of the node at the first vertex"),
    "to_node": (int, "id of the node at the last vertex"),
    "component": (int, "Connected network that the filament is part of; 1 is the longest"),
    "length_m": (float, "Length"),
    "azimuth": (float, "Direction from end to end, 0 to 180 degrees from north; null for a ring"),
    "density": (float, "Mean path density along the filament, in 1/metre"),
    "evidence": (float, "How far the filament stands above its surroundings"),
    "n_points": (int, "Points that support a filament or cluster, or start a path; else 0"),
    "width_m": (float, "Width of the scatter of those points"),
    "gap_m": (float, "Longest stretch with no points"),
    "guessed": (str, "Stretches too long without points to be sure of, as shares of the length"),
    "n_tracks": (int, "Tracks that use the filament"),
    "n_forward": (int, "Passes in the direction in which the filament is drawn"),
    "n_backward": (int, "Passes against that direction"),
    "oneway": (int, "1 if traffic runs only in the direction in which it is drawn, else 0"),
    "speed_kmh": (float, "Median speed, in km/h"),
    "stream_order": (int, "Strahler order"),
    "outlet_m": (float, "Distance along the river to its outlet"),
    "plane": (int, "id of the fault plane"),
    "trace": (str, "surface (the plane carried up to the ground) or upper_edge"),
    "strike": (float, "Degrees from north; the plane dips to the right of it"),
    "dip": (float, "Degrees below the horizontal"),
    "strike_err": (float, "Standard error of the strike, in degrees"),
    "dip_err": (float, "Standard error of the dip, in degrees"),
    "top_km": (float, "Depth of the plane's upper edge, in km"),
    "bottom_km": (float, "Depth of the plane's lower edge, in km"),
    "thickness_m": (float, "Thickness of the slab that holds the plane's events"),
    "filament": (int, "id of the filament that the record is tied to"),
    "along_m": (float, "Distance along that filament from its first vertex"),
    "offset_m": (float, "Distance by which the record was moved"),
    "stability": (float, "Share of resamples that find the filament again"),
    "error_m": (float, "Mean half-width of the 90 % band for the filament's position"),
    "degree": (int, "Number of filament ends at the node"),
    "kind": (str, "end, junction, ring, cluster, or seam (a cut at the antimeridian)"),
    "mode": (int, "Number of the density peak that the path reaches"),
    "mode_x": (float, "x of that peak, in the layer's CRS"),
    "mode_y": (float, "y of that peak, in the layer's CRS"),
    "quantile": (float, "Quantile of the path density that bounds the polygon"),
    "level": (float, "Path density at that quantile, in 1/metre"),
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
            *("length_m", "thickness_m", "n_points"),
        ),
    ),
    "snapped": ("Point", ("filament", "along_m", "offset_m")),
}
# Filaments gain these after a bootstrap.
BOOTSTRAP_FIELDS = ("stability", "error_m")
# Fields that a layer has only in some runs. They follow its others, in this order.
OPTIONAL_FIELDS = {
    "filaments": (
        *BOOTSTRAP_FIELDS,
        "gap_m",
        "guessed",
        *("n_tracks", "n_forward", "n_backward", "oneway", "speed_kmh"),
        *("stream_order", "plane", "strike", "dip", "trace"),
    ),
    "nodes": ("outlet_m",),
    "snapped": ("outlet_m", "plane"),
}
# Text fields that are carried along the lines as numbers.
CODES = {"trace": ("surface", "upper_edge")}

_DTYPES = {int: np.int64, float: np.float64, str: object}


@dataclass(frozen=True)
class Layer:
    """Features in the input CRS, laid out as `shapely.from_ragged_array` takes them.

    `offsets` is () for points, (lines,) for lines and (rings, polygons) for polygons, whose rings
    are closed, with the outer one first. `fields` holds int64, float64 or str (object) arrays.
    Null is NaN, None, or for whole numbers a masked entry. `coords` is (n, 2); for planes (n, 3),
    with z in metres above sea level.
    """

    name: str
    geometry_type: str
    coords: np.ndarray
    offsets: tuple[np.ndarray, ...]
    fields: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.offsets[-1]) - 1 if self.offsets else len(self.coords)


def field_names(layer: str, bootstrap: bool = False) -> tuple[str, ...]:
    """The fields of a layer in their order, known before the run."""
    return LAYERS[layer][1] + (BOOTSTRAP_FIELDS if bootstrap and layer == "filaments" else ())


def _typed(field: str, values: Any) -> np.ndarray:
    kind = FIELDS[field][0]
    if field in CODES:
        return np.array([None, *CODES[field]])[np.nan_to_num(values + 1).astype(np.int64)]
    if kind is int and (missing := np.isnan(np.asarray(values, dtype=np.float64))).any():
        return np.ma.array(np.where(missing, 0, values).astype(np.int64), mask=missing)
    return np.asarray(values, dtype=_DTYPES[kind])


def make_layer(
    name: str, coords: np.ndarray, offsets: tuple[np.ndarray, ...], values: Mapping[str, Any]
) -> Layer:
    """A layer with its fields in the stated order and types."""
    optional = [field for field in OPTIONAL_FIELDS.get(name, ()) if field in values]
    fields = {field: _typed(field, values[field]) for field in (*field_names(name), *optional)}
    return Layer(
        name,
        LAYERS[name][0],
        np.ascontiguousarray(coords, dtype=np.float64).reshape(-1, 3 if name == "planes" else 2),
        tuple(np.asarray(level, dtype=np.int64) for level in offsets),
        fields,
    )
