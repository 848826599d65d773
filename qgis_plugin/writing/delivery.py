"""All outputs or none: files are written aside, and put in place only when every one is whole."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Union

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from .. import gdal_files
from ..core.output import staging
from ..core.output.places import style_file
from ..core.output.snapping import free_names
from ..core.output.styles.layers import raster_style
from ..core.structures.raster import Raster
from ..progress import ProgressBar
from ..resources import tr
from ..spatial import geodesy
from . import database, edits, features, geotiff
from .destinations import DATABASES, Destination
from .features import OutputLayer

# A CSV has none, and KML is always put into longitude and latitude.
_WITHOUT_CRS = ("CSV", "KML", "LIBKML")

# A layer, a raster, or what writes a plain file.
Product = Union[OutputLayer, Raster, Callable[[Path], None]]


class _Draft(NamedTuple):
    path: Path
    driver: str
    styles: dict[str, str]  # QML by layer name


def deliver(
    algorithm: QgsProcessingAlgorithm,
    outputs: list[tuple[Destination, Product]],
    about: str,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: ProgressBar,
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
                    folder = staging.new_folder(final, cleanup)
                    drafts[final] = _Draft(folder / final.name, destination.driver, {})
                if isinstance(data, Raster):
                    _write_raster(destination, drafts[final].path, data, final, part)
                elif not isinstance(data, OutputLayer):
                    data(drafts[final].path)
                else:
                    _write_to_file(destination, drafts[final].path, data, crs, context, part)
                    if destination.driver == "GPKG":
                        drafts[final].styles[destination.layer_name] = data.style()
                        edits.describe(drafts[final].path, destination.layer_name, about)
                found[name] = destination.uri
        _put_in_place(drafts, progress.part(0.95, 1))
    for destination, data in outputs:
        if destination.path and destination.driver != "GPKG" and isinstance(data, OutputLayer):
            edits.remember(destination.path, destination.layer_name)
    return found


def _write_raster(
    destination: Destination, draft: Path, raster: Raster, final: Path, progress: ProgressBar
) -> None:
    geotiff.write(raster, draft, progress)
    written = gdal.OpenEx(str(draft), gdal.OF_RASTER)
    if written is None:
        raise OSError(tr("it is incomplete"))
    if not geodesy.places_alike(
        written.GetSpatialRef(), geodesy.to_qgis(raster.crs), raster.bounds[:2]
    ):
        raise destination.refuse(tr("a GeoTIFF cannot hold this CRS. Give another `working_crs`."))
    # QGIS opens a raster with the .qml of its name. One that the user saved is kept.
    if style_file(final):
        draft.with_suffix(".qml").write_text(raster_style(raster), "utf-8")


def _write_to_sink(
    algorithm: QgsProcessingAlgorithm,
    destination: Destination,
    layer: Any,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: ProgressBar,
) -> str:
    name = destination.parameter.name()
    # `loading` registers it when everything has succeeded.
    definition = type(destination.definition)(destination.definition)
    definition.destinationProject = None
    sink, address = algorithm.parameterAsSink(
        {name: definition},
        name,
        context,
        layer.fields,
        layer.geometry_type,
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
    layer: OutputLayer,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: ProgressBar,
) -> None:
    layer = features.for_spreadsheets(layer) if destination.driver == "CSV" else layer
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = destination.driver
    options.layerName = destination.layer_name
    options.fileEncoding = destination.definition.createOptions.get("fileEncoding") or "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(destination.driver)
    options.layerOptions = _layer_options(destination.driver, layer, progress)
    for spelling in geodesy.spellings(crs):
        if draft.exists() and destination.driver in DATABASES:
            action = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            options.actionOnExistingFile = action
        writer = QgsVectorFileWriter.create(
            str(draft),
            _in_ascii(layer.fields) if destination.driver == "MapInfo File" else layer.fields,
            layer.geometry_type,
            spelling,
            context.transformContext(),
            options,
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise OSError(writer.errorMessage())
            count = features.write(layer, writer, progress)
        finally:
            sip.delete(writer)  # closes the file, even while a traceback holds the writer
        if not count or _reads_back(draft, destination, count, crs):
            return
    raise destination.refuse(
        tr(
            "this format cannot hold the points' CRS, and would put the result in the wrong place. "
            "Choose another format, or use 'Reproject layer' first."
        )
    )


def _layer_options(driver: str, layer: OutputLayer, progress: ProgressBar) -> list[str]:
    """Where QGIS's defaults would lose something."""
    if driver == "CSV":
        return ["GEOMETRY=AS_WKT"]
    if driver == "SQLite":
        return ["LAUNDER=NO"]
    if driver == "FlatGeobuf" and layer.size:
        # The index would shuffle the rows. An empty file needs it, or older GDAL cannot open it.
        return ["SPATIAL_INDEX=NO"]
    if driver == "MapInfo File" and (box := features.extent(layer, progress.part(0, 0))):
        # Coordinates beyond the file's bounds are moved onto them, and the usual ones suit metres.
        left, bottom, right, top = box
        room = 10 * (max(right - left, top - bottom) or 1)
        return [f"BOUNDS={left - room!r},{bottom - room!r},{right + room!r},{top + room!r}"]
    return []


