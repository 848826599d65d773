"""geofilament's Processing provider. `build_zip.py` adds the library's core to it as `core/`."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. `iface` is None in qgis_process."""
    from .plugin import Plugin

    return Plugin(iface)
