"""Traffic on lines that are given. They are turned round only where they are one-way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..output.findings import Findings
from ..points.source import PointSource
from ..progress import Progress
from ..structures.arrays import as_complex, as_pairs
from ..structures.graph import Chains, directed
from ..tiling.binning import BinnedTiles
from .links import Links, road_graph
from .loading import load_tracks
from .matching import REACH, ROUTE_REACH, Matcher
from .refine import ROAD_WIDTH, reported, with_tracks
from .traffic import FIELDS, count_all, link_fields

# Passes against a map's one-way street, and their share of all, that cast doubt on the map.
AGAINST, AGAINST_SHARE = 10, 0.2


def measure(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """The lines with their traffic, and with the map's own one-way streets if it states them."""
    graph = found.lines
    if "stated_way" in graph.edge_values:
        way = graph.edge_values["stated_way"]
        graph = replace(graph, edge_values={**graph.edge_values, "oneway": np.abs(way)})
        edges = np.where(way[:, None] < 0, graph.edges[:, ::-1], graph.edges)
        found = replace(found, lines=graph.with_edges(edges))
    return with_tracks(_count, found, source, binned, progress)


def matching_unit(reach: float, metres: bool) -> float:
    """The unit of this package, if fixes lie up to `reach` from their roads."""
    return max(reach / REACH, ROAD_WIDTH * metres)


def matcher_near(
    z: np.ndarray, runs: Chains, way: np.ndarray, fixes: np.ndarray, longest: float
) -> tuple[Matcher, np.ndarray]:
    """A matcher on the runs that tracks can reach, and the numbers of those. All is in units."""
    xy, steps = as_pairs(z[runs.vertices]), np.abs(np.diff(z[runs.vertices], append=0))
    steps[runs.last] = 0
    apart = cKDTree(as_pairs(fixes)).query(xy)[0] - steps
    near = runs.total(apart < ROUTE_REACH * longest) > 0
    near[runs.owner[apart.argmin()]] = True
    links = Links(road_graph(z, np.zeros((0, 2), dtype=np.int64)), runs.take(near))
    return Matcher(links, longest, way[near]), np.flatnonzero(near)


def _count(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    graph, unit = found.lines, matching_unit(found.reach or 0, binned.plan.scales.metres)
    with progress.step(0.3):
        loaded = load_tracks(binned.projected(source), unit, progress)
    if not loaded.groups:
        nulls = {name: np.full(len(graph.edges), np.nan) for name in FIELDS}
        graph = replace(graph, edge_values={**nulls, **graph.edge_values})
        return replace(found, lines=graph, warnings=(*found.warnings, *loaded.warnings))
    runs, middle = directed(graph.runs(), graph.edges)
    stated = graph.edge_values.get("oneway", np.full(len(graph.edges), np.nan))[middle]
    fixes = as_complex(binned.pooled(REACH * unit)[0]) / unit
    z = graph.z / unit
    matcher, near = matcher_near(z, runs, np.nan_to_num(stated), fixes, loaded.longest)
    traffic = count_all(loaded.groups, matcher, binned, progress)

    turned = np.zeros(len(runs), dtype=bool)
    turned[near] = traffic.oneway() & (traffic.passes[:, 1] > traffic.passes[:, 0])
    turned &= np.isnan(stated)
    fields = {
        name: np.full(len(runs), 0 if name.startswith(("n_", "one")) else np.nan) for name in FIELDS
    }
    for name, values in link_fields(matcher.links, traffic, unit, turned[near]).items():
        fields[name] = fields[name].astype(float)
        fields[name][near] = values
    fields["oneway"] = np.where(np.isnan(stated), fields["oneway"], stated)
    edges, run = runs.edges()
    graph = graph.with_edges(np.where(turned[run, None], edges[:, ::-1], edges))
    graph.edge_values.update({name: values[run] for name, values in fields.items()})

    along, against = (fields[name][stated > 0].sum() for name in ("n_forward", "n_backward"))
    warnings = found.warnings
    if against >= max(AGAINST, AGAINST_SHARE * (along + against)):
        share = against / (along + against)
        warnings += (
            f"{share:.0%} of the passes on one-way lines go against them. Check `oneway`.",
        )
    found = replace(found, lines=graph, warnings=warnings)
    return reported(found, loaded, float(traffic.steps[1] / traffic.steps[0]))
