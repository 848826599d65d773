"""All outputs or none: files are written aside, and put in place only when every one is whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from . import database, features, gdal_files, geotiff
from .core.output.schema import Layer
from .core.output.style import layer_style
from .core.structures.raster import Raster
from .destinations import DATABASES, Destination
from .progress import Progress
from .resources import tr

# Left over from an earlier file, these would give the new one a wrong index, pyramid or CRS.
_STALE_ENDINGS = {"GTiff": (".aux.xml", ".ovr", ".msk")}
_STALE_SUFFIXES = {"ESRI Shapefile": (".prj", ".qpj", ".qix", ".sbn", ".sbx")}
# QGIS's defaults would leave the shapes out of a CSV, and the CRS out of an SQLite file.
_LAYER_OPTIONS = {"CSV": ["GEOMETRY=AS_WKT"], "SQLite": ["LAUNDER=NO"]}


class _Draft(NamedTuple):
    path: Path
    driver: str
    styles: dict[str, str]  # QML by layer name


def deliver(
    algorithm: QgsProcessingAlgorithm,
    outputs: list[tuple[Destination, Layer | Raster]],
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress,
) -> dict[str, str]:
    """Write the outputs. Returns the layer id or URI of each, by parameter name."""
    found: dict[str, str] = {}
    drafts: dict[Path, _Draft] = {}  # by final file
    # What QGIS's own sinks write cannot be taken back, so they go last.
    outputs = sorted(outputs, key=lambda output: output[0].path is None)
    progress(0, tr("Writing the results"))
    with ExitStack() as cleanup:
        for (destination, data), part in zip(outputs, progress.part(0, 0.95).split(len(outputs))):
            name = destination.parameter.name()
            with gdal_files.writing(destination.path or destination.parameter.description()):
                if destination.path is None:
                    found[name] = _write_to_sink(algorithm, destination, data, crs, context, part)
                    continue
                final = destination.path.resolve()  # through a link, not over it
                if final not in drafts:
                    folder = tempfile.mkdtemp(prefix=".geofilament-", dir=final.parent)
                    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
                    drafts[final] = _Draft(Path(folder, final.name), destination.driver, {})
                if isinstance(data, Raster):
                    geotiff.write(data, drafts[final].path, part)
                else:
                    _write_to_file(destination, drafts[final].path, data, crs, context, part)
                    if destination.driver == "GPKG":
                        drafts[final].styles[destination.layer_name] = layer_style(data)
                found[name] = destination.uri
        _put_in_place(drafts, progress.part(0.95, 1))
    return found


def _write_to_sink(
    algorithm: QgsProcessingAlgorithm,
    destination: Destination,
    layer: Any,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress,
) -> str:
    name = destination.parameter.name()
    # `loading` registers it when everything has succeeded.
    definition = type(destination.definition)(destination.definition)
    definition.destinationProject = None
    sink, address = algorithm.parameterAsSink(
        {name: definition},
        name,
        context,
        features.fields(layer),
        features.geometry_type(layer),
        crs,
    )
    if sink is None:
        raise OSError(algorithm.invalidSinkError({name: definition}, name))
    features.write(layer, sink, progress)
    if not crs.isValid() and (temporary := context.temporaryLayerStore().mapLayer(address)):
        temporary.setCrs(crs)  # QGIS 3.22 would call it WGS 84
    return address


def _write_to_file(
    destination: Destination,
    draft: Path,
    layer: Layer,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress,
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = destination.driver
    options.layerName = destination.layer_name
    options.fileEncoding = destination.definition.createOptions.get("fileEncoding") or "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(destination.driver)
    options.layerOptions = _LAYER_OPTIONS.get(destination.driver, [])
    if draft.exists():
        action = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        options.actionOnExistingFile = action
    schema, kind = features.fields(layer), features.geometry_type(layer)
    writer = QgsVectorFileWriter.create(
        str(draft), schema, kind, crs, context.transformContext(), options
    )
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise OSError(writer.errorMessage())
        count = features.write(layer, writer, progress)
    finally:
        sip.delete(writer)  # closes the file, even while a traceback holds the writer
    if count and _count_features(draft, destination) < count:
        raise OSError(tr("it is incomplete"))


def _count_features(draft: Path, destination: Destination) -> int:
    """Read back, because the text formats say nothing when the disk fills."""
    dataset = gdal.OpenEx(str(draft), gdal.OF_VECTOR)
    if dataset is None:
        return 0
    layer = dataset.GetLayerByName(destination.layer_name) or dataset.GetLayer(0)
    return 0 if layer is None else layer.GetFeatureCount()


def _put_in_place(drafts: dict[Path, _Draft], progress: Progress) -> None:
    """Databases first: they can still fail for lack of room, which a rename cannot."""
    merged = [
        final
        for final, draft in drafts.items()
        if draft.driver in DATABASES and final.exists() and final.stat().st_size
    ]
    renamed = {final: draft for final, draft in drafts.items() if final not in merged}
    for final, draft in renamed.items():
        if draft.styles:
            with gdal_files.writing(final):
                _style_draft(draft)
    with ExitStack() as transactions:
        for final, part in zip(merged, progress.split(len(merged))):
            dataset = transactions.enter_context(database.transaction(final))
            with gdal_files.writing(final):
                database.copy_layers(drafts[final].path, dataset, part)
                database.store_styles(dataset, drafts[final].styles)
        progress(1)  # the last chance to cancel
    for final, draft in renamed.items():
        with gdal_files.writing(final):
            _rename(draft.path, final, draft.driver)


def _style_draft(draft: _Draft) -> None:
    """A function of its own, so that the file is closed when it returns."""
    with database.transaction(draft.path) as dataset:
        database.store_styles(dataset, draft.styles)


def _rename(draft: Path, final: Path, driver: str) -> None:
    """Move a file with its side files, the main one last."""
    stale = [final.with_name(final.name + ending) for ending in _STALE_ENDINGS.get(driver, ())]
    stale += [final.with_suffix(suffix) for suffix in _STALE_SUFFIXES.get(driver, ())]
    for path in stale:
        path.unlink(missing_ok=True)
    for path in sorted(draft.parent.iterdir(), key=lambda path: path == draft):
        os.replace(path, final.with_name(path.name))
