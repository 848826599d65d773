"""How QGIS heads and rounds the fields in a table. The stored names and values do not change."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .style_xml import options, tag

_ALIASES = {
    "id": "ID",
    "from_node": "From node",
    "to_node": "To node",
    "component": "Network",
    "length_m": "Length (m)",
    "azimuth": "Azimuth (°)",
    "density": "Path density (1/m)",
    "evidence": "Evidence",
    "n_points": "Points",
    "width_m": "Width (m)",
    "gap_m": "Longest gap (m)",
    "guessed": "Guessed stretches",
    "n_tracks": "Tracks",
    "n_forward": "Passes forward",
    "n_backward": "Passes backward",
    "oneway": "One way",
    "speed_kmh": "Speed (km/h)",
    "stream_order": "Stream order",
    "outlet_m": "Distance to outlet (m)",
    "plane": "Plane",
    "trace": "Trace",
    "strike": "Strike (°)",
    "dip": "Dip (°)",
    "strike_err": "Strike error (°)",
    "dip_err": "Dip error (°)",
    "top_km": "Top (km)",
    "bottom_km": "Bottom (km)",
    "thickness_m": "Thickness (m)",
    "filament": "Filament",
    "along_m": "Distance along (m)",
    "offset_m": "Offset (m)",
    "stability": "Stability",
    "error_m": "Position error (m)",
    "degree": "Degree",
    "kind": "Kind",
    "mode": "Mode",
    "mode_x": "Mode x",
    "mode_y": "Mode y",
    "quantile": "Quantile",
    "level": "Level (1/m)",
}
# Significant digits shown of a field's median; nothing here is measured better than that.
_DIGITS = 3
# Coordinates need all of theirs.
_UNROUNDED = ("mode_x", "mode_y")


def field_settings(fields: Mapping[str, np.ndarray]) -> str:
    """For those of the fields that are geofilament's own."""
    aliases, widgets = "", ""
    for name in (name for name in fields if name in _ALIASES):
        aliases += tag("alias", field=name, name=_ALIASES[name])
        if fields[name].dtype.kind == "f" and name not in _UNROUNDED:
            config = {"Precision": _decimals(fields[name]), "AllowNull": "true", "Style": "SpinBox"}
            widget = tag("editWidget", tag("config", options(config)), type="Range")
            widgets += tag("field", widget, name=name)
    return tag("fieldConfiguration", widgets) + tag("aliases", aliases)


def _decimals(values: np.ndarray) -> int:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    return max(0, _DIGITS - 1 - math.floor(math.log10(typical)))
