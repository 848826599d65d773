"""Vector results as plain arrays, and the one statement of their field names and types."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

# Every field, with its type and meaning. Names keep to the 10 characters of a Shapefile.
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
}
# Filaments gain these after a bootstrap.
BOOTSTRAP_FIELDS = ("stability", "error_m")

_DTYPES = {int: np.int64, float: np.float64, str: object}


@dataclass(frozen=True)
class Layer:
    """Features in the input CRS, laid out as `shapely.from_ragged_array` takes them.

    `offsets` is () for points, (lines,) for lines and (rings, polygons) for polygons, whose rings
    are closed, with the outer one first. `fields` holds int64, float64 or str (object) arrays.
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


def make_layer(
    name: str, coords: np.ndarray, offsets: tuple[np.ndarray, ...], values: Mapping[str, Any]
) -> Layer:
    """A layer with its fields in the stated order and types."""
    fields = {
        field: np.asarray(values[field], dtype=_DTYPES[FIELDS[field][0]])
        for field in field_names(name, BOOTSTRAP_FIELDS[0] in values)
    }
    return Layer(
        name,
        LAYERS[name][0],
        np.ascontiguousarray(coords, dtype=np.float64).reshape(-1, 2),
        tuple(np.asarray(level, dtype=np.int64) for level in offsets),
        fields,
    )
