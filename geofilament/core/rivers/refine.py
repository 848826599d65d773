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
from .ends import trim_ends
from .joining import Joining
from .lakes import cross_lakes
from .orienting import orient
from .outlets import given_outlets
from .records import Records, nearest_vertex, records_beside


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """The findings as rivers. Those with an outlet, given or by elevation, run downstream."""
    plan, graph = binned.plan, found.lines
    points = binned.projected(source)
    records, remarks = Records(graph.xy[:0], np.zeros(0)), list(found.remarks)
    if len(graph.edges):
        outlets = given_outlets(points, plan.options.outlet)
        records = records_beside(binned, graph, outlets, progress.tick)
        drains = plan.options.outlet is not None or "elevation" in source.columns
        drains &= not found.lines_only  # the map, and no guess, then spans the gaps
        graph, joining = _as_tree(plan, graph, records, outlets if drains else None, progress.tick)
        remarks += joining
    found = replace(found, lines=graph, remarks=tuple(remarks), unmeasured=MEASURES)
    if found.lines_only:
        found = replace(found, lines=drop_short(plan, graph), remarks=())
    else:
        found = orient(found, points, plan, records, progress)
    return replace(found, clusters=_off_lines(found.clusters, found.lines))


def measure(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """Given lines, turned downstream if they have an outlet."""
    return orient(found, binned.projected(source), binned.plan, None, progress)


def _as_tree(
    plan: Plan, graph: Graph, records: Records, outlets: np.ndarray | None, tick: Tick
) -> tuple[Graph, list[str]]:
    """One joined line through the middle of each channel, and remarks on the joining."""
    bandwidth, metres = plan.scales.bandwidth, plan.scales.metres
    graph = trim_ends(graph, records)
    if not len(graph.edges):
        return graph, []
    graph = cross_lakes(single_channels(graph, records, metres, tick), records, bandwidth)
    joined = Joining(plan.frame, records, bandwidth, outlets, tick).join(graph)
    remarks = []
    if len(joined.edges) > len(graph.edges):
        added = joined.lengths().sum() - graph.lengths().sum()
        remarks.append(
            f"Bridges between separate reaches add {format_distance(added, metres)}. Other "
            "stretches may have no records either: the field `guessed` marks the long ones"
        )
    graph = centre(joined, records, bandwidth, tick)
    if outlets is None and len(graph.edges) and components(len(graph.xy), graph.edges).any():
        remarks.append("If these networks are one river, give its `outlet` to join longer gaps")
    return graph, remarks


def _off_lines(clusters: Graph, lines: Graph) -> Graph:
    """A cluster that a river now runs through is a heap of its records."""
    if not len(lines.edges):
        return clusters
    return clusters.take(nearest_vertex(lines.xy, lines.values["scale"], clusters.xy) < 0)
