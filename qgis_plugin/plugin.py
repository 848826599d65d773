"""What QGIS loads: registers the provider and, on the desktop, the menu."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtWidgets import QMenu

from . import resources, samples
from .provider import Provider
from .resources import tr


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: QMenu | None = None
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
        extract = self.menu.addAction(resources.icon(), tr("Extract Filaments…"))
        extract.triggered.connect(lambda: self.open_dialog())
        load = self.menu.addAction(tr("Load Sample Layers"))
        load.triggered.connect(lambda: samples.load(self.iface))

    def unload(self) -> None:
        if self.menu is not None:
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        if self.translator is not None:
            QCoreApplication.removeTranslator(self.translator)
        self.menu = self.provider = self.translator = None

    def open_dialog(self) -> None:
        from qgis import utils

        if "processing" not in utils.active_plugins:
            advice = tr("Switch on Processing under Plugins > Manage and Install Plugins.")
            self.iface.messageBar().pushWarning("geofilament", advice)
            return
        import processing

        processing.execAlgorithmDialog("geofilament:extractfilaments")
