"""Every input parameter: its label, its help, and how its value becomes an option of the core.

A parameter's name is its option's name in capitals. Names, and the order of a list of choices,
are stored in users' models and must never change.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
    QgsProperty,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from .. import compat
from ..core.errors import OptionError
from ..core.options import Options
from ..core.tables.options import OPTIONS
from ..resources import tr
from ..spatial import geodesy

# Not the core's tuples, which are free to change their order.
_CHOICES = {
    "METHOD": ("network", "level-set"),
    "KIND": ("any", "roads", "rivers", "faults"),
    "DEPTH_UNIT": ("auto", "km", "m", "-km", "-m", "ft", "-ft"),
}
# The options that name a field of the input.
_FIELDS = ("weight", "track", "time", "date", "depth", "elevation")
# More features than this in a layer of outlets are some other layer, chosen by mistake.
_MAX_OUTLETS = 10_000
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
        tr("A point or multipoint layer in any CRS."),
    )
    yield (
        _distance("BANDWIDTH", tr("Bandwidth")),
        tr(
            "The distance on the ground over which the points are smoothed, like the radius of a "
            "heat map. Lines closer together than about twice this merge. Leave it on Automatic, "
            "or give about 1.5 times the scatter of the points across a line. "
            "If the layer has no CRS, this is in the units of its coordinates."
        ),
    )
    yield from _catalogue_of_kinds()
    yield (
        _numeric_field("WEIGHT", tr("Weight field")),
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
        _number("TRIM", tr("Steps to trim"), compat.INTEGER, *OPTIONS["trim"].allowed),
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
        _number(
            "BOOTSTRAP", tr("Bootstrap resamples"), compat.INTEGER, *OPTIONS["bootstrap"].allowed
        ),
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
            "THREADS", tr("Threads"), compat.INTEGER, None, True, *OPTIONS["threads"].allowed
        ),
        tr("How many processor cores to use; all if unset. The result is the same."),
    )


def _catalogue_of_kinds() -> Iterator[tuple[Definition, str]]:
    choices = [tr("Any"), tr("Roads"), tr("Rivers"), tr("Faults")]
    yield (
        QgsProcessingParameterEnum("KIND", tr("Kind of line"), choices, defaultValue=0),
        tr(
            "What shapes to expect: roads form a network, rivers a tree, and faults straight "
            "strands. Tracks imply roads, an outlet or elevations rivers, and depths faults."
        ),
    )
    yield (
        QgsProcessingParameterField("TRACK", tr("Track field"), None, "INPUT", optional=True),
        tr(
            "Tells trips or vehicles apart. With it, roads get their traffic and direction, and "
            "bridges are told from junctions. Lines and GPX track points need none."
        ),
    )
    yield (
        QgsProcessingParameterField("TIME", tr("Time field"), None, "INPUT", optional=True),
        tr(
            "Dates, text or numbers that put each track's fixes in order. Without it, the order "
            "of the rows is used. Real times also give each road's speed."
        ),
    )
    yield (
        QgsProcessingParameterField("DATE", tr("Date field"), None, "INPUT", optional=True),
        tr(
            "The day of each fix, if the time field has only the clock. It is mostly found unasked."
        ),
    )
    yield (
        QgsProcessingParameterString("TIME_FORMAT", tr("Time format"), optional=True),
        tr("For times that are misread: a form such as %d.%m.%Y %H:%M:%S, or %s for seconds."),
    )
    yield (
        QgsProcessingParameterPoint("OUTLET", tr("Outlet"), optional=True),
        tr(
            "Where the river leaves the area. Press the button, then click on the map. With it, "
            "lines run downstream and get a stream order, and records their distance upstream."
        ),
    )
    yield (
        QgsProcessingParameterFeatureSource(
            "OUTLETS", tr("Layer of outlets"), [compat.POINTS], optional=True
        ),
        tr("For several basins: a layer in any CRS with a point at the outlet of each."),
    )
    yield (
        QgsProcessingParameterField(
            "ELEVATION", tr("Elevation field"), None, "INPUT", optional=True
        ),
        tr("The heights of the records. The outlets then follow from them, and need no click."),
    )
    yield (
        QgsProcessingParameterBoolean(
            "ELEVATION_Z", tr("Take elevations from the geometry's z"), False
        ),
        tr("For 3-D points, instead of an elevation field."),
    )
    yield (
        QgsProcessingParameterField("DEPTH", tr("Depth field"), None, "INPUT", optional=True),
        tr("The depths of the earthquakes. With them, faults get planes with strike and dip."),
    )
    yield (
        QgsProcessingParameterBoolean("DEPTH_Z", tr("Take depths from the geometry's z"), False),
        tr("For 3-D points, instead of a depth field."),
    )
    choices = [
        tr("Automatic"),
        tr("Kilometres, positive down"),
        tr("Metres, positive down"),
        tr("Kilometres, negative down"),
        tr("Metres, negative down"),
        tr("Feet, positive down"),
        tr("Feet, negative down"),
    ]
    yield (
        QgsProcessingParameterEnum("DEPTH_UNIT", tr("Depth unit"), choices, defaultValue=0),
        tr("Automatic works it out from the values, and the log says what was assumed."),
    )


def _numeric_field(name: str, label: str) -> Definition:
    return QgsProcessingParameterField(
        name, label, None, "INPUT", compat.NUMERIC_FIELD, optional=True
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
    fixed: Mapping[str, Any],
) -> Options:
    """The core checks the values. `crs` is that of the points; `fixed` are further options."""
    options = {**fixed, "outlet": _outlets(algorithm, values, context, crs) or None}
    for parameter in algorithm.parameterDefinitions():
        name = parameter.name()
        value = _given(values, name, context) if hasattr(_DEFAULTS, name.lower()) else None
        if value is None or name == "OUTLET":
            continue
        if name in _CHOICES:
            value = _CHOICES[name][algorithm.parameterAsEnum(values, name, context)]
        elif name == "WORKING_CRS":
            value = geodesy.to_text(read_crs(algorithm, values, name, context))
        elif name == "EXTENT":
            box = algorithm.parameterAsExtent(values, name, context, crs)
            value = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        elif not (
            OPTIONS[name.lower()].form == "distance" and isinstance(value, str)
        ):  # QGIS takes "2km" for 0
            value = algorithm.parameterAsDouble(values, name, context)
        options[name.lower()] = value
    return Options(**options)


def read_fields(
    algorithm: QgsProcessingAlgorithm, values: dict[str, Any], context: QgsProcessingContext
) -> dict[str, str | None]:
    """The field that is named for each option, or None for the geometry's z."""
    named: dict[str, str | None] = {}
    for option in _FIELDS:
        name, switch = option.upper(), f"{option.upper()}_Z"
        if algorithm.parameterDefinition(name) is None:
            continue
        if field := algorithm.parameterAsString(values, name, context):
            named[option] = field
        if algorithm.parameterDefinition(switch) and algorithm.parameterAsBoolean(
            values, switch, context
        ):
            if field:
                raise OptionError(
                    tr("`{0}` and `{0}_z` are both given. Leave one of them out.").format(option)
                )
            named[option] = None
    return named


