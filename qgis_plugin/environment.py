"""What this QGIS has of the Python packages that the core uses."""

from __future__ import annotations

import threading
from importlib import import_module
from importlib.util import find_spec

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingFeedback

from .resources import tr

USE_NUMBA = "GEOFILAMENT_USE_NUMBA"
# The compiled parts of scipy that the core needs. Each can be broken while the others work.
_SCIPY_PARTS = ("ndimage", "sparse.csgraph", "sparse.linalg", "spatial", "special")
# Two threads that import one package at once can be handed half of it.
_importing = threading.Lock()


def missing_scipy() -> str:
    """How to get scipy if it is missing, or "". It is not imported, to keep QGIS's start quick."""
    if find_spec("scipy") is not None:
        return ""
    return (
        tr("geofilament needs the Python package scipy, which this QGIS does not have. ") + _cure()
    )


def load_scipy() -> str:
    """Import scipy, which takes a second or two. Returns how to mend it if that fails, or ""."""
    if advice := missing_scipy():
        return advice
    try:
        with _importing:
            for part in _SCIPY_PARTS:
                import_module(f"scipy.{part}")
    except Exception as error:  # a build for another numpy can raise nearly anything
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        return (
            tr("The Python package scipy is broken in this QGIS ({0}). Install it again. ").format(
                cause
            )
            + _cure()
        )
    return ""


def _cure() -> str:
    return tr(
        "On Debian or Ubuntu run 'sudo apt install python3-scipy'; "
        "on Fedora 'sudo dnf install python3-scipy'; "
        "for Flatpak 'flatpak run --command=pip3 org.qgis.qgis install --user scipy'; "
        "on Windows choose python3-scipy in the OSGeo4W Setup; "
        "on macOS install the latest QGIS. Then restart QGIS."
    )


def kernels(feedback: QgsProcessingFeedback) -> str:
    """numpy, unless the user has opted in: merely importing numba has crashed QGIS for some."""
    if not ProcessingConfig.getSetting(USE_NUMBA):
        return "numpy"
    if find_spec("numba") is None:
        feedback.pushWarning(tr("numba is switched on in the settings but is not installed."))
        return "numpy"
    return "numba"
