"""The synthetic sample layers that the zip carries."""

from __future__ import annotations

from qgis.core import QgsMarkerSymbol, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from .resources import FOLDER, tr

_CSV_OPTIONS = "?type=csv&xField=longitude&yField=latitude&crs=EPSG:4326"
_DOTS = {"color": "50,50,50,170", "outline_style": "no", "size": "0.7"}


def load(project: QgsProject) -> list[QgsVectorLayer]:
    """Add the samples to the project in a group of their own, roads first."""
    group = project.layerTreeRoot().insertGroup(0, tr("Synthetic samples"))
    paths = sorted((FOLDER / "samples").iterdir(), reverse=True)
    layers = []
    for path in paths:
        if path.suffix == ".csv":
            address = bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode("ascii")
            layer = QgsVectorLayer(address + _CSV_OPTIONS, path.stem, "delimitedtext")
        elif path.suffix in (".gpkg", ".geojson", ".fgb"):
            layer = QgsVectorLayer(str(path), path.stem, "ogr")
        else:  # such as the journal of a GeoPackage that is open
            continue
        layer.setReadOnly(True)  # an upgrade of the plugin would throw edits away
        layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(_DOTS))
        project.addMapLayer(layer, False)
        group.addLayer(layer)
        layers.append(layer)
    return layers