def _outlets(
    algorithm: QgsProcessingAlgorithm,
    values: dict[str, Any],
    context: QgsProcessingContext,
    crs: QgsCoordinateReferenceSystem,
) -> list[tuple[float, float]]:
    """The click and the points of the layer, in `crs`."""
    if algorithm.parameterDefinition("OUTLET") is None:
        return []
    places = []
    if _given(values, "OUTLET", context) is not None:
        point = algorithm.parameterAsPoint(values, "OUTLET", context, crs)
        places.append((point.x(), point.y()))
    if _given(values, "OUTLETS", context) is not None:
        source = algorithm.parameterAsSource(values, "OUTLETS", context)
        if source is None:
            raise OptionError(algorithm.invalidSourceError(values, "OUTLETS"))
        request = QgsFeatureRequest().setNoAttributes().setLimit(_MAX_OUTLETS + 1)
        shapes = [feature.geometry() for feature in source.getFeatures(request)]
        xy = np.array([(v.x(), v.y()) for shape in shapes for v in shape.vertices()])
        if not 0 < len(xy) <= _MAX_OUTLETS:
            raise OptionError(tr("`outlets` must hold one point for each basin, and no others."))
        theirs, ours = geodesy.to_text(source.sourceCrs()), geodesy.to_text(crs)
        if theirs and ours:
            xy = geodesy.QgisGeodesy(context.transformContext()).transform(xy, theirs, ours)
        places += map(tuple, xy.tolist())
    return places
