"""Runs in QGIS's Python: loads the installed plugin, then calls these functions for the tests.

Each request and each answer is one line of JSON.
"""

import faulthandler
import gc
import json
import os
import resource
import signal
import sys
import traceback
import warnings

import looking
from looking import look
from qgis import utils
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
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
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import (
    QDate,
    QDateTime,
    QEventLoop,
    QModelIndex,
    Qt,
    QTranslator,
    QUrl,
    QVariant,
)

PLUGIN = "geofilament_qgis"
# Seconds after which a call shows where it is, in case the tests give up on it.
STUCK = 25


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
    full = name if ":" in name else f"geofilament:{name}"
    return QgsApplication.processingRegistry().createAlgorithmById(full)


def reset():
    project().clear()


def add_layer(
    uri, provider="ogr", name="<b>points</b>", subset="", select="", virtual="", move=None
):
    """`virtual` is the expression of a field v. `move` shifts every point, as an unsaved edit."""
    layer = QgsVectorLayer(uri, name, provider)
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


def read_in_bulk(uri, fields, count, rows):
    """The quick reader's answer, with `rows` to a query."""
    from unittest.mock import patch

    from geofilament_qgis import progress
    from geofilament_qgis.reading import bulk, origin

    found = origin.find_input(algorithm("pathdensity"), uri, new_context()).origin
    with patch.object(bulk, "_ROWS", rows):
        batch = bulk.read_table(found, fields, count, progress.ProgressBar(Log()))
    return batch and [values.tolist() for values in batch]


def read_points(layer, time_format=None, **named):
    """What the core is given."""
    from geofilament_qgis import progress
    from geofilament_qgis.reading import columns, origin
    from geofilament_qgis.reading import points as reading

    chosen, context = algorithm("extractfilaments"), new_context()
    source = chosen.parameterAsSource({"INPUT": layer}, "INPUT", context)
    found = origin.find_input(chosen, layer, context)
    fields = columns.Columns(source, named, time_format)
    points = reading.read_points(source, found, fields, None, True, progress.ProgressBar(Log()))
    (batch,) = (batch for part in points.parts for batch in part())
    facts = {key: getattr(points, key) for key in ("columns", "dated", "notes", "origin")}
    return facts | {
        key: column.tolist() for key, column in {"xy": batch.xy, **batch.values}.items()
    }


def run_script(path, **names):
    """As in the Python console. Gives the script's `results`."""
    import runpy

    import processing

    return runpy.run_path(path, {"processing": processing, **names})["results"]


def search_toolbox(word):
    from qgis.gui import QgsProcessingToolboxProxyModel

    model = QgsProcessingToolboxProxyModel()
    model.setFilterString(word)

    def below(parent):
        for row in range(model.rowCount(parent)):
            index = model.index(row, 0, parent)
            if found := model.toolboxModel().algorithmForIndex(model.mapToSource(index)):
                yield found.id()
            yield from below(index)

    return list(below(QModelIndex()))


def unscoped_enums():
    """Where the plugin writes Class.Member, which Qt 6 knows only as Class.Enum.Member."""
    import ast
    import enum
    import pathlib
    import pkgutil
    from importlib import import_module

    package, found = sys.modules[PLUGIN], []
    for each in pkgutil.walk_packages(package.__path__, f"{PLUGIN}."):
        if each.name.startswith(f"{PLUGIN}.core"):
            continue
        module = import_module(each.name)
        for node in ast.walk(ast.parse(pathlib.Path(module.__file__).read_bytes())):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                owner = getattr(module, node.value.id, None)
                value = getattr(owner, node.attr, None) if isinstance(owner, type) else None
                if isinstance(value, enum.Enum) or type(type(value)).__name__ == "enumtype":
                    found.append(f"{each.name}: {node.value.id}.{node.attr}")
    return found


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


def run_model(path, values, complete, **options):
    """The modeler must find no fault with the steps that are named as `complete`."""
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(path)
    for step in complete:
        valid, faults = model.validateChildAlgorithm(step)
        assert valid, faults
    return run(model, values, **options)


def save_default_style(uri):
    layer = QgsVectorLayer(uri)
    layer.setRenderer(QgsNullSymbolRenderer())
    layer.saveStyleToDatabase("mine", "", True, "")


def dialog(name):
    chosen = algorithm(name)
    return {
        "texts": [chosen.displayName(), chosen.shortDescription(), chosen.shortHelpString()],
        "help": QUrl(chosen.helpUrl()).toLocalFile(),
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
    from geofilament_qgis.spatial.geodesy import QgisGeodesy

    own = QgisGeodesy(project().transformContext())
    try:
        if method == "describe":
            return dataclasses.asdict(own.describe(*arguments))
        return own.transform(np.array(arguments[0], dtype=float), *arguments[1:]).tolist()
    except InputError as error:
        return str(error)


def set_map_crs(crs):
    project().setCrs(QgsCoordinateReferenceSystem(crs))


def break_scipy(folder):
    """Put a scipy first on the path that fails as one built for another numpy does."""
    os.makedirs(f"{folder}/scipy")
    with open(f"{folder}/scipy/__init__.py", "w") as file:
        file.write("raise ValueError('numpy.dtype size changed')")
    del sys.modules["scipy"]
    sys.path.insert(0, folder)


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
    if isinstance(value, (QDate, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate)
    return None if value == NULL else str(value)


def serve(functions, channel):
    """Answer requests on the file descriptor `channel`, until the tests close our input."""
    unhandled = []  # the desktop would show each in a dialog, and wait
    sys.excepthook = lambda *error: unhandled.append("".join(traceback.format_exception(*error)))
    with open(0) as requests, open(int(channel), "w") as answers:
        for line in requests:
            function, arguments, options = json.loads(line)
            faulthandler.dump_traceback_later(STUCK, file=2)
            try:
                answer = None, functions[function](*arguments, **options)
                if unhandled:
                    answer = unhandled.pop(), None
            except Exception:
                answer = traceback.format_exc(), None
            faulthandler.cancel_dump_traceback_later()
            print(json.dumps(answer, default=plain), file=answers, flush=True)


def main(channel, plugins, *hidden):
    sys.modules.update(dict.fromkeys(hidden))
    application = QgsApplication([], True)
    application.initQgis()
    sys.path += [os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"), plugins]
    from processing.core.Processing import Processing

    Processing.initialize()
    registry = QgsApplication.processingRegistry()
    if registry.providerById("native") is None:
        registry.addProvider(QgsNativeAlgorithms(registry))
    sys.meta_path.insert(0, ImportWatch)
    utils.plugin_paths = [plugins]
    utils.updateAvailablePlugins()
    start_plugin()
    serve(vars(looking) | globals(), channel)


if __name__ == "__main__":
    main(*sys.argv[1:])
