"""Runs in the QGIS desktop: does with its menus and dialogs what a user would."""

import gc
import sys
from types import SimpleNamespace
from unittest.mock import patch

import inside
import looking
from qgis import utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsVectorFileWriter
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QEventLoop, QObject, Qt, QThreadPool, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QPainter, QPixmap
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QDialog,
    QDialogButtonBox,
    QDockWidget,
    QMainWindow,
    QProgressBar,
    QSplitter,
    QTextEdit,
    QToolBar,
    QToolButton,
)


def wait(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def _menu_entry(text):
    entries = utils.iface.pluginMenu().actions()
    (menu,) = (entry.menu() for entry in entries if entry.text() == "geofilament")
    (action,) = (action for action in menu.actions() if action.text() == text)
    return action


def _open_dialogs():
    windows = QgsApplication.topLevelWidgets()
    return [window for window in windows if isinstance(window, QDialog) and window.isVisible()]


def click_menu(entry):
    """The titles of the dialogs that this opens. Each is closed again."""
    action, titles, timer = _menu_entry(entry), [], QTimer()

    def close():
        for window in _open_dialogs():
            titles.append(window.windowTitle().title())
            window.reject()

    timer.timeout.connect(close)
    timer.start(100)
    action.trigger()
    wait(500)
    timer.stop()
    return titles


def close_in_the_order_opened(entry, second):
    """Open a menu entry, then another or an algorithm of the toolbox. Gives those left open."""
    opened, left = [], []

    def open_second():
        if ":" in second:
            open_dialog(second).exec()  # as the toolbox does
        else:
            _menu_entry(second).trigger()

    def note():
        opened.extend(dialog for dialog in _open_dialogs() if dialog not in opened)

    def close():
        opened.pop(0).close()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        left.append([dialog.windowTitle().title() for dialog in _open_dialogs()])

    steps, loop = [_menu_entry(entry).trigger, note, open_second, note, close, close], QEventLoop()

    def go_on():
        # A step may stay in an event loop of its own, so the next is started from a timer.
        step = steps.pop(0)
        QTimer.singleShot(100, go_on if steps else loop.quit)
        step()

    QTimer.singleShot(0, go_on)
    loop.exec()
    return left


def edit_in_form(layer, field, value):
    """Type one value into the first feature's form, and save. Gives its row before and after."""
    layer = activate(layer)
    layer.startEditing()
    before = next(layer.getFeatures())
    dialog = utils.iface.getFeatureForm(layer, before)
    dialog.show()
    dialog.attributeForm().changeAttribute(field, value)
    dialog.accept()
    assert layer.commitChanges()
    rows = before, layer.getFeature(before.id())
    return [dict(zip(layer.fields().names(), row.attributes())) for row in rows]


def as_in_qgis_4(entry, wrappers_by_method):
    """Open a menu entry with a stand-in for the dialog of QGIS 4.2 and later, then reload.

    That dialog is a widget inside a window or a dock, and has another module and name.
    """
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    window = QDialog()

    class AlgorithmWidget(AlgorithmDialog):
        def __init__(self, alg, in_place=False, parent=None):
            assert isinstance(parent, QMainWindow)
            super().__init__(alg, in_place, parent)
            self.setParent(window, Qt.WindowType.Widget)
            self.by_name = self.mainWidget().wrappers

        def mainWidget(self):
            if wrappers_by_method and hasattr(self, "by_name"):
                return SimpleNamespace(wrappers=self.by_name.values, setParameters=len)
            return super().mainWidget()

        def showWidget(self):
            window.show()
            self.show()

    modules = {
        "processing.gui.AlgorithmDialog": None,
        "processing.gui.algorithm_widget": SimpleNamespace(AlgorithmWidget=AlgorithmWidget),
    }
    with patch.dict(sys.modules, modules):
        _menu_entry(entry).trigger()
    box = window.findChild(AlgorithmWidget).by_name["BANDWIDTH"].wrappedWidget()
    seen = {"shown": window.isVisible(), "bandwidth": box.findChild(QAbstractSpinBox).text()}
    utils.reloadPlugin(inside.PLUGIN)
    wait(200)
    return seen | {"shown after a reload": window.isVisible()}


def share_of_the_map(name):
    canvas, layer = utils.iface.mapCanvas(), activate(name)
    box = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    return box.intersect(canvas.extent()).area() / canvas.extent().area()


def activate(name):
    (layer,) = inside.project().mapLayersByName(name)
    utils.iface.setActiveLayer(layer)
    return layer


def press_run(dialog):
    """The log, once the Run button is back."""
    button = dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok)
    button.click()
    while QgsApplication.taskManager().countActiveTasks() or dialog.cancelButton().isEnabled():
        wait(50)
    wait(50)
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def open_dialog(name, values=None):
    import processing

    dialog = processing.createAlgorithmDialog(
        name if ":" in name else f"geofilament:{name}", values or {}
    )
    dialog.show()
    return dialog


def run_dialog(name, layer, values=None):
    """Click on a layer, open the algorithm's dialog and press Run."""
    activate(layer)
    dialog = open_dialog(name, values)
    log = press_run(dialog)
    dialog.close()
    return log


