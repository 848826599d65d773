"""Every input parameter: its label, its help, and how its value becomes an option of the core.

A parameter's name is its option's name in capitals. Names, and the order of a list of choices,
are stored in users' models and must never change.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProperty,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from . import compat, geodesy
from .core.errors import OptionError
from .core.options import DISTANCES, MAX_BOOTSTRAP, MAX_THREADS, MAX_TRIM, Options
from .resources import tr

# Not the core's tuple, which is free to change its order.
_METHODS = ("network", "level-set")
_DEFAULTS = Options()
# As in core.result, which cannot be imported without scipy.
_PATHS, _MAX_PATHS = 20_000, 1_000_000


def define(name: str, advanced: bool = False) -> Definition:
    """A new definition of the parameter, for an algorithm to own."""
    parameter, explanation = next(entry for entry in _catalogue() if entry[0].name() == name)
    parameter.setHelp(explanation)
    if advanced:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def labels() -> dict[str, str]:
    """What the dialog calls each option of the core, for its messages."""
    return {entry.name().lower(): f"'{entry.description()}'" for entry, _ in _catalogue()}


def _catalogue() -> Iterator[tuple[Definition, str]]:
    yield (
        QgsProcessingParameterFeatureSource("INPUT", tr("Points"), [compat.POINTS]),
        tr("A point or multipoint layer in any CRS. Z and M values are ignored."),
    )
    yield (
        _distance("BANDWIDTH", tr("Bandwidth")),
        tr(
            "How far each point is smoothed, on the ground. Leave it unset to have it chosen from "
            "the data. A good value is about 1.5 times the scatter of the points across a line. "
            "If the layer has no CRS, this is in the units of its coordinates."
        ),
    )
    yield (
        QgsProcessingParameterField(
            "WEIGHT", tr("Weight field"), None, "INPUT", compat.NUMERIC_FIELD, optional=True
        ),
        tr("Makes some points count for more. Points with a NULL or zero weight are skipped."),
    )
    yield (
        _number("SENSITIVITY", tr("Sensitivity"), compat.DOUBLE, 0),
        tr("Raise it to 2 for more and fainter lines; lower it to 0.5 for only the clear ones."),
    )
    yield (
        _distance("MIN_LENGTH", tr("Minimum length")),
        tr("Loose lines and spurs shorter than this are dropped."),
    )
    yield (
        _distance("PATH_BANDWIDTH", tr("Path bandwidth")),
        tr("How wide each path is drawn in the raster. A third of the bandwidth if unset."),
    )
    yield (
        _distance("CELL_SIZE", tr("Cell size")),
        tr("The raster's pixel size on the ground. The path bandwidth if unset."),
    )
    yield (
        _number("TRIM", tr("Steps to trim"), compat.INTEGER, 0, MAX_TRIM),
        tr("Drops the first steps of each path, which leaves the part that runs along a line."),
    )
    choices = [tr("Network: follow the crests"), tr("Level set: thin the densest area")]
    yield (
        QgsProcessingParameterEnum("METHOD", tr("Method"), choices, defaultValue=0),
        tr(
            "Network gives connected lines and none in noise. Level set is the paper's recipe, "
            "for comparison: its lines break where few paths pass."
        ),
    )
    yield (
        _number("QUANTILE", tr("Level set quantile"), compat.DOUBLE, 0, 1),
        tr("The level set is where the path density is above this quantile: 0.9 is the top tenth."),
    )
    yield (
        _number("BOOTSTRAP", tr("Bootstrap resamples"), compat.INTEGER, 0, MAX_BOOTSTRAP),
        tr(
            "Finds the lines again in this many resamples of the points, say 30, and adds the "
            "fields stability and error_m. 0 switches it off."
        ),
    )
    yield (
        _number("SEED", tr("Random seed"), compat.INTEGER, 0),
        tr("The same seed gives the same bootstrap resamples."),
    )
    yield (
        QgsProcessingParameterNumber(
            "LIMIT", tr("Most paths to draw"), compat.INTEGER, _PATHS, False, 1, _MAX_PATHS
        ),
        tr("A layer with more points than this gets paths from an even sample of them."),
    )
    yield (
        QgsProcessingParameterExtent("EXTENT", tr("Raster extent"), optional=True),
        tr(
            "Fixes the raster's grid; points outside it still count. Two runs with the same "
            "extent, cell size and working CRS can be compared cell by cell."
        ),
    )
    yield (
        QgsProcessingParameterCrs("WORKING_CRS", tr("Working CRS"), optional=True),
        tr(
            "The projected CRS to compute in, and that of the raster. If unset, it is the layer's "
            "own if that is true to scale, and otherwise a local projection that fits the points."
        ),
    )
    yield (
        QgsProcessingParameterCrs("CRS", tr("CRS of the points"), optional=True),
        tr("Only for a layer whose own CRS is missing or wrong. The points are not reprojected."),
    )
    yield (
        QgsProcessingParameterNumber(
            "THREADS", tr("Threads"), compat.INTEGER, None, True, 1, MAX_THREADS
        ),
        tr("How many processor cores to use; all if unset. The result is the same."),
    )


def _distance(name: str, label: str) -> Definition:
    # Tied to the input, it would be in degrees on a lon/lat layer. Alone, it has a unit menu.
    parameter = QgsProcessingParameterDistance(name, label, optional=True, minValue=0)
    parameter.setDefaultUnit(compat.METRES)
    return parameter


def _number(name: str, label: str, kind: Any, *limits: float) -> Definition:
    default = getattr(_DEFAULTS, name.lower())
    parameter = QgsProcessingParameterNumber(name, label, kind, default, False, *limits)
    if kind == compat.DOUBLE:
        parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
    return parameter


def _given(values: dict[str, Any], name: str, context: QgsProcessingContext) -> Any:
    """A parameter's raw value, or None. Dialogs, models and batches each have their own blank."""
    value: Any = values.get(name)
    if isinstance(value, QgsProperty):
        value, _ = value.value(context.expressionContext())
    if isinstance(value, QgsCoordinateReferenceSystem):
        return value if value.isValid() else None
    return None if value == "" or (hasattr(value, "isNull") and value.isNull()) else value


