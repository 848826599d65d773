"""The Processing provider. Neither it nor the algorithms' dialogs import scipy."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import environment, resources
from .algorithms.ascent_paths import AscentPaths
from .algorithms.extract_filaments import ExtractFilaments
from .algorithms.kinds import FaultsFromEarthquakes, RiversFromRecords, RoadsFromGps
from .algorithms.measure import MeasureOnLines
from .algorithms.path_density import PathDensity
from .gui import dialogs
from .resources import tr
from .writing import destinations


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geofilament"

    def name(self) -> str:
        return "geofilament"

    def icon(self) -> QIcon:
        return resources.icon()

    def svgIconPath(self) -> str:
        return resources.ICON

    def versionInfo(self) -> str:
        return resources.version()

    def load(self) -> bool:
        dialogs.close_all()  # version 0.1 leaves its own open when it is upgraded
        label = tr("Use numba (faster; must be installed, and has crashed some QGIS builds)")
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), environment.USE_NUMBA, label, False))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        dialogs.release()
        ProcessingConfig.removeSetting(environment.USE_NUMBA)

    def loadAlgorithms(self) -> None:
        kinds = RoadsFromGps, RiversFromRecords, FaultsFromEarthquakes
        for algorithm in (*kinds, ExtractFilaments, MeasureOnLines, PathDensity, AscentPaths):
            self.addAlgorithm(algorithm())

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return list(destinations.VECTOR_SUFFIXES)

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(destinations.RASTER_SUFFIXES)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", suffix) for suffix in self.supportedOutputRasterLayerExtensions()]
