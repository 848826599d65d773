"""The input's layer, and its file: never to be overwritten, and at times quicker to read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from .. import gdal_files
from ..core.output.places import Place

# The parts of a delimited text layer's address that say how its lines are split into fields.
_TEXT_LAYOUT = (
    *("type", "encoding", "delimiter", "delimiterType", "quote", "escape", "skipLines"),
    *("useHeader", "trimFields", "skipEmptyFields", "maxFields"),
)


@dataclass(frozen=True)
class Origin:
    """`table` is the layer in the file, or "" if it has no name.

    `stored_fields` is None unless the input is all of a GeoPackage's table, just as it is on disk.
    Then it leaves out joined and virtual fields.
    """

    path: Path
    table: str
    stored_fields: tuple[str, ...] | None


@dataclass(frozen=True)
class InputLayer:
    """What a worker thread may know of the layer. `origin` is None if it is not in a file."""

    id: str = ""
    name: str = ""
    origin: Origin | None = None
    selection: bool = False
    as_text: str = ""
    """For delimited text whose types QGIS has guessed: its address as a table of plain text."""


@dataclass(frozen=True)
class Inputs:
    """What a run must know of the project."""

    points: InputLayer
    lines: InputLayer
    unsaved: Sequence[Place]
    """The layers in files that have unsaved edits."""
    names: frozenset[str]
    """Of all its layers."""


def find_input(
    algorithm: QgsProcessingAlgorithm, value: Any, context: QgsProcessingContext
) -> InputLayer:
    """For the value of a parameter that takes a layer, on the main thread."""
    if value is None or (isinstance(value, str) and not value):
        return InputLayer()
    whole, selection = True, False
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        filtered = getattr(value, "filterExpression", "")  # since QGIS 3.32
        whole = not (value.selectedFeaturesOnly or value.featureLimit >= 0 or filtered)
        value, selection = value.source, value.selectedFeaturesOnly
    layer = algorithm.parameterAsVectorLayer({"INPUT": value}, "INPUT", context)
    if layer is None:
        return InputLayer()
    return InputLayer(layer.id(), layer.name(), _origin(layer, whole), selection, _as_text(layer))


def _as_text(layer: QgsVectorLayer) -> str:
    origin = _origin(layer, False) if layer.providerType() == "delimitedtext" else None
    if origin is None or origin.path.with_suffix(".csvt").exists():
        return ""
    file, _, query = layer.source().partition("?")
    kept = [item for item in query.split("&") if item.partition("=")[0] in _TEXT_LAYOUT]
    return f"{file}?{'&'.join(kept)}&detectTypes=no&geomType=none&subsetIndex=no"


def _origin(layer: QgsVectorLayer, whole: bool) -> Origin | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if not parts.get("path"):
        return None
    path, table = Path(parts["path"]), parts.get("layerName") or ""
    if not table and layer.providerType() == "ogr":
        names = gdal_files.layers_in(path) or []
        index = parts.get("layerId") or 0
        table = names[index] if index < len(names) else ""
    stored = whole and not parts.get("geometryType") and _is_as_stored(layer)
    return Origin(path, table, tuple(layer.dataProvider().fields().names()) if stored else None)


def _is_as_stored(layer: QgsVectorLayer) -> bool:
    is_geopackage = layer.providerType() == "ogr" and layer.storageType() == "GPKG"
    return is_geopackage and not layer.subsetString() and not layer.isEditable()
