"""The synthetic sample layers that the zip carries."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDatumTransform,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from ..resources import FOLDER, tr

_FILES = (
    "tracks.csv",
    "fish.csv",
    "river.geojson",
    "quakes.csv",
    "roads.gpkg",
    "faults.csv",
    "pentagon.fgb",
    "old_map.gpkg",
)
# On each sample in a project: the name of its file.
_SAMPLE = "geofilament/sample"
_DOTS = {"color": "50,50,50,170", "outline_style": "no", "size": "0.7"}
_LINES = {"color": "150,110,70,255", "width": "0.3"}
# The samples lie on two continents. Web Mercator shows each north up and in its true shape.
_MAP_CRS = "EPSG:3857"


def load(iface: Any) -> None:
    """Add the samples that the project lacks, in a group of their own, and show the first."""
    project, title = QgsProject.instance(), tr("Synthetic samples")
    root, was_empty = project.layerTreeRoot(), not project.mapLayers()
    present = {layer.customProperty(_SAMPLE, ""): layer for layer in project.mapLayers().values()}
    layers = [present[name] if name in present else _open(name) for name in _FILES]
    for layer in (layer for name, layer in zip(_FILES, layers) if name not in present):
        group = root.findGroup(title)
        group = root.insertGroup(0, title) if group is None else group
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
        with path.open(encoding="utf-8") as file:
            x, y, *_ = file.readline().strip().split(",")
        address += f"?type=csv&xField={x}&yField={y}&crs=EPSG:4326"
        layer = QgsVectorLayer(address, path.stem, "delimitedtext")
    else:
        layer = QgsVectorLayer(str(path), path.stem, "ogr")
    layer.setCustomProperty(_SAMPLE, name)
    layer.setReadOnly(True)  # an upgrade of the plugin would throw edits away
    look = (
        QgsLineSymbol.createSimple(_LINES) if "map" in name else QgsMarkerSymbol.createSimple(_DOTS)
    )
    layer.renderer().setSymbol(look)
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
