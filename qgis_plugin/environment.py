"""What this QGIS has of the Python packages that the core uses."""

from __future__ import annotations

from importlib.util import find_spec

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingFeedback

from .resources import tr

USE_NUMBA = "GEOFILAMENT_USE_NUMBA"


def missing_scipy() -> str:
    """How to get scipy if it is missing, or "". It is not imported, to keep QGIS's start quick."""
    if find_spec("scipy") is not None:
        return ""
    return tr(
        "geofilament needs the Python package scipy, which this QGIS does not have. "
        "On Debian or Ubuntu run 'sudo apt install python3-scipy'; "
        "on Fedora 'sudo dnf install python3-scipy'; "
        "for Flatpak 'flatpak run --command=pip3 org.qgis.qgis install --user scipy'; "
        "on Windows choose python3-scipy in the OSGeo4W Setup. Then restart QGIS."
    )


def kernels(feedback: QgsProcessingFeedback) -> str:
    """numpy, unless the user has opted in: merely importing numba has crashed QGIS for some."""
    if not ProcessingConfig.getSetting(USE_NUMBA):
        return "numpy"
    if find_spec("numba") is None:
        feedback.pushWarning(tr("numba is switched on in the settings but is not installed."))
        return "numpy"
    return "numba"
