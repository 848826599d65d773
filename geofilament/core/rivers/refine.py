"""The way into this package: the general search's lines as rivers that drain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..output.findings import MEASURES, Findings
from ..points.source import PointSource
from ..progress import Progress, Tick
from ..structures.graph import Graph, components
from ..tiling.binning import BinnedTiles
from ..tiling.min_length import drop_short
from ..tiling.plan import Plan
from ..units import format_distance
from .centre import centre
from .channels import single_channels
from .elevation import Elevations, lowest_places, read_elevations
from .ends import trim_ends
from .flow import drain
from .joining import Joining
from .outlets import given_outlets, part_basins, place_outlets
from .records import Records, clearance, nearest_vertex, records_beside
from .routes import edge_lengths


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """The findings as rivers. Those with an outlet, given or by elevation, run downstream."""
    plan, graph = binned.plan, found.lines
    remarks: list[str] = []
    asked = plan.options.outlet is not None or "elevation" in source.columns
    if len(graph.edges):
        records = records_beside(binned, graph, progress.tick)
        graph, remarks = _as_tree(plan, graph, records, asked, progress.tick)
    outlets = np.zeros(0, dtype=np.int64)
    warnings: list[str] = []
    if asked and len(graph.edges):
        graph, outlets, warnings = _find_outlets(graph, records, source, binned, progress)
    graph = drain(plan.frame, graph, outlets)
    if asked and len(graph.edges):
        warnings += _undrained(graph, "elevation" in source.columns)

    places = plan.frame.to_input(graph.xy[outlets]).tolist() if len(outlets) else []
    if places:
        order = np.nanmax(graph.edge_values["stream_order"])
        count = f"{len(places)} outlet{'' if len(places) == 1 else 's'}"
        remarks.append(f"Drawn downstream to {count}; stream orders up to {order:.0f}")
    return replace(
        found,
        lines=graph,
        unmeasured=MEASURES,
        clusters=_off_lines(found.clusters, graph),
        facts={**found.facts, "outlets": places},
        remarks=(*found.remarks, *remarks),
        warnings=(*found.warnings, *warnings),
    )


def _as_tree(
    plan: Plan, graph: Graph, records: Records, drains: bool, tick: Tick
) -> tuple[Graph, list[str]]:
    """One joined line through the middle of each channel, and remarks on the joining."""
    bandwidth, metres = plan.scales.bandwidth, plan.scales.metres
    graph = trim_ends(graph, records)
    if not len(graph.edges):
        return graph, []
    graph = single_channels(graph, records, metres, tick)
    outlets = given_outlets(plan) if drains else None
    joined = Joining(plan.frame, records, bandwidth, outlets, tick).join(graph)
    remarks = []
    if len(joined.edges) > len(graph.edges):
        added = edge_lengths(joined).sum() - edge_lengths(graph).sum()
        remarks.append(
            f"Bridges between separate reaches add {format_distance(added, metres)}. Other "
            "stretches may have no records either: the field `guessed` marks the long ones"
        )
    graph = drop_short(plan, centre(joined, records, bandwidth, tick))
    if not drains and len(graph.edges) and components(len(graph.xy), graph.edges).any():
        remarks.append("If these networks are one river, give its `outlet` to join longer gaps")
    return graph, remarks


def _off_lines(clusters: Graph, lines: Graph) -> Graph:
    """A cluster that a river now runs through is a heap of its records."""
    if not len(lines.edges):
        return clusters
    return clusters.take(nearest_vertex(lines.xy, lines.values["scale"], clusters.xy) < 0)


def _find_outlets(
    graph: Graph, records: Records, source: PointSource, binned: BinnedTiles, progress: Progress
) -> tuple[Graph, np.ndarray, list[str]]:
    """The graph parted into basins, its outlets, and warnings. A given outlet overrules heights."""
    plan, network = binned.plan, components(len(graph.xy), graph.edges)
    outlets, height = np.zeros(0, dtype=np.int64), np.full(len(graph.xy), np.nan)
    warnings: list[str] = []
    if plan.options.outlet is not None:
        outlets, warnings = place_outlets(plan, graph, records)
    if "elevation" in source.columns:
        known, codes = read_elevations(source, binned, graph, progress)
        rest = ~np.isin(network[known.vertex], network[outlets])
        known = Elevations(*(column[rest] for column in known))
        lowest, height, doubts = lowest_places(plan, graph, known, progress.tick)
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
