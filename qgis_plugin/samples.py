"""The synthetic sample layers that the zip carries."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDatumTransform,
    QgsMarkerSymbol,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from .resources import FOLDER, tr

_FILES = ("roads.gpkg", "river.geojson", "faults.csv", "pentagon.fgb")
_CSV_OPTIONS = "?type=csv&xField=longitude&yField=latitude&crs=EPSG:4326"
_DOTS = {"color": "50,50,50,170", "outline_style": "no", "size": "0.7"}
# The samples lie on two continents. Web Mercator shows each north up and in its true shape.
_MAP_CRS = "EPSG:3857"


def load(iface: Any) -> None:
    """Add the samples to the project in a group of their own, and show the first."""
    project, layers = QgsProject.instance(), [_open(name) for name in _FILES]
    was_empty = not project.mapLayers()
    group = project.layerTreeRoot().insertGroup(0, tr("Synthetic samples"))
    for layer in layers:
        project.addMapLayer(layer, False)
        group.addLayer(layer)
        if was_empty and layer is layers[0]:
            # QGIS would later give the map the first layer's CRS, and zoom out to all layers.
            iface.layerTreeCanvasBridge().setCanvasLayers()
            _set_map_crs(project, layers)
    iface.setActiveLayer(layers[0])
    iface.zoomToActiveLayer()


def _open(name: str) -> QgsVectorLayer:
    path = FOLDER / "samples" / name
    if path.suffix == ".csv":
        address = bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode("ascii")
        layer = QgsVectorLayer(address + _CSV_OPTIONS, path.stem, "delimitedtext")
    else:
        layer = QgsVectorLayer(str(path), path.stem, "ogr")
    layer.setReadOnly(True)  # an upgrade of the plugin would throw edits away
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(_DOTS))
    return layer


def _set_map_crs(project: QgsProject, layers: list[QgsVectorLayer]) -> None:
    """With the preferred datum transformations, or QGIS would stop to ask for them."""
    target, context = QgsCoordinateReferenceSystem(_MAP_CRS), project.transformContext()
    for layer in layers:
        ways = [way for way in QgsDatumTransform.operations(layer.crs(), target) if way.isAvailable]
        if ways:
            context.addCoordinateOperation(layer.crs(), target, ways[0].proj)
    project.setTransformContext(context)
    project.setCrs(target)
