"""The input parameters, made from the core's table of options.

A parameter's name is its option's name in capitals. Names, and the order of a list of choices,
are stored in users' models and must never change.
"""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRange,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from .. import compat
from ..core.errors import respell
from ..core.tables.kinds import KINDS, choices, kinds_of
from ..core.tables.options import OPTIONS, Option
from ..resources import tr

# QGIS opens the layer itself, and the kernels are a setting of the provider.
_NOT_IN_DIALOGS = ("layer", "x", "y", "encoding", "decimal", "lines_layer", "kernels")
# Parameters that stand in for another in a way that only QGIS needs.
_ALTERNATIVES = {"OUTLET": "OUTLETS", "ELEVATION": "ELEVATION_Z", "DEPTH": "DEPTH_Z"}
# Every stored model gives these a value. Any other must be optional, or older models are invalid.
_REQUIRED = ("sensitivity", "trim", "method", "quantile", "bootstrap", "seed")
# The most that a spin box holds.
_LARGEST_WHOLE = 2**31 - 1
# As in core.result, which cannot be imported without scipy.
_PATHS, _MAX_PATHS = 20_000, 1_000_000


def taken_by(command: str, kind: str | None = None) -> list[str]:
    """The parameters for all the options of one of the core's commands, or those of one kind."""
    own = OPTIONS if kind is None else (*KINDS[kind].columns, *KINDS[kind].options)
    names = [
        name.upper()
        for name in sorted(own, key=lambda name: not kinds_of(name))
        if name not in _NOT_IN_DIALOGS and OPTIONS[name].is_taken_by(command)
    ]
    return [each for name in names for each in (name, _ALTERNATIVES.get(name)) if each]


def define(name: str, advanced: bool = False, lines: str = "KNOWN") -> Definition:
    """A new definition of the parameter, for an algorithm to own. It takes a map as `lines`."""
    if option := OPTIONS.get(name.lower()):
        parameter = _from_table(option, lines)
        explanation = " ".join(tr(text) for text in (option.help, option.more) if text)
        # A choice in plain view of the dialog would gain an empty entry.
        if option.name not in _REQUIRED and (advanced or option.name != "depth_unit"):
            parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    else:
        parameter, explanation = next(entry for entry in _own() if entry[0].name() == name)
    parameter.setHelp(explanation)
    if advanced:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def spell(message: str) -> str:
    """A message of the core, with the dialog's names for the options."""
    # The box of the outlet takes only one.
    message = message.replace("an `outlet` for each", "the mouth of each in `outlets`")
    found = {name: tr(option.label) for name, option in OPTIONS.items()}
    found.update({entry.name().lower(): entry.description() for entry, _ in _own()})
    return respell(message, {name: f"'{label}'" for name, label in found.items()})


def _from_table(option: Option, lines: str) -> Definition:
    name, label, form = option.name.upper(), tr(option.label), option.form
    if name == "ONEWAY":
        parameter = QgsProcessingParameterField(name, label, None, lines)
    elif form in ("column", "numbers"):
        parameter = QgsProcessingParameterField(name, label, None, "INPUT")
        if form == "numbers" and name not in _ALTERNATIVES:  # a depth may be text, such as "8 km"
            parameter.setDataType(compat.NUMERIC_FIELD)
    elif form == "distance":
        # Tied to the input, it would be in degrees on a lon/lat layer. Alone, it has a unit menu.
        parameter = QgsProcessingParameterDistance(name, label, minValue=0)
        parameter.setDefaultUnit(compat.METRES)
    elif form in ("number", "whole"):
        kind = compat.DOUBLE if form == "number" else compat.INTEGER
        parameter = QgsProcessingParameterNumber(
            name, label, kind, option.default, False, option.allowed[0]
        )
        if option.allowed[1] <= _LARGEST_WHOLE:
            parameter.setMaximum(option.allowed[1])
        if form == "number":
            parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
    elif form == "choice":
        values = choices(option.name)
        default = None if option.default is None else list(values).index(option.default)
        listed = [tr(text) for text in values.values()]
        parameter = QgsProcessingParameterEnum(name, label, listed, defaultValue=default)
    elif form == "range":
        parameter = QgsProcessingParameterRange(name, label, compat.DOUBLE)
    else:
        parameter = {
            "crs": QgsProcessingParameterCrs,
            "extent": QgsProcessingParameterExtent,
            "places": QgsProcessingParameterPoint,
            "switch": QgsProcessingParameterBoolean,
            "text": QgsProcessingParameterString,
        }[form](name, label, defaultValue=option.default)
    return parameter


def _own() -> Iterator[tuple[Definition, str]]:
    """Those that are no option of the core, with their help."""
    yield (
        QgsProcessingParameterFeatureSource("INPUT", tr("Points"), [compat.POINTS]),
        tr("A point or multipoint layer in any CRS."),
    )
    yield (
        QgsProcessingParameterFeatureSource("LINES", tr("Lines"), [compat.LINES]),
        tr("A line layer in any CRS. It is not changed."),
    )
    yield (
        QgsProcessingParameterFeatureSource(
            "KNOWN", tr("Known lines"), [compat.LINES], optional=True
        ),
        tr("A map that you have. It stays as it is, and what the points add is joined to it."),
    )
    yield (
        QgsProcessingParameterNumber(
            "LIMIT", tr("Most paths to draw"), compat.INTEGER, _PATHS, False, 1, _MAX_PATHS
        ),
        tr("A layer with more points than this gets paths from an even sample of them."),
    )
    yield (
        QgsProcessingParameterFeatureSource(
            "OUTLETS", tr("Layer of outlets"), [compat.POINTS], optional=True
        ),
        tr("For several basins: a layer in any CRS with a point at the outlet of each."),
    )
    for name, label in [
        ("ELEVATION_Z", tr("Take elevations from the geometry's z")),
        ("DEPTH_Z", tr("Take depths from the geometry's z")),
    ]:
        yield (
            QgsProcessingParameterBoolean(name, label, False, True),
            tr("For 3-D points, instead of a field."),
        )
