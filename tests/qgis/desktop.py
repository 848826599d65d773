"""Runs in the QGIS desktop: does with its menus and dialogs what a user would."""

import inside
from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QMenu, QProgressBar, QTextEdit


def wait(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def click_menu(entry):
    """The titles of the dialogs that this opens. Each is closed again."""
    menus = utils.iface.pluginMenu().findChildren(QMenu)
    (menu,) = (menu for menu in menus if menu.title() == "geofilament")
    (action,) = (action for action in menu.actions() if action.text() == entry)
    titles, timer = [], QTimer()

    def close():
        for window in QgsApplication.topLevelWidgets():
            if isinstance(window, QDialog) and window.isVisible():
                titles.append(window.windowTitle().title())
                window.reject()

    timer.timeout.connect(close)
    timer.start(100)
    action.trigger()
    wait(500)
    timer.stop()
    return titles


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

    dialog = processing.createAlgorithmDialog(f"geofilament:{name}", values or {})
    dialog.show()
    return dialog


def run_dialog(name, layer, values=None):
    """Click on a layer, open the algorithm's dialog and press Run."""
    activate(layer)
    dialog = open_dialog(name, values)
    log = press_run(dialog)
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


def main(channel):
    utils.updateAvailablePlugins()
    if not utils.isPluginLoaded(inside.PLUGIN):
        assert utils.loadPlugin(inside.PLUGIN)
        assert utils.startPlugin(inside.PLUGIN)
    QTimer.singleShot(0, lambda: inside.serve(vars(inside) | globals(), channel))
