"""Runs in QGIS's Python: loads the installed plugin, then calls these functions for the tests.

Each request and each answer is one line of JSON.
"""

import gc
import json
import os
import resource
import signal
import sys
import traceback
import warnings

from qgis import utils
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsExpressionContext,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsNullSymbolRenderer,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProject,
    QgsRasterLayer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QEventLoop, QTranslator, QVariant

PLUGIN = "geofilament_qgis"


class Log(QgsProcessingFeedback):
    """Records what the user would see. `interrupt` is (per cent, "cancel" or "kill")."""

    def __init__(self, interrupt=None):
        super().__init__()
        self.lines, self.warnings, self.bar, self.interrupt = [], [], [], interrupt
        self.progressChanged.connect(self.moved)

    def moved(self, percent):
        self.bar.append(percent)
        if self.interrupt and percent >= self.interrupt[0]:
            if self.interrupt[1] == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            self.cancel()

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.lines.append(text)


def project():
    return QgsProject.instance()


def new_context():
    context = QgsProcessingContext()
    context.setProject(project())
    return context


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"geofilament:{name}")


def reset():
    project().clear()


def add_layer(uri, provider="ogr", subset="", select="", virtual="", move=None):
    """`virtual` is the expression of a field v. `move` shifts every point, as an unsaved edit."""
    layer = QgsVectorLayer(uri, "<b>points</b>", provider)
    assert layer.isValid(), uri
    if subset:
        assert layer.setSubsetString(subset)
    if select:
        layer.selectByExpression(select)
    if virtual:
        layer.addExpressionField(virtual, QgsField("v", QVariant.Double))
    if move:
        layer.startEditing()
        for key in layer.allFeatureIds():
            layer.translateFeature(key, *move)
    return project().addMapLayer(layer).id()


def add_memory_layer(definition, rows, crs=None, unsaved=False):
    """Each row is WKT or None, then the attributes."""
    layer = QgsVectorLayer(definition, "<b>points</b>", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    features = []
    for wkt, *values in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(values)
        if wkt:
            features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
    if unsaved:
        layer.startEditing()
    assert (layer if unsaved else layer.dataProvider()).addFeatures(features)
    return project().addMapLayer(layer).id()


def run(name, values, selected=False, limit=-1, load=(), interrupt=None, disk=None):
    """processing.run. `load` names the outputs to open; `disk` caps each file's size in bytes."""
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    if selected or limit >= 0:
        values["INPUT"] = QgsProcessingFeatureSourceDefinition(values["INPUT"], selected, limit)
    for output in load:
        values[output] = QgsProcessingOutputLayerDefinition(values[output], project())
    log, context, results, error = Log(interrupt), new_context(), None, None
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (disk or limits[0], limits[1]))
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            finish = (lambda *_, **__: None) if load else None
            chosen = algorithm(name) if isinstance(name, str) else name
            results = processing.run(chosen, values, finish, log, context)
        ours = [str(each.message) for each in caught if PLUGIN in each.filename]
        assert not ours, ours
    except QgsProcessingException as failure:
        error = str(failure)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    bar = list(log.bar)
    if load:
        assert handleAlgorithmResults(chosen, context, log)
    for key, value in (results or {}).items():
        if isinstance(value, QgsVectorLayer):
            results[key] = look(value)
    return {
        "results": results,
        "error": error,
        "log": "\n".join(log.lines),
        "warnings": "\n".join(log.warnings),
        "bar": bar,
    }


