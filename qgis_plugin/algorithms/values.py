"""From the values of an algorithm's parameters to the options of the core."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProperty,
)

from ..core.errors import OptionError
from ..core.options import Options
from ..core.tables.kinds import choices
from ..core.tables.options import OPTIONS, Option
from ..resources import tr
from ..spatial import geodesy

# More features than this in a layer of outlets are some other layer, chosen by mistake.
_MAX_OUTLETS = 10_000


@dataclass(frozen=True)
class Values:
    algorithm: QgsProcessingAlgorithm
    raw: dict[str, Any]
    context: QgsProcessingContext

    def given(self, name: str) -> Any:
        """The raw value, or None. Dialogs, models and batches each have their own blank."""
        value: Any = self.raw.get(name) if self.algorithm.parameterDefinition(name) else None
        if isinstance(value, QgsProperty):
            value, _ = value.value(self.context.expressionContext())
        if isinstance(value, QgsCoordinateReferenceSystem):
            return value if value.isValid() else None
        return None if value == "" or (hasattr(value, "isNull") and value.isNull()) else value

    def text(self, name: str) -> str | None:
        return self.algorithm.parameterAsString(self.raw, name, self.context) or None

    def crs(self, name: str) -> QgsCoordinateReferenceSystem | None:
        if self.given(name) is None:
            return None
        crs = self.algorithm.parameterAsCrs(self.raw, name, self.context)
        if not crs.isValid():
            message = tr("`{0}` is {1}, which QGIS does not know. Give a code such as EPSG:32633.")
            raise OptionError(message.format(name.lower(), self.raw[name]))
        return crs

    def options(self, crs: QgsCoordinateReferenceSystem, fixed: Mapping[str, Any]) -> Options:
        """The core checks the values. `crs` is that of the points; `fixed` are further options."""
        options = {
            name: self._convert(option, crs)
            for name, option in OPTIONS.items()
            if not option.is_for_reading and self.given(name.upper()) is not None
        }
        if self.given("OUTLETS") is not None:
            options["outlet"] = [*options.get("outlet", ()), *self._outlets(crs)]
        return Options(**{**fixed, **options})

    def fields(self) -> dict[str, str | None]:
        """The field that is named for each option, or None for the geometry's z."""
        named: dict[str, str | None] = {}
        for name in (name for name, each in OPTIONS.items() if each.form in ("column", "numbers")):
            if field := self.text(name.upper()):
                named[name] = field
            if self.algorithm.parameterAsBoolean(self.raw, f"{name.upper()}_Z", self.context):
                if field:
                    message = tr("`{0}` and `{0}_z` are both given. Leave one of them out.")
                    raise OptionError(message.format(name))
                named[name] = None
        return named

    def _convert(self, option: Option, crs: QgsCoordinateReferenceSystem) -> Any:
        algorithm, name, form = self.algorithm, option.name.upper(), option.form
        arguments = self.raw, name, self.context
        if form == "choice":
            return list(choices(option.name))[algorithm.parameterAsEnum(*arguments)]
        if form == "crs":
            return geodesy.to_text(self.crs(name))
        if form == "extent":
            box = algorithm.parameterAsExtent(*arguments, crs)
            return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        if form == "places":
            point = algorithm.parameterAsPoint(*arguments, crs)
            return [(point.x(), point.y())]
        if form == "range":  # an end that is not set is the furthest allowed
            ends = algorithm.parameterAsRange(*arguments)
            filled = [limit if math.isnan(end) else end for end, limit in zip(ends, option.allowed)]
            return None if all(map(math.isnan, ends)) else filled
        if form == "switch":
            return algorithm.parameterAsBoolean(*arguments)
        # QGIS takes a distance of "2km" for 0.
        if form == "text":
            return self.text(name)
        if form == "distance" and isinstance(self.given(name), str):
            return self.given(name)
        return algorithm.parameterAsDouble(*arguments)

    def _outlets(self, crs: QgsCoordinateReferenceSystem) -> list[list[float]]:
        """The points of the layer of outlets, in `crs`."""
        source = self.algorithm.parameterAsSource(self.raw, "OUTLETS", self.context)
        if source is None:
            raise OptionError(self.algorithm.invalidSourceError(self.raw, "OUTLETS"))
        request = QgsFeatureRequest().setNoAttributes().setLimit(_MAX_OUTLETS + 1)
        shapes = [feature.geometry() for feature in source.getFeatures(request)]
        xy = np.array([(v.x(), v.y()) for shape in shapes for v in shape.vertices()])
        if not 0 < len(xy) <= _MAX_OUTLETS:
            raise OptionError(tr("`outlets` must hold one point for each basin, and no others."))
        theirs, ours = geodesy.to_text(source.sourceCrs()), geodesy.to_text(crs)
        if theirs and ours:
            xy = geodesy.QgisGeodesy(self.context.transformContext()).transform(xy, theirs, ours)
        return list(xy.tolist())
