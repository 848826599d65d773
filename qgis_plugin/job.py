"""One run of an algorithm: check, read, compute, write, load."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from . import destinations, geodesy, parameters
from .core import pipeline
from .core.errors import InputError, respell
from .core.output import summary
from .core.points.source import array_source
from .core.result import Run
from .delivery import deliver
from .loading import load_on_completion
from .progress import Progress
from .reading import read_points

if TYPE_CHECKING:
    from .algorithms.base import Algorithm

# Where reading, computing and making the outputs end on the progress bar; writing takes the rest.
_READ, _COMPUTED, _MADE = 0.15, 0.75, 0.88


class Job:
    """The checked parameters of a run, and then its result."""

    run: Run

    def __init__(
        self, algorithm: Algorithm, values: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.values, self.context = values, context
        self.source = algorithm.parameterAsSource(values, "INPUT", context)
        if self.source is None:
            raise InputError(algorithm.invalidSourceError(values, "INPUT"))
        declared = parameters.read_crs(algorithm, values, "CRS", context)
        self.crs_text = geodesy.to_text(self.source.sourceCrs() if declared is None else declared)
        self.crs = geodesy.to_qgis(self.crs_text)
        self.options = parameters.read_options(
            algorithm, values, context, self.crs, algorithm.kernels
        )
        self.destinations = {
            output.name(): destination
            for output in algorithm.destinationParameterDefinitions()
            if (destination := destinations.resolve(output, values.get(output.name()), context))
        }
        algorithm.check(self)
        destinations.check(list(self.destinations.values()), algorithm.origin, self.crs)


def run_job(
    algorithm: Algorithm,
    values: dict[str, Any],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> dict[str, Any]:
    """Returns the algorithm's results. Raises the core's errors."""
    job, progress = Job(algorithm, values, context), Progress(feedback)
    weight = algorithm.parameterAsString(values, "WEIGHT", context)
    xy, weights, _ = read_points(job.source, algorithm.origin, weight, progress.part(0, _READ))
    job.run = pipeline.run(
        array_source(xy, weights, job.crs_text),
        geodesy.QgisGeodesy(context.transformContext()),
        job.options,
        lines=algorithm.FINDS_LINES,
        progress=progress.part(_READ, _COMPUTED),
    )
    outputs = []
    parts = progress.part(_COMPUTED, _MADE).split(len(job.destinations))
    for (name, destination), part in zip(job.destinations.items(), parts):
        outputs.append((destination, algorithm.make(name, job, part)))
    _report(job.run, feedback)
    addresses = deliver(algorithm, outputs, job.crs, context, progress.part(_MADE, 1))
    load_on_completion(outputs, addresses, context)

    working = geodesy.to_qgis(job.run.working_crs)
    chosen = {
        "BANDWIDTH": float(job.run.bandwidth),
        "PATH_BANDWIDTH": float(job.run.path_bandwidth),
        "CELL_SIZE": float(job.run.cell_size),
        "WORKING_CRS": geodesy.to_parameter(working),
    }
    return {name: chosen[name] for name in chosen if algorithm.outputDefinition(name)} | addresses


def _report(run: Run, feedback: QgsProcessingFeedback) -> None:
    """Plain text: QGIS escapes it for its HTML log."""
    labels = parameters.labels()
    for line in summary.describe(run.summary):
        feedback.pushInfo(respell(line, labels))
    for warning in run.warnings:
        feedback.pushWarning(respell(warning, labels))
