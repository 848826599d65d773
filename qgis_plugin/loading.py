"""Results arrive in the project named, styled, and with the lines above the raster."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtXml import QDomDocument

from .core.output.schema import Layer
from .core.output.style import layer_style, raster_style
from .core.structures.raster import Raster
from .destinations import Destination

# From the bottom of the map to the top, above the rasters.
_ORDER = ("level_set", "uncertainty", "paths", "filaments", "nodes")

# QGIS keeps only the C++ half of a post-processor. Without these, the Python half is collected.
_alive: list[_Finish] = []


def load_on_completion(
    outputs: list[tuple[Destination, Layer | Raster]],
    addresses: dict[str, str],
    context: QgsProcessingContext,
) -> None:
    """Register the outputs for which "Open output file after running algorithm" is ticked."""
    loaded: dict[str, int] = {}
    for destination, data in outputs:
        project, parameter = destination.definition.destinationProject, destination.parameter
        if project is None:
            continue
        hints = QgsProcessingUtils.LayerHint
        if isinstance(data, Raster):
            hint, rank, style = hints.Raster, 1, raster_style(data)
        else:
            hint, rank, style = hints.Vector, 2 + _ORDER.index(data.name), layer_style(data)
        name = destination.definition.destinationName or parameter.description()
        details = QgsProcessingContext.LayerDetails(name, project, parameter.name(), hint)
        address = addresses[parameter.name()]
        context.addLayerToLoadOnCompletion(address, details)
        finish = _Finish(style, project, rank, loaded)
        _alive.append(finish)
        context.layerToLoadOnCompletionDetails(address).setPostProcessor(finish)


def refresh(addresses: Iterable[str], context: QgsProcessingContext) -> None:
    """Reload the open layers of the files that were written.

    While a GeoPackage is open, QGIS 3.22 does not otherwise see a new layer in it.
    """
    files = {Path(address.partition("|")[0]) for address in addresses}
    for store in filter(None, (context.project(), context.temporaryLayerStore())):
        for layer in store.mapLayers().values():
            # Inside a model this is a worker thread, which must leave the project's layers alone.
            ours = layer.thread() == QThread.currentThread()
            if ours and Path(layer.source().partition("|")[0]) in files:
                layer.reload()
                layer.triggerRepaint()


class _Finish(QgsProcessingLayerPostProcessorInterface):
    """Runs on the main thread once a result is in the project."""

    def __init__(self, style: str, project: QgsProject, rank: int, loaded: dict[str, int]) -> None:
        super().__init__()
        self.style, self.project, self.rank = style, project, rank
        self.loaded = loaded  # rank by layer id, shared by the results of one run

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if layer.providerType() in ("gdal", "ogr"):
            # Processing reuses a layer that shows an earlier file of the same name.
            layer.setDataSource(layer.source(), layer.name(), layer.providerType())
        document = QDomDocument()
        document.setContent(self.style)
        layer.importNamedStyle(document)
        layer.emitStyleChanged()
        layer.triggerRepaint()
        self._stack(layer)
        _alive.remove(self)

    def _stack(self, layer: QgsMapLayer) -> None:
        """Sort the results of this run that have arrived so far."""
        node = self.project.layerTreeRoot().findLayer(layer)
        if node is None:
            return
        self.loaded[layer.id()] = self.rank
        group = node.parent()
        places = [
            index
            for index, child in enumerate(group.children())
            if hasattr(child, "layerId") and child.layerId() in self.loaded
        ]
        nodes = [group.children()[index] for index in places]
        ordered = sorted(nodes, key=lambda child: -self.loaded[child.layerId()])
        if ordered != nodes:
            # Copies go in first: a layer with no node left is dropped from the project.
            group.insertChildNodes(places[0], [child.clone() for child in ordered])
            for child in nodes:
                group.removeChildNode(child)
