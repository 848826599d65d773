"""Every output parameter: its label, its help and its type."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingDestinationParameter,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
)

from .. import compat
from ..resources import tr


def define(name: str, product: str, ticked: bool) -> QgsProcessingDestinationParameter:
    """A new parameter for one of the core's layers or rasters. Only OUTPUT cannot be skipped."""
    shape, label, explanation = {
        "filaments": (
            compat.LINES,
            tr("Filaments"),
            tr("The centre lines in the points' CRS, with length, direction, evidence and width."),
        ),
        "nodes": (
            compat.POINTS,
            tr("Nodes"),
            tr("The ends and junctions of the lines, and the centres of round clusters."),
        ),
        "uncertainty": (
            compat.POLYGONS,
            tr("Uncertainty"),
            tr("A 90 % band for the position of each line. It needs bootstrap resamples."),
        ),
        "snapped": (
            compat.POINTS,
            tr("Snapped points"),
            tr(
                "Each point with its own fields, moved onto its line, with the distance along it. "
                "A point that belongs to no line stays where it is."
            ),
        ),
        "planes": (
            compat.POLYGONS,
            tr("Fault planes"),
            tr("3-D polygons with strike, dip and their errors. They need depths."),
        ),
        "paths": (
            compat.LINES,
            tr("Ascent paths"),
            tr("The paths in the points' CRS, each ending at its mode."),
        ),
        "level_set": (
            compat.POLYGONS,
            tr("Level set"),
            tr("Polygons round the cells that are above the level set quantile."),
        ),
        "trips": (
            compat.LINES,
            tr("Trips"),
            tr("Each track's route on the lines, with its times and length. They need tracks."),
        ),
        "steps": (
            compat.LINES,
            tr("Steps"),
            tr("Each move from one record to the next, and on rivers the distance upstream."),
        ),
        "distances": (
            "CSV (*.csv)",
            tr("Distances"),
            tr("A table of the distances along the lines between all pairs of points."),
        ),
        "report": (
            "HTML (*.html)",
            tr("Report"),
            tr("One page to hand over: the map, the main figures, the settings and warnings."),
        ),
        "density": (
            None,
            tr("Path density"),
            tr(
                "A GeoTIFF in the working CRS, in 1/metre. It is highest along the lines. Save "
                "it to a file: a temporary one is lost when QGIS closes."
            ),
        ),
        "kernel_density": (
            None,
            tr("Kernel density"),
            tr("The ordinary heat map at the same bandwidth, for comparison."),
        ),
    }[product]
    settings = {"optional": name != "OUTPUT", "createByDefault": ticked or name == "OUTPUT"}
    if shape is None:
        parameter = QgsProcessingParameterRasterDestination(name, label, **settings)
    elif isinstance(shape, str):
        parameter = QgsProcessingParameterFileDestination(name, label, shape, **settings)
    else:
        parameter = QgsProcessingParameterFeatureSink(name, label, shape, **settings)
    parameter.setHelp(explanation)
    return parameter
