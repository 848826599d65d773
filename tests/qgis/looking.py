"""Runs in QGIS's Python: what layers hold, and how they are drawn."""

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument


def look(layer):
    renderer = layer.renderer()
    seen = {"name": layer.name(), "valid": layer.isValid(), "renderer": renderer.type()}
    seen["crs"] = layer.crs().toWkt() if layer.crs().isValid() else None
    seen["abstract"] = layer.metadata().abstract()
    if isinstance(layer, QgsRasterLayer):
        seen["columns"] = layer.width()
        seen["smooth"] = layer.dataProvider().isProviderResamplingEnabled()
        seen["legend"] = [label for label, _ in renderer.legendSymbologyItems()]
        if seen["renderer"] == "singlebandpseudocolor":
            stops = renderer.shader().rasterShaderFunction().colorRampItemList()
            seen["ramp"] = [(stop.value, stop.color.alpha()) for stop in stops]
            seen["alpha_at_0"] = renderer.shader().shade(0.0)[4]
        return seen
    features, names = list(layer.getFeatures()), layer.fields().names()
    seen["type"] = QgsWkbTypes.displayString(layer.wkbType())
    seen["wkt"] = [feature.geometry().asWkt() for feature in features]
    seen["rows"] = [dict(zip(names, feature.attributes())) for feature in features]
    seen["shown"] = [
        {name: _shown(layer, name, row[name]) for name in names} for row in seen["rows"][:1]
    ]
    seen["aliases"] = layer.attributeAliases()
    seen["legend"] = [item.label() for item in renderer.legendSymbolItems()]
    if "evidence" in names and seen["renderer"] == "RuleRenderer":
        seen["widths"] = _widths(layer, sorted(features, key=lambda feature: feature["evidence"]))
    return seen


def _shown(layer, name, value):
    """As the attribute table has it."""
    index = layer.fields().indexOf(name)
    setup = layer.editorWidgetSetup(index)
    formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
    return formatter.representValue(layer, index, setup.config(), None, value)


def _widths(layer, features):
    """Of the line within its casing, by the first rule that draws each feature."""
    context, found = QgsExpressionContext(), []
    context.setFields(layer.fields())
    for feature in features:
        context.setFeature(feature)
        rules = layer.renderer().rootRule().children()
        symbol = next(
            r for r in rules if QgsExpression(r.filterExpression()).evaluate(context)
        ).symbol()
        top = symbol.symbolLayer(symbol.symbolLayerCount() - 1)
        found.append((top.subSymbol().symbolLayer(0) if top.subSymbol() else top).width())
    return found


def look_at_file(uri):
    """Open a file as a drag and drop would."""
    return look(QgsRasterLayer(uri) if uri.endswith(".tif") else QgsVectorLayer(uri))


def look_at_project():
    """The layers from the top of the map down."""
    return [look(node.layer()) for node in QgsProject.instance().layerTreeRoot().findLayers()]


def draw(name, box, size=(200, 200), rotation=0):
    """The layers of that name on a map in the project's CRS: which pixels get any paint."""
    project, settings = QgsProject.instance(), QgsMapSettings()
    settings.setLayers(project.mapLayersByName(name))
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(*size))
    settings.setOutputDpi(254)  # ten pixels to the millimetre
    settings.setExtent(QgsRectangle(*box))
    settings.setRotation(rotation)
    settings.setFlag(QgsMapSettings.Flag.DrawLabeling, False)
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = np.frombuffer(image.constBits().asstring(4 * size[0] * size[1]), np.uint8)
    painted = pixels.reshape(size[1], size[0], 4)[..., 3] > 0
    return {"share": float(painted.mean()), "painted": painted.astype(int).tolist()}


def apply_style(layer, qml):
    layer, document = QgsProject.instance().mapLayer(layer), QDomDocument()
    document.setContent(qml)
    assert layer.importNamedStyle(document)[0]


def symbol_in_3d(name):
    """The settings that QGIS has read, as it would save them."""
    (layer,), document = QgsProject.instance().mapLayersByName(name), QDomDocument()
    layer.exportNamedStyle(document)
    data = document.elementsByTagName("renderer-3d").at(0).toElement().elementsByTagName("data")
    attributes = data.at(0).attributes()
    return {
        attributes.item(i).nodeName(): attributes.item(i).nodeValue()
        for i in range(attributes.count())
    }
