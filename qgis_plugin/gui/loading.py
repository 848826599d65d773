"""Results arrive named and styled, with the lines above their points, the raster below."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import utils
from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtXml import QDomDocument

from ..core.output.styles.layers import raster_style
from ..core.structures.raster import Raster
from ..core.tables.fields import FIELDS
from ..reading.origin import Inputs
from ..spatial import geodesy, longitudes
from ..writing.delivery import Product
from ..writing.destinations import Destination
from ..writing.features import OutputLayer
from .dialogs import MADE_FROM

# From the bottom of the map to the top.
_ORDER = (
    "raster",
    "input",
    "level_set",
    "planes",
    "uncertainty",
    "paths",
    "trips",
    "steps",
    "snapped",
    "filaments",
    "nodes",
)
# Characters that a Shapefile keeps of a field's name.
_SHORT_NAME = 10

# QGIS keeps only the C++ half of a post-processor. Without these, the Python half is collected.
_alive: list[_Finish] = []


def load_on_completion(
    outputs: Sequence[tuple[Destination, Product]],
    addresses: dict[str, str],
    about: str,
    inputs: Inputs,
    west: float | None,
    context: QgsProcessingContext,
) -> None:
    """Register the outputs for which "Open output file after running algorithm" is ticked."""
    ranks: dict[str, int] = {}
    source, labels = inputs.points, [one.parameter.description() for one, _ in outputs]
    # The results of a repeated run share a number: Roads (gps, run 2).
    notes = ([source.name, f"run {number}" * (number > 1)] for number in itertools.count(1))
    endings = (f" ({', '.join(filter(None, note))})" * any(note) for note in notes)
    ending = next(
        one for one in endings if inputs.names.isdisjoint(label + one for label in labels)
    )
    for destination, data in outputs:
        project, parameter = destination.definition.destinationProject, destination.parameter
        if project is None or not isinstance(data, (Raster, OutputLayer)):
            continue
        if isinstance(data, Raster):
            hint = QgsProcessingUtils.LayerHint.Raster
            look = _Look(
                "raster", about, raster_style(data), [], longitudes.drawing_crs(data, west)
            )
        else:
            hint = QgsProcessingUtils.LayerHint.Vector
            look = _Look(data.name, about, data.style(), FIELDS.keys() & data.fields.names())
        name = destination.definition.destinationName or parameter.description() + ending
        details = QgsProcessingContext.LayerDetails(name, project, parameter.name(), hint)
        address = addresses[parameter.name()]
        context.addLayerToLoadOnCompletion(address, details)
        _alive.append(finish := _Finish(look, project, source.id, ranks))
        context.layerToLoadOnCompletionDetails(address).setPostProcessor(finish)


def refresh(addresses: Sequence[str], context: QgsProcessingContext) -> None:
    """Mend the temporary layers, and reload the open layers of the files that were written.

    While a GeoPackage is open, QGIS 3.22 does not otherwise see a new layer in it.
    """
    files = {Path(address.partition("|")[0]) for address in addresses}
    for store in filter(None, (context.project(), context.temporaryLayerStore())):
        for layer in store.mapLayers().values():
            # Inside a model this is a worker thread, which must leave the project's layers alone.
            if layer.thread() != QThread.currentThread():
                continue
            if layer.id() in addresses:
                _renew_crs(layer)
            elif Path(layer.source().partition("|")[0]) in files:
                layer.reload()
                layer.triggerRepaint()


def _renew_crs(layer: QgsMapLayer) -> None:
    """Build it again on this thread, before the one that made the layer ends and takes it along."""
    if layer.crs().isValid():
        text = geodesy.code(layer.crs()) or geodesy.to_wkt(layer.crs())
        geodesy.clear_caches()
        layer.setCrs(geodesy.to_qgis(None), False)  # or an equal CRS would be ignored
        layer.setCrs(geodesy.to_qgis(text))


@dataclass(frozen=True)
class _Look:
    name: str
    about: str
    style: str
    fields: Iterable[str]
    drawing_crs: Sequence[str] = field(default_factory=list)


class _Finish(QgsProcessingLayerPostProcessorInterface):
    """Runs on the main thread once a result is in the project."""

    def __init__(
        self, look: _Look, project: QgsProject, source: str, ranks: dict[str, int]
    ) -> None:
        super().__init__()
        self.look, self.project, self.source = look, project, source
        self.ranks = ranks  # by layer id, shared by the results of one run

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if layer.providerType() in ("gdal", "ogr"):
            # Processing reuses a layer that shows an earlier file of the same name.
            layer.setDataSource(layer.source(), layer.name(), layer.providerType())
        _renew_crs(layer)
        self._style(layer)
        metadata = layer.metadata()
        metadata.setAbstract(self.look.about)
        metadata.setHistory([self.look.about])
        layer.setMetadata(metadata)
        for each in (layer, *self._across_180(layer)):
            each.setCustomProperty(MADE_FROM, self.source)
            self.ranks[each.id()] = _ORDER.index(self.look.name)
        self._stack(layer)
        _alive.remove(self)

    def _style(self, layer: QgsMapLayer) -> None:
        style, document = self.look.style, QDomDocument()
        for name in self.look.fields:
            if layer.fields().indexOf(name) < 0 <= layer.fields().indexOf(name[:_SHORT_NAME]):
                style = style.replace(name, name[:_SHORT_NAME])
        document.setContent(style)
        layer.importNamedStyle(document)
        node = self.project.layerTreeRoot().findLayer(layer)
        if node is not None and self.look.name == "raster":
            _hide_band_name(layer, node)
        layer.emitStyleChanged()
        layer.triggerRepaint()

    def _across_180(self, layer: QgsMapLayer) -> list[QgsMapLayer]:
        """Put a raster over its points on a lon/lat map. Returns a copy for the other edge."""
        node = self.project.layerTreeRoot().findLayer(layer)
        if not (self.look.drawing_crs and self.project.crs().isGeographic()) or node is None:
            return []
        first, *others = map(geodesy.to_qgis, self.look.drawing_crs)
        layer.setCrs(first)
        copies = [layer.clone() for _ in others]
        for copy, crs in zip(copies, others):
            copy.setCrs(crs)
            node.parent().addLayer(self.project.addMapLayer(copy, False)).setExpanded(False)
        return copies

    def _stack(self, layer: QgsMapLayer) -> None:
        """Sort the run's results that have arrived so far, round their input if it is there."""
        root = self.project.layerTreeRoot()
        nodes = [node for node in root.findLayers() if node.layerId() in self.ranks]
        if root.findLayer(layer) is None:
            return
        nodes.sort(key=lambda node: -self.ranks[node.layerId()])
        points = root.findLayer(self.source)
        # A group for results is the user's own choice of place, and a hidden one would hide them.
        if (
            points is None
            or not points.parent().isVisible()
            or ProcessingConfig.getSetting("RESULTS_GROUP_NAME")
        ):
            points = None
        anchor = root.findLayer(layer) if points is None else points
        group, place = anchor.parent(), anchor.parent().children().index(anchor)
        above = sum(self.ranks[node.layerId()] > _ORDER.index("input") for node in nodes)
        active = utils.iface and utils.iface.activeLayer()
        top = place
        while top and self._is_result(group.children()[top - 1]):  # above those of earlier runs
            top -= 1
        # Copies go in first: a layer with no node left is dropped from the project.
        for index, node in enumerate(nodes):
            group.insertChildNode(index + (top if index < above else place + 1), node.clone())
        for node in nodes:
            node.parent().removeChildNode(node)
        if active is not None:  # or a neighbour would become the next run's input
            utils.iface.setActiveLayer(active)

    def _is_result(self, node: QgsLayerTreeNode) -> bool:
        layer = node.layer() if isinstance(node, QgsLayerTreeLayer) else None
        return layer is not None and layer.customProperty(MADE_FROM) == self.source


def _hide_band_name(layer: QgsMapLayer, node: object) -> None:
    """The legend's first entry is "Band 1 (Gray)", which no style can leave out."""
    colours = len(layer.renderer().legendSymbologyItems())
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, colours + 1)))
