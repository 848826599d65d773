"""The plugin's own files, and the translation of its texts."""

from __future__ import annotations

import configparser
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator, QUrl
from qgis.PyQt.QtGui import QIcon

PACKAGE = __package__
FOLDER = Path(__file__).parent
ICON = str(FOLDER / "icon.svg")


def icon() -> QIcon:
    return QIcon(ICON)


def manual(page: str) -> QUrl:
    """A page of docs/, as `build_zip.py` puts it into the plugin."""
    return QUrl.fromLocalFile(str(FOLDER / "manual" / "docs" / f"{page}.html"))


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def tr(text: str) -> str:
    """Translate. pylupdate files a call outside a class under the context "@default"."""
    return QCoreApplication.translate("@default", text)


def translator() -> QTranslator | None:
    """i18n/geofilament_<language>.qm for QGIS's language, if there is one."""
    found = QTranslator()
    language = QLocale(QgsApplication.locale())
    return found if found.load(language, "geofilament", "_", str(FOLDER / "i18n")) else None
