"""How QGIS heads and rounds the fields in a table. The stored names and values do not change."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...tables.fields import FIELDS
from .qml import options, tag

# Significant digits shown of a field's median; nothing here is measured better than that.
_DIGITS = 3
# A box that shows a rounded value stores it too, so rounded fields are locked in the form.
# Coordinates need all their digits, and speeds are corrected by hand for routing.
_UNROUNDED = ("mode_x", "mode_y", "speed_kmh")


def field_settings(fields: Mapping[str, np.ndarray]) -> str:
    """For those of the fields that are geofilament's own."""
    aliases, widgets, locked = "", "", ""
    for name in (name for name in fields if name in FIELDS):
        aliases += tag("alias", field=name, name=FIELDS[name].alias)
        if FIELDS[name].type is float and name not in _UNROUNDED:
            config = {"Precision": _decimals(fields[name]), "AllowNull": "true", "Style": "SpinBox"}
            widget = tag("editWidget", tag("config", options(config)), type="Range")
            widgets += tag("field", widget, name=name)
            locked += tag("field", name=name, editable=0)
    return tag("fieldConfiguration", widgets) + tag("aliases", aliases) + tag("editable", locked)


def _decimals(values: np.ndarray) -> int:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    return max(0, _DIGITS - 1 - math.floor(math.log10(typical)))
