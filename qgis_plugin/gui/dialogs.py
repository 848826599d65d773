"""Processing's own dialog, with what a parameter's definition cannot say, and its safe end."""

from __future__ import annotations

from typing import Any
from weakref import WeakSet

from qgis import utils
from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QApplication, QDialog, QDockWidget

from ..resources import PACKAGE, tr

# On each result that is loaded: the id of the layer that it was made from.
MADE_FROM = "geofilament/input"
# Step, least and most in the spin boxes whose limits the core would refuse.
_RANGES = {"SENSITIVITY": (0.25, 0.01, 1000), "QUANTILE": (0.01, 0.001, 0.999)}

_algorithms: WeakSet[QgsProcessingAlgorithm] = WeakSet()


def track(algorithm: QgsProcessingAlgorithm) -> None:
    _algorithms.add(algorithm)


def release() -> None:
    """Before the provider goes. Dialogs, tasks and models would go on using it, and crash QGIS."""
    for algorithm in _algorithms:
        if not sip.isdeleted(algorithm):
            algorithm.setProvider(None)
    close_all()


def close_all() -> None:
    """Close the dialogs of our algorithms, those of an earlier version of the plugin too."""
    if not isinstance(QApplication.instance(), QApplication):
        return
    for widget in QApplication.allWidgets():
        # Not by its class, which QGIS 4.2 renames.
        if hasattr(widget, "runAlgorithm") and hasattr(widget, "algorithm"):
            algorithm = widget.algorithm()
            if type(algorithm).__module__.startswith(f"{PACKAGE}."):
                algorithm.setProvider(None)
                _window_of(widget).close()


def _window_of(widget: Any) -> Any:
    """The dialog itself or, from QGIS 4.2 on, the window or dock that holds it."""
    window = widget
    while window is not None and not (
        isinstance(window, QDockWidget) or (isinstance(window, QDialog) and window.isWindow())
    ):
        window = window.parentWidget()
    return widget if window is None else window


def create(algorithm: QgsProcessingAlgorithm, parent: Any) -> Any:
    try:
        from processing.gui.algorithm_widget import AlgorithmWidget as Dialog

        parent = utils.iface.mainWindow()  # it takes no other
    except ImportError:  # before QGIS 4.2
        from processing.gui.AlgorithmDialog import AlgorithmDialog as Dialog
    dialog = Dialog(algorithm, parent=parent)
    wrappers = getattr(dialog.mainWidget(), "wrappers", {})
    if callable(wrappers):  # from QGIS 4.4 on
        wrappers = {each.parameterDefinition().name(): each for each in wrappers()}
    blanks = dict.fromkeys(
        ("BANDWIDTH", "PATH_BANDWIDTH", "CELL_SIZE", "MAX_OFFSET"), tr("Automatic")
    )
    blanks.update(MIN_LENGTH=tr("None"), OUTLET_AT=tr("None"), THREADS=tr("All"))
    for name in wrappers.keys() & {*blanks, *_RANGES}:
        widget = wrappers[name].wrappedWidget()
        spin = widget.findChild(QAbstractSpinBox) or widget
        if name in blanks:  # the least value stands for none; QGIS's own is -1, a click below 0
            spin.setMinimum(0)
            spin.setSpecialValueText(blanks[name])
            spin.clear()
        else:
            spin.setSingleStep(_RANGES[name][0])
            spin.setRange(*_RANGES[name][1:])
    if "INPUT" in wrappers:
        _prefer_the_input(wrappers["INPUT"])
    return dialog


def _prefer_the_input(wrapper: Any) -> None:
    """QGIS offers the active layer, which after a run is a result. Offer what it came from."""
    project, active = QgsProject.instance(), utils.iface.activeLayer()
    source = None if active is None else project.mapLayer(active.customProperty(MADE_FROM, ""))
    if source is not None:
        context = QgsProcessingContext()
        context.setProject(project)
        wrapper.setParameterValue(source.id(), context)
