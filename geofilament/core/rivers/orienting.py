"""Turning any network of rivers downstream, from given outlets or from the records' heights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..output.findings import Findings
from ..progress import Progress
from ..projection.points import ProjectedPoints
from ..structures.graph import Graph, components
from .elevation import read_elevations
from .flow import drain
from .lowest import lowest_places
from .outlets import Places, part_basins, place_outlets
from .records import Records, clearance
from .routes import edge_lengths


def orient(
    found: Findings,
    points: ProjectedPoints,
    given: Places,
    records: Records,
    progress: Progress,
    shorten: Callable[[Graph], Graph] | None = None,
) -> Findings:
    """The lines with a direction, a stream order and a distance wherever an outlet is known.

    `shorten` drops lines once the outlets are known, and must spare those with a "stop".
    """
    graph, by_elevation = found.lines, "elevation" in points.source.columns
    asked = (given is not None or by_elevation) and len(graph.edges)
    outlets = np.zeros(0, dtype=np.int64)
    warnings: list[str] = []
    if asked:
        graph, outlets, warnings = _find_outlets(graph, points, given, records, progress)
    if shorten is not None:
        stop = np.isin(np.arange(len(graph.xy)), outlets)
        graph = shorten(replace(graph, values={**graph.values, "stop": stop}))
        outlets = np.flatnonzero(graph.values["stop"])
    graph = drain(points.frame, graph, outlets)
    if asked and len(graph.edges):
        warnings += _undrained(graph, by_elevation)

    places, remarks = points.frame.to_input(graph.xy[outlets]).tolist() if len(outlets) else [], []
    if places:
        order = np.nanmax(graph.edge_values["stream_order"])
        count = f"{len(places)} outlet{'' if len(places) == 1 else 's'}"
        remarks.append(f"Drawn downstream to {count}; stream orders up to {order:.0f}")
    return replace(
        found,
        lines=graph,
        facts={**found.facts, "outlets": places},
        remarks=(*found.remarks, *remarks),
        warnings=(*found.warnings, *warnings),
    )


def _find_outlets(
    graph: Graph, points: ProjectedPoints, given: Places, records: Records, progress: Progress
) -> tuple[Graph, np.ndarray, list[str]]:
    """The graph parted into basins, its outlets, and warnings."""
    outlets, height = np.zeros(0, dtype=np.int64), np.full(len(graph.xy), np.nan)
    warnings: list[str] = []
    if given is not None:
        outlets, warnings = place_outlets(points, given, graph, records)
    if "elevation" in points.source.columns:
        known, codes = read_elevations(points, graph, progress)
        lowest, height, doubts = lowest_places(points.frame, graph, known, outlets, progress.tick)
        outlets, warnings = np.append(outlets, lowest), warnings + codes + doubts
    graph, outlets = part_basins(graph, outlets, clearance(graph, records), height)
    number = np.cumsum(graph.degrees() > 0) - 1
    return graph.compact(), number[outlets], warnings


def _undrained(graph: Graph, by_elevation: bool) -> list[str]:
    network, lengths = components(len(graph.xy), graph.edges), edge_lengths(graph)
    unknown = np.isnan(graph.edge_values["stream_order"])
    if not unknown.any():
        return []
    count, share = len(np.unique(network[graph.edges[unknown, 0]])), lengths[unknown].sum()
    why = "too few values of `elevation`, or no clear fall" if by_elevation else "no `outlet`"
    return [
        f"No direction, stream order or outlet_m for {count} of {network.max() + 1} networks "
        f"({max(100 * share / lengths.sum(), 1):.0f} % of the length), which "
        f"{'has' if count == 1 else 'have'} {why}. Give an `outlet` for each."
    ]