def read_crs(
    algorithm: QgsProcessingAlgorithm,
    values: dict[str, Any],
    name: str,
    context: QgsProcessingContext,
) -> QgsCoordinateReferenceSystem | None:
    if _given(values, name, context) is None:
        return None
    crs = algorithm.parameterAsCrs(values, name, context)
    if not crs.isValid():
        raise OptionError(
            tr("`{0}` is {1}, which QGIS does not know. Give a code such as EPSG:32633.").format(
                name.lower(), values[name]
            )
        )
    return crs


def read_options(
    algorithm: QgsProcessingAlgorithm,
    values: dict[str, Any],
    context: QgsProcessingContext,
    crs: QgsCoordinateReferenceSystem,
    kernels: str,
) -> Options:
    """The core checks the values. `crs` is that of the points."""
    options: dict[str, Any] = {"kernels": kernels}
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        value = _given(values, name, context) if hasattr(_DEFAULTS, name.lower()) else None
        if value is None:
            continue
        if name == "METHOD":
            value = _METHODS[algorithm.parameterAsEnum(values, name, context)]
        elif name == "WORKING_CRS":
            value = geodesy.to_text(read_crs(algorithm, values, name, context))
        elif name == "EXTENT":
            box = algorithm.parameterAsExtent(values, name, context, crs)
            value = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        elif not (name.lower() in DISTANCES and isinstance(value, str)):  # QGIS takes "2km" for 0
            value = algorithm.parameterAsDouble(values, name, context)
        options[name.lower()] = value
    return Options(**options)
