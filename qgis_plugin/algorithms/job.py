"""One run of an algorithm: check, read, compute, write, load."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ..core import pipeline
from ..core.errors import InputError, OptionError, respell
from ..core.output import summary
from ..core.points.likely_columns import column_hints, likely_columns
from ..core.result import Run
from ..core.structures.raster import Raster
from ..core.tables.kinds import KINDS
from ..gui.loading import load_on_completion
from ..progress import ProgressBar
from ..reading.columns import Columns
from ..reading.origin import InputLayer
from ..reading.points import has_own_tracks, read_points
from ..resources import tr
from ..spatial import geodesy, longitudes
from ..writing import destinations, features, snapped
from ..writing.delivery import deliver
from . import parameters
from .values import Values

# Where reading, computing and making the outputs end on the progress bar; writing takes the rest.
_READ, _COMPUTED, _MADE = 0.15, 0.75, 0.88


class Job:
    """The checked parameters of a run. It raises the core's errors.

    `products` says what each output parameter holds, and `fixed` has the options that no parameter
    gives.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        products: Mapping[str, str],
        layer: InputLayer,
        fixed: Mapping[str, Any],
        values: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.algorithm, self.products, self.layer = algorithm, products, layer
        self.values, self.context = values, context
        self.source = algorithm.parameterAsSource(values, "INPUT", context)
        if self.source is None:
            raise InputError(algorithm.invalidSourceError(values, "INPUT"))
        given = Values(algorithm, values, context)
        declared = given.crs("CRS")
        self.crs_text = geodesy.to_text(self.source.sourceCrs() if declared is None else declared)
        self.crs = geodesy.to_qgis(self.crs_text)
        self.options = given.options(self.crs, fixed)
        self.fields = given.fields()
        self.time_format = given.text("TIME_FORMAT")
        self.destinations = {
            output.name(): destination
            for output in algorithm.destinationParameterDefinitions()
            if (destination := destinations.resolve(output, values.get(output.name()), context))
        }
        if "UNCERTAINTY" in self.destinations and not self.options.bootstrap:
            raise OptionError(
                tr("The uncertainty output needs `bootstrap`, an advanced parameter. Try 30.")
            )
        self.notes = []
        if "PLANES" in self.destinations and "depth" not in self.fields:
            if self.destinations.pop("PLANES").path is not None:
                raise OptionError(tr("Fault planes need `depth`. Choose it, or skip that output."))
            self.notes.append(tr("No fault planes were looked for, since they need `depth`."))
        if any(each.driver == "MapInfo File" for each in self.destinations.values()):
            self.notes.append(tr("A .tab file holds no NULL numbers. Unknown values read 0 in it."))
        destinations.check(list(self.destinations.values()), layer.origin, self.crs)

    def run(self, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """Returns the algorithm's results."""
        progress, lines = ProgressBar(feedback), "filaments" in self.products.values()
        with_tracks = self.algorithm.parameterDefinition("TRACK") is not None
        points = read_points(
            self.source,
            self.layer,
            Columns(self.source, self.fields, self.time_format),
            self.crs_text,
            with_tracks,
            progress.part(0, _READ),
        )
        run = pipeline.run(
            points,
            geodesy.QgisGeodesy(self.context.transformContext()),
            self.options,
            lines=lines,
            progress=progress.part(_READ, _COMPUTED),
        )
        west = longitudes.western_edge(points)
        if west is not None:
            self.notes.append(
                tr(
                    "The results' longitudes run past 180°, as those of the points do. QGIS draws "
                    "all of such a layer only if the project is in longitude and latitude."
                )
            )
        parts = progress.part(_COMPUTED, _MADE).split(len(self.destinations))
        outputs = [
            (destination, self._make(self.products[name], run, west, part))
            for (name, destination), part in zip(self.destinations.items(), parts)
        ]
        self._report(run, feedback)
        addresses = deliver(
            self.algorithm, outputs, self.crs, self.context, progress.part(_MADE, 1)
        )
        load_on_completion(outputs, addresses, self.layer, west, self.context)

        chosen = {
            "BANDWIDTH": float(run.bandwidth),
            "PATH_BANDWIDTH": float(run.path_bandwidth),
            "CELL_SIZE": float(run.cell_size),
            "WORKING_CRS": geodesy.to_parameter(geodesy.to_qgis(run.working_crs)),
        }
        return {k: v for k, v in chosen.items() if self.algorithm.outputDefinition(k)} | addresses

    def _make(
        self, product: str, run: Run, west: float | None, progress: ProgressBar
    ) -> features.OutputLayer | Raster:
        if product == "density":
            return run.density
        if product == "kernel_density":
            return run.kernel_density(progress=progress)
        if product == "snapped":
            return snapped.output(run, self.source, self.fields, west)
        if product == "paths":
            limit = self.algorithm.parameterAsInt(self.values, "LIMIT", self.context)
            layer = run.paths(limit=limit, progress=progress)
        elif product == "level_set":
            layer = run.level_set(progress=progress)
        else:
            layer = run.layers[product]
        return features.from_layer(longitudes.shifted(layer, west))

    def _report(self, run: Run, feedback: QgsProcessingFeedback) -> None:
        """Plain text: QGIS escapes it for its HTML log."""
        labels = parameters.labels()
        for line in (*summary.describe(run.summary), *self.notes, *self._hints(run)):
            feedback.pushInfo(respell(line, labels))
        for warning in run.warnings:
            feedback.pushWarning(respell(warning, labels))

    def _hints(self, run: Run) -> list[str]:
        """Fields that could be named for this kind of line, if none was."""
        # A river's depth is no earthquake's.
        kind = run.summary["kind"]
        wanted = KINDS[kind].columns if kind != "any" else ("track", "time", "depth")
        if run.filaments is None or not self.fields.keys().isdisjoint(wanted):
            return []
        if has_own_tracks(self.source):
            return []
        likely = likely_columns(self.source.fields().names())
        return column_hints(name for option, name in likely.items() if option in wanted)
