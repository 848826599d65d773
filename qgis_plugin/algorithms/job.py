"""One run of an algorithm: check, read, compute, write, load."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from .. import resources
from ..core import pipeline
from ..core.along.network import check_matrix
from ..core.along.trips import check_tracks
from ..core.errors import InputError, OptionError
from ..core.output import summary
from ..core.output.csv_text import write_distances
from ..core.output.snapping import numbers
from ..core.points.likely_columns import column_hints, likely_columns
from ..core.points.source import PointSource
from ..core.report import page
from ..core.result import Run
from ..core.tables.kinds import KINDS
from ..gui.loading import load_on_completion
from ..progress import ProgressBar
from ..reading.columns import Columns
from ..reading.lines import read_lines
from ..reading.points import has_own_tracks, read_points
from ..resources import tr
from ..spatial import geodesy, longitudes
from ..writing import destinations, features, own_fields
from ..writing.delivery import Product, deliver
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
        algorithm: Any,
        products: Mapping[str, str],
        fixed: Mapping[str, Any],
        values: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.algorithm, self.products, self.layer = algorithm, products, algorithm.inputs.points
        self.values, self.context = values, context
        self.source = algorithm.parameterAsSource(values, "INPUT", context)
        if self.source is None:
            raise InputError(algorithm.invalidSourceError(values, "INPUT"))
        given = Values(algorithm, values, context)
        name = "LINES" if algorithm.parameterDefinition("LINES") else "KNOWN"
        self.search, self.map = name == "KNOWN", None
        if given.given(name) is not None or not self.search:
            if (lines := algorithm.parameterAsSource(values, name, context)) is None:
                raise InputError(algorithm.invalidSourceError(values, name))
            self.map = lines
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
        destinations.check(list(self.destinations.values()), algorithm.inputs, self.crs)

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
        if {"TRIPS", "STEPS"} & self.destinations.keys():
            check_tracks(points)
        self.points, self.lines = points, None
        if self.map is not None:
            asked = self.options.lines_crs, self.options.oneway
            self.lines = read_lines(self.map, *asked, progress.part(_READ, _READ))
        run = pipeline.run(
            points,
            geodesy.QgisGeodesy(self.context.transformContext()),
            self.options,
            lines=lines,
            given=self.lines.given if self.lines else None,
            search=self.search,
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
        about = "geofilament " + parameters.spell(summary.about(run.summary, resources.version()))
        addresses = deliver(
            self.algorithm, outputs, about, self.crs, self.context, progress.part(_MADE, 1)
        )
        load_on_completion(outputs, addresses, about, self.algorithm.inputs, west, self.context)

        chosen = {
            "BANDWIDTH": float(run.bandwidth),
            "PATH_BANDWIDTH": float(run.path_bandwidth),
            "CELL_SIZE": float(run.cell_size),
            "WORKING_CRS": geodesy.to_parameter(geodesy.to_qgis(run.working_crs)),
        }
        return {k: v for k, v in chosen.items() if self.algorithm.outputDefinition(k)} | addresses

    def _make(self, product: str, run: Run, west: float | None, progress: ProgressBar) -> Product:
        if product == "density":
            return run.density
        if product == "kernel_density":
            return run.kernel_density(progress=progress)
        if product == "snapped":
            return own_fields.snapped(run, self.source, self.fields, west)
        if product in ("trips", "steps"):
            found = run.trips(product == "steps", progress)
            return own_fields.trips(found, self.source, self.fields, west)
        if product == "distances":
            return _distances(run, self.points, progress)
        if product == "report":
            origin = page.Origin(resources.version(), self.algorithm.command, parameters.spell)
            return page.writer(run, origin, None, progress)
        if product == "paths":
            limit = self.algorithm.parameterAsInt(self.values, "LIMIT", self.context)
            layer = run.paths(limit=limit, progress=progress)
        elif product == "level_set":
            layer = run.level_set(progress=progress)
        else:
            layer = run.layers[product]
        layer, kind = longitudes.shifted(layer, west), run.summary["kind"]
        if product == "filaments" and self.lines:
            return own_fields.on_lines(layer, self.lines, kind)
        return features.from_layer(layer, kind)

    def _report(self, run: Run, feedback: QgsProcessingFeedback) -> None:
        """Plain text: QGIS escapes it for its HTML log."""
        if any(d.driver == "GTiff" and d.is_temporary for d in self.destinations.values()):
            self.notes.append(tr("The raster is temporary, and is lost when QGIS closes."))
        for line in (*summary.describe(run.summary), *self.notes, *self._hints(run)):
            feedback.pushInfo(parameters.spell(line))
        for warning in run.warnings:
            feedback.pushWarning(parameters.spell(warning))

    def _hints(self, run: Run) -> list[str]:
        """Fields that could be named for this kind of line, if none was."""
        # A river's depth is no earthquake's.
        kind = run.summary["kind"]
        wanted = KINDS[kind].columns if kind != "any" else ("track", "time", "depth")
        if kind == "rivers":  # tracks do nothing for their lines
            wanted = wanted[:1]
        if run.filaments is None or not self.fields.keys().isdisjoint(wanted):
            return []
        if has_own_tracks(self.source):
            return []
        likely = likely_columns(self.source.fields().names())
        return column_hints(name for option, name in likely.items() if option in wanted)


def _distances(run: Run, points: PointSource, progress: ProgressBar) -> Product:
    """What writes the distances between all rows, which are numbered from 1."""
    check_matrix(run.summary["n_rows"], run.summary["n_rows"])
    snapped = run.snapper().snap(
        np.concatenate([one.xy for part in points.parts for one in part()])
    )
    network = run.network()
    places = network.places(numbers(snapped, "filament"), numbers(snapped, "along_m"))
    table = network.distances(places, places, partial(progress, 0))
    return partial(write_distances, table, range(1, len(table) + 1))
