"""What this QGIS has of the Python packages that the core uses."""

from __future__ import annotations

from importlib.util import find_spec

from processing.core.ProcessingConfig import ProcessingConfig

from .resources import tr

USE_NUMBA = "GEOFILAMENT_USE_NUMBA"


def missing_packages() -> str:
    """How to get numpy or scipy if one is missing, or "". Imports neither."""
    missing = [name for name in ("numpy", "scipy") if find_spec(name) is None]
    if not missing:
        return ""
    return tr(
        "geofilament needs the Python package {0}, which this QGIS does not have. "
        "On Debian or Ubuntu run 'sudo apt install python3-{0}'; "
        "on Fedora 'sudo dnf install python3-{0}'; "
        "for Flatpak 'flatpak run --command=pip3 org.qgis.qgis install --user {0}'; "
        "on Windows choose python3-{0} in the OSGeo4W Setup. Then restart QGIS."
    ).format(missing[-1])


def kernels() -> str:
    """numpy, unless the user has opted in: merely importing numba has crashed QGIS for some."""

    return "numba" if ProcessingConfig.getSetting(USE_NUMBA) else "numpy"