def photograph_run(name, layer, values, path):
    """Run, then save a picture of the window with the dialog beside the map. Gives the log."""
    window, canvas = utils.iface.mainWindow(), utils.iface.mapCanvas()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    shown = ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar")
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in shown)
    window.setGeometry(0, 0, 1000, 720)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [270], Qt.Orientation.Horizontal)
    activate(layer)
    wait(500)
    utils.iface.zoomToActiveLayer()
    dialog = open_dialog(name, values)
    dialog.setGeometry(window.width(), 0, 700, window.height())
    dialog.findChild(QSplitter, "splitter").setSizes([420, 260])
    log = press_run(dialog)
    dialog.showParameters()
    for dock in window.findChildren(QDockWidget):  # the Results Viewer has opened
        dock.setVisible(dock.objectName() == "Layers")
    utils.iface.messageBar().clearWidgets()
    wait(1000)
    canvas.waitWhileRendering()
    picture = QPixmap(window.width() + dialog.width(), window.height())
    with QPainter(picture) as painter:
        painter.drawPixmap(0, 0, window.grab())
        painter.drawPixmap(window.width(), 0, dialog.grab())
    assert picture.save(path)
    dialog.close()
    return log


def run_batch(name, rows):
    """Fill the batch dialog's table and press Run. Gives the log and the bar's positions."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(inside.algorithm(name), utils.iface.mainWindow())
    panel, context, bar = dialog.mainWidget(), inside.new_context(), []
    panel.addRow(len(rows) - 1)
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, values in enumerate(rows):
        for key, value in values.items():
            column = panel.parameter_to_column[key]
            if dialog.algorithm().parameterDefinition(key).isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, context)
    dialog.findChild(QProgressBar, "progressBar").valueChanged.connect(bar.append)
    dialog.show()
    log = press_run(dialog)
    dialog.close()
    return {"log": log, "bar": bar}


def spin_boxes(name):
    """For each: its text, then its parameter's value after a click down and after a click up."""
    dialog, found = open_dialog(name), {}
    for key, wrapper in dialog.mainWidget().wrappers.items():
        widget = wrapper.wrappedWidget()
        spin = (
            widget if isinstance(widget, QAbstractSpinBox) else widget.findChild(QAbstractSpinBox)
        )
        if spin is not None:
            found[key], start = [spin.text()], spin.value()
            for step in (-1, 1):
                spin.stepBy(step)
                found[key].append(wrapper.parameterValue())
                spin.setValue(start)
    dialog.close()
    return found


def offered_input(name):
    dialog = open_dialog(name)
    chosen = dialog.mainWidget().wrappers["INPUT"].parameterValue()
    dialog.close()
    return inside.project().mapLayer(chosen).name()


def toolbar_entries():
    buttons = utils.iface.pluginToolBar().findChildren(QToolButton)
    ours = [button for button in buttons if button.toolTip().startswith("geofilament")]
    return [[action.text() for action in each.menu().actions()] for each in ours]


def press_help(name):
    """The file that QGIS asks the system to open."""

    class Opener(QObject):
        @pyqtSlot(QUrl)
        def open(self, url):
            opened.append(url.toLocalFile())

    opened, opener, dialog = [], Opener(), open_dialog(name)
    QDesktopServices.setUrlHandler("file", opener, "open")
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    QDesktopServices.unsetUrlHandler("file")
    dialog.close()
    return opened


def prepare_imports_the_core(layer):
    """Whether the step that holds up the window does the slow import of the core and scipy."""
    activate(layer)
    values = {"INPUT": utils.iface.activeLayer(), "OUTPUT": "TEMPORARY_OUTPUT"}
    assert inside.algorithm("roads").prepare(values, inside.new_context(), inside.Log())
    return f"{inside.PLUGIN}.core.pipeline" in sys.modules


def let_worker_threads_end():
    """As they do by themselves half a minute after their tasks."""
    wait(100)
    for pool in _pools():
        pool.waitForDone()  # which also ends the idle threads
    wait(100)


def _pools():
    own = getattr(QgsApplication.taskManager(), "threadPool", None)  # since QGIS 3.34
    return [QThreadPool.globalInstance(), *([own()] if own else [])]


def crs_from_code(code):
    return QgsCoordinateReferenceSystem(code).toWkt()


def export(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    context = inside.project().transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(activate(layer), path, context, options)


def reload_with_dialogs_open(layer):
    """Gives whether each dialog is still shown, and whether a held algorithm lost its provider."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    activate(layer)
    dialogs = [open_dialog("roads"), BatchAlgorithmDialog(inside.algorithm("rivers"), None)]
    dialogs[1].show()
    held = inside.algorithm("pathdensity")
    utils.reloadPlugin(inside.PLUGIN)
    gc.collect()
    wait(200)
    shown = [not sip.isdeleted(dialog) and dialog.isVisible() for dialog in dialogs]
    return shown, held.provider() is None


def upgrade_with_a_dialog_open():
    """Whether it is still shown after a plugin that, like version 0.1, does not close it."""
    dialog = open_dialog("roads")
    sys.modules[f"{inside.PLUGIN}.gui.dialogs"].release = lambda: None
    utils.reloadPlugin(inside.PLUGIN)
    wait(200)
    return not sip.isdeleted(dialog) and dialog.isVisible()


def main(channel):
    utils.updateAvailablePlugins()
    if not utils.isPluginLoaded(inside.PLUGIN):
        assert utils.loadPlugin(inside.PLUGIN)
        assert utils.startPlugin(inside.PLUGIN)
    QTimer.singleShot(0, lambda: inside.serve(vars(looking) | vars(inside) | globals(), channel))
