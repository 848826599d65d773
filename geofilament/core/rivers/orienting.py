"""Turning any network of rivers downstream, from given outlets or from the records' heights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..output.findings import Findings
from ..progress import Progress
from ..projection.points import ProjectedPoints
from ..structures.arrays import edge_key
from ..structures.graph import Graph, components
from ..tiling.min_length import drop_short
from ..tiling.plan import Plan
from ..units import plural
from .elevation import read_elevations
from .flow import drain
from .lowest import lowest_places
from .outlets import Places, part_basins, place_outlets
from .records import Records, clearance


def orient(
    found: Findings,
    points: ProjectedPoints,
    plan: Plan,
    records: Records | None,
    progress: Progress,
) -> Findings:
    """The lines with a direction, a stream order and a distance wherever an outlet is known.

    `records` are None for lines that the user gave, of which nothing is cut out or dropped.
    """
    graph, given, by_elevation = (
        found.lines,
        plan.options.outlet,
        "elevation" in points.source.columns,
    )
    asked = (given is not None or by_elevation) and len(graph.edges)
    outlets, whole = np.zeros(0, dtype=np.int64), graph
    warnings: list[str] = []
    if asked:
        graph, outlets, warnings = _find_outlets(graph, points, given, records, progress)
    if records is not None:
        stop = np.isin(np.arange(len(graph.xy)), outlets)
        graph = drop_short(plan, replace(graph, values={**graph.values, "stop": stop}).compact())
        outlets = np.flatnonzero(graph.values["stop"])
    graph = drain(points.frame, graph, outlets)
    graph.values["outlet_m"] += plan.options.distance("outlet_at", metres=points.metres) or 0
    if asked and len(graph.edges):
        warnings += _undrained(graph, by_elevation)
    if records is None:
        graph = _with_divides(graph, whole)

    places, remarks = points.frame.to_input(graph.xy[outlets]).tolist() if len(outlets) else [], []
    if places:
        order = np.nanmax(graph.edge_values["stream_order"])
        count = plural(len(places), "outlet")
        remarks.append(f"Drawn downstream to {count}; stream orders up to {order:.0f}")
    return replace(
        found,
        lines=graph,
        facts={**found.facts, "outlets": places},
        remarks=(*found.remarks, *remarks),
        warnings=(*found.warnings, *warnings),
    )


def _find_outlets(
    graph: Graph,
    points: ProjectedPoints,
    given: Places,
    records: Records | None,
    progress: Progress,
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
    clear = np.zeros(len(graph.xy)) if records is None else clearance(graph, records)
    return *part_basins(graph, outlets, clear, height), warnings


def _with_divides(graph: Graph, whole: Graph) -> Graph:
    """With the edges back that were taken out to part basins. They get no direction."""
    divides = whole.take_edges(~np.isin(edge_key(whole.edges), edge_key(graph.edges)))
    both = replace(graph, values={}).plus(divides)
    both = replace(
        both, xy=graph.xy, edges=np.vstack([graph.edges, divides.edges]), values=graph.values
    )
    both.values["stop"][divides.edges] = True
    return both


def _undrained(graph: Graph, by_elevation: bool) -> list[str]:
    network, lengths = components(len(graph.xy), graph.edges), graph.lengths()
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