def left_open(name, values, **options):
    """The run's error, and how many GDAL files it leaves to the garbage collector."""
    from osgeo import gdal

    def count():
        return sum(type(each) is gdal.Dataset for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = count()
        return run(name, values, **options)["error"], count() - before
    finally:
        gc.enable()


def read_in_bulk(uri, weight, count, rows):
    """The quick reader's answer, with `rows` to a query."""
    from unittest.mock import patch

    from geofilament_qgis import bulk, origin, progress

    found = origin.find_origin(algorithm("pathdensity"), uri, new_context())
    with patch.object(bulk, "_ROWS", rows):
        batch = bulk.read_table(found, weight, count, progress.Progress(Log()))
    return batch and [None if values is None else values.tolist() for values in batch]


def run_on_threads(jobs):
    """Start all the jobs at once as background tasks, as the dialog does."""
    loop, finished, alive = QEventLoop(), {}, []
    for index, (name, values) in enumerate(jobs):
        chosen, context, log = algorithm(name), new_context(), Log()
        task = QgsProcessingAlgRunnerTask(chosen, values, context, log)

        def done(ok, results, index=index, log=log):
            finished[index] = {"ok": ok, "results": results, "log": "\n".join(log.lines)}
            if len(finished) == len(jobs):
                loop.quit()

        task.executed.connect(done)
        alive.append((chosen, context, log, task))
    for *_, task in alive:
        QgsApplication.taskManager().addTask(task)
    loop.exec()
    return [finished[index] for index in range(len(jobs))]


def save_model(path):
    """Points to filaments, which are buffered; the other two algorithms reuse what was chosen."""
    model = QgsProcessingModelAlgorithm("chain", "tests")
    model.addModelParameter(
        QgsProcessingParameterFeatureSource("points"), QgsProcessingModelParameter("points")
    )
    points = Source.fromModelParameter("points")
    chosen = {key: Source.fromChildOutput("lines", key) for key in ("BANDWIDTH", "WORKING_CRS")}
    lines = Source.fromChildOutput("lines", "OUTPUT")
    for step, name, inputs in [
        ("lines", "geofilament:extractfilaments", {"INPUT": points}),
        ("density", "geofilament:pathdensity", {"INPUT": points, **chosen}),
        ("paths", "geofilament:ascentpaths", {"INPUT": points, **chosen}),
        ("buffer", "native:buffer", {"INPUT": lines, "DISTANCE": Source.fromStaticValue(1e-4)}),
    ]:
        child = QgsProcessingModelChildAlgorithm(name)
        child.setChildId(step)
        for key, source in inputs.items():
            child.addParameterSources(key, [source])
        output = QgsProcessingModelOutput(step)
        output.setChildId(step)
        output.setChildOutputName("OUTPUT")
        child.setModelOutputs({step: output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.toFile(path)
    return [output.name() for output in model.destinationParameterDefinitions()]


def run_model(path, values, **options):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(path)
    return run(model, values, **options)


def look(layer):
    """What a layer holds and how it is drawn."""
    seen = {"name": layer.name(), "valid": layer.isValid(), "renderer": layer.renderer().type()}
    seen["crs"] = layer.crs().toWkt() if layer.crs().isValid() else None
    if isinstance(layer, QgsRasterLayer):
        seen["columns"] = layer.width()
        seen["smooth"] = layer.dataProvider().isProviderResamplingEnabled()
        if seen["renderer"] == "singlebandpseudocolor":
            shader = layer.renderer().shader()
            stops = shader.rasterShaderFunction().colorRampItemList()
            seen["ramp"] = [(stop.value, stop.color.alpha()) for stop in stops]
            seen["alpha_at_0"] = shader.shade(0.0)[4]
        return seen
    features = list(layer.getFeatures())
    seen["wkt"] = [feature.geometry().asWkt() for feature in features]
    if seen["renderer"] == "singleSymbol" and "evidence" in layer.fields().names():
        symbol = layer.renderer().symbol()
        top = symbol.symbolLayer(symbol.symbolLayerCount() - 1)
        width = top.dataDefinedProperties().property(QgsSymbolLayer.Property.PropertyStrokeWidth)
        context, seen["widths"] = QgsExpressionContext(), []
        for feature in sorted(features, key=lambda feature: feature["evidence"]):
            context.setFields(layer.fields())
            context.setFeature(feature)
            seen["widths"].append(width.valueAsDouble(context, -1)[0])
    return seen


def look_at_file(uri):
    """Open a file as a drag and drop would."""
    return look(QgsRasterLayer(uri) if uri.endswith(".tif") else QgsVectorLayer(uri))


def save_default_style(uri):
    layer = QgsVectorLayer(uri)
    layer.setRenderer(QgsNullSymbolRenderer())
    layer.saveStyleToDatabase("mine", "", True, "")


def look_at_project():
    """The layers from the top of the map down."""
    return [look(node.layer()) for node in project().layerTreeRoot().findLayers()]


def dialog(name):
    chosen = algorithm(name)
    return {
        "texts": [chosen.displayName(), chosen.shortDescription(), chosen.shortHelpString()],
        "tags": chosen.tags(),
        "has_icon": not chosen.icon().pixmap(24).isNull(),
        "can_execute": chosen.canExecute(),
        "outputs": [output.name() for output in chosen.outputDefinitions()],
        "parameters": {
            parameter.name(): {
                **parameter.toVariantMap(),
                "label": parameter.description(),
                "help": parameter.help(),
                "advanced": bool(parameter.flags() & parameter.Flag.FlagAdvanced),
                "optional": bool(parameter.flags() & parameter.Flag.FlagOptional),
            }
            for parameter in chosen.parameterDefinitions()
        },
    }


def translated_dialog(name):
    class Marker(QTranslator):
        def translate(self, context, text, *_):
            return f"»{text}" if context == "@default" else None

    marker = Marker()
    QgsApplication.installTranslator(marker)
    try:
        return dialog(name)
    finally:
        QgsApplication.removeTranslator(marker)


def geodesy(method, *arguments):
    import dataclasses

    import numpy as np
    from geofilament_qgis.core.errors import InputError
    from geofilament_qgis.geodesy import QgisGeodesy

    own = QgisGeodesy(project().transformContext())
    try:
        if method == "describe":
            return dataclasses.asdict(own.describe(*arguments))
        return own.transform(np.array(arguments[0], dtype=float), *arguments[1:]).tolist()
    except InputError as error:
        return str(error)


def use_numba(on):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("GEOFILAMENT_USE_NUMBA", on)


def reload_plugin():
    """The ids of our algorithms after unloading, and after loading again."""

    def ids():
        found = QgsApplication.processingRegistry().algorithms()
        return sorted(each.id() for each in found if each.id().startswith("geofilament:"))

    assert utils.unloadPlugin(PLUGIN)
    unloaded = ids()
    start_plugin()
    return unloaded, ids()


def imports_tried():
    return sorted(ImportWatch.tried)


class ImportWatch:
    """Notes each package that is asked for, whether or not it is installed."""

    tried = set()  # noqa: RUF012

    @classmethod
    def find_spec(cls, name, path=None, target=None):
        cls.tried.add(name.partition(".")[0])


def start_plugin():
    assert utils.loadPlugin(PLUGIN)
    assert utils.startProcessingPlugin(PLUGIN)


def plain(value):
    return None if value == NULL else str(value)


def serve(functions, channel):
    """Answer requests on the file descriptor `channel`, until the tests close our input."""
    with open(0) as requests, open(int(channel), "w") as answers:
        for line in requests:
            function, arguments, options = json.loads(line)
            try:
                answer = None, functions[function](*arguments, **options)
            except Exception:
                answer = traceback.format_exc(), None
            print(json.dumps(answer, default=plain), file=answers, flush=True)


def main(channel, plugins, *hidden):
    sys.modules.update(dict.fromkeys(hidden))
    application = QgsApplication([], True)
    application.initQgis()
    sys.path += [os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"), plugins]
    from processing.core.Processing import Processing

    Processing.initialize()
    sys.meta_path.insert(0, ImportWatch)
    utils.plugin_paths = [plugins]
    utils.updateAvailablePlugins()
    start_plugin()
    serve(globals(), channel)


if __name__ == "__main__":
    main(*sys.argv[1:])