def _in_ascii(fields: QgsFields) -> QgsFields:
    """GDAL would change a MapInfo file's other letters byte by byte, into text that is no text."""
    plain = QgsFields()
    names = [re.sub(r"(?a)\W", "_", name) for name in fields.names()]
    for field, name in zip(fields, free_names(names, ())):
        copy = QgsField(field)
        copy.setName(name)
        plain.append(copy)
    return plain


def _reads_back(
    draft: Path, destination: Destination, count: int, crs: QgsCoordinateReferenceSystem
) -> bool:
    """Whether the file has that CRS. Raises if it lacks rows: text formats hide a full disk."""
    dataset = gdal.OpenEx(str(draft), gdal.OF_VECTOR)
    layer = dataset and (dataset.GetLayerByName(destination.layer_name) or dataset.GetLayer(0))
    if layer is None or layer.GetFeatureCount() < count:
        if layer is not None and destination.driver == "FlatGeobuf":
            raise destination.refuse(
                tr("this format has lost rows, as it does those with no geometry. Use .gpkg.")
            )
        raise OSError(tr("it is incomplete"))
    if destination.driver in _WITHOUT_CRS:
        return True
    left, _, bottom, _ = layer.GetExtent()
    return geodesy.places_alike(layer.GetSpatialRef(), crs, (left, bottom))


def _put_in_place(drafts: dict[Path, _Draft], progress: ProgressBar) -> None:
    """A rename can be taken back and a commit cannot, so the databases are committed last."""
    merged = [
        final
        for final, draft in drafts.items()
        if draft.driver in DATABASES and final.exists() and final.stat().st_size
    ]
    renamed = {final: draft for final, draft in drafts.items() if final not in merged}
    for final, draft in renamed.items():
        with gdal_files.writing(final):
            if draft.styles:
                _style_draft(draft)
            staging.flush(draft.path.parent)
    with ExitStack() as undo:
        with ExitStack() as transactions:
            for final, part in zip(merged, progress.split(len(merged))):
                dataset = transactions.enter_context(database.transaction(final))
                with gdal_files.writing(final):
                    database.copy_layers(drafts[final].path, dataset, part)
                    database.store_styles(dataset, drafts[final].styles)
            progress(1)  # the last chance to cancel
            for final, draft in renamed.items():
                with gdal_files.writing(final):
                    staging.move_into_place(draft.path, final, undo)
        undo.pop_all()


def _style_draft(draft: _Draft) -> None:
    """A function of its own, so that the file is closed when it returns."""
    with database.transaction(draft.path) as dataset:
        database.store_styles(dataset, draft.styles)
