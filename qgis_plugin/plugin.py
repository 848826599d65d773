"""What QGIS loads: registers the provider and, on the desktop, the menu and the toolbar button."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu, QToolButton

from . import resources
from .gui import samples
from .provider import Provider
from .resources import tr


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: QMenu | None = None
        self.button: Any = None
        self.translator = resources.translator()
        if self.translator is not None:
            QCoreApplication.installTranslator(self.translator)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.menu = self.iface.pluginMenu().addMenu(resources.icon(), "geofilament")
        for name, label in [
            ("roads", tr("Roads from GPS…")),
            ("rivers", tr("Rivers from Records…")),
            ("faults", tr("Faults from Earthquakes…")),
            ("extractfilaments", tr("Extract Filaments…")),
            ("measure", tr("Measure on Lines…")),
        ]:
            action = self.menu.addAction(resources.icon(), label)
            action.triggered.connect(lambda _=False, name=name: self.open_dialog(name))
        self.menu.addSeparator()
        load = self.menu.addAction(tr("Load Sample Layers"))
        load.triggered.connect(lambda: samples.load(self.iface))
        manual = self.menu.addAction(tr("Help"))
        manual.triggered.connect(lambda: QDesktopServices.openUrl(resources.manual("qgis")))

        button = QToolButton()
        button.setIcon(resources.icon())
        button.setToolTip(tr("geofilament: find roads, rivers and faults in points"))
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.button = self.iface.addToolBarWidget(button)

    def unload(self) -> None:
        if self.menu is not None:
            self.iface.removeToolBarIcon(self.button)
            self.button.deleteLater()
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        if self.translator is not None:
            QCoreApplication.removeTranslator(self.translator)
        self.menu = self.button = self.provider = self.translator = None

    def open_dialog(self, name: str) -> None:
        from qgis import utils

        if "processing" not in utils.active_plugins:
            advice = tr("Switch on Processing under Plugins > Manage and Install Plugins.")
            self.iface.messageBar().pushWarning("geofilament", advice)
            return
        import processing

        # Not execAlgorithmDialog: its event loop fails if a later dialog outlasts this one.
        dialog = processing.createAlgorithmDialog(f"geofilament:{name}")
        getattr(dialog, "showWidget", dialog.show)()  # from QGIS 4.2 on, it may be in a dock
