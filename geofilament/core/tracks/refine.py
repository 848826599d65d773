"""The way into this package: the general search's findings, mended by the tracks.

Lengths in this package are in *units*: the least distance at which two roads can be told apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from operator import itemgetter

import numpy as np

from ..compute.engine import Output
from ..errors import InputError, OptionError
from ..output.findings import MEASURES, Findings
from ..points.source import PointSource
from ..progress import Progress, Tick
from ..projection.working_crs import Globe
from ..structures.arrays import rows_by_label, tree_of
from ..structures.graph import Graph
from ..tiling.binning import BinnedTiles
from ..tiling.min_length import drop_short
from ..tiling.plan import Plan
from . import sampling
from .adding import restore
from .cutting import Tracks, without_cold_starts
from .links import Links, road_graph
from .loading import LoadedTracks, load_tracks
from .matching import Matcher
from .mending import mend
from .report import report
from .traffic import FIELDS, count_all, link_fields

# Metres. The least unit, since finer detail is lanes, not roads; ...
ROAD_WIDTH = 10.0
# ... but no more than this many bandwidths, so that very sharp fixes still part close footpaths.
COARSEST = 3.0
# The least unit in bandwidths, for points with no CRS.
FINEST = 0.6
# The unit is at most this share of the width of the sharper lines, those at this quantile.
WIDTH_SHARE, NARROW = 0.5, 0.25


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """The roads that the source's tracks show, with their traffic; without tracks, `found`."""
    return with_tracks(
        _follow_tracks, replace(found, unmeasured=MEASURES), source, binned, progress
    )


def with_tracks(
    step: Callable[..., Findings],
    found: Findings,
    source: PointSource,
    binned: BinnedTiles,
    progress: Progress,
) -> Findings:
    """Take the step if there are tracks. Raises if those that the user named cannot be used.

    Those that the format holds by itself are then ignored, with a warning.
    """
    named = [source.columns[name] for name in ("track", "time") if name in source.columns]
    if not named:
        return found
    try:
        _check_plan(binned.plan)
        return step(found, source, binned, progress)
    except (InputError, OptionError) as error:
        if any(name is not None for name in named):
            raise
        reason = str(error).split(". ")[0]
        warning = f"The lines come from the points alone, not from their order. {reason}."
        return replace(found, warnings=(*found.warnings, warning))


def _check_plan(plan: Plan) -> None:
    if plan.options.bootstrap:
        raise OptionError("`bootstrap` resamples single points, so it cannot be used with tracks")
    if isinstance(plan.frame, Globe):
        raise InputError(
            "Tracks are followed on one map projection, and these points cover too much of the "
            "globe for one. Run each region apart, give `working_crs`, or leave out `track` and "
            "`time`."
        )


def _follow_tracks(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    plan, engine, general = binned.plan, binned.engine, found.lines
    metres = plan.scales.metres
    unit = _unit(general, plan.scales.bandwidth, metres)
    with progress.step(0.04):
        loaded = load_tracks(binned.projected(source), unit, progress)
    if not loaded.groups:
        nulls = {name: np.full(len(general.edges), np.nan) for name in FIELDS}
        warnings = (*found.warnings, *loaded.warnings)
        return replace(found, lines=replace(general, edge_values=nulls), warnings=warnings)
    groups, longest = loaded.groups, loaded.longest
    # The last digits depend on how the points were split into parts, and must break no tie.
    start = road_graph((general.z / unit).round(3), general.edges)
    with progress.step(0.02):
        samples, regions = sampling.sample_tracks(groups, start, engine, progress)
    own = rows_by_label(regions.at(start.z[start.edges[:, 0]]), regions.number.max() + 1)
    jobs = [
        (sample, number, start.take_edges(own[number]).compact(), longest, plan)
        for number, sample in samples.items()
    ]
    with progress.step(0.85):
        mended = engine.gather(_mend, jobs, {"roads": itemgetter(0)}, progress)["roads"]
    roads = reduce(Graph.plus, map(engine.fetch, mended.values()))
    roads = roads.take_edges(_long_enough(plan, roads, unit))

    edges, fields, drivable = roads.edges, dict.fromkeys(FIELDS, np.zeros(0)), 0.0
    if len(edges):
        links = Links(roads)
        traffic = count_all(groups, Matcher(links, longest), binned, progress)
        turned, edges = traffic.passes[:, 1] > traffic.passes[:, 0], links.roads.edges
        edges = np.where(turned[links.link, None], edges[:, ::-1], edges)
        fields = {k: v[links.link] for k, v in link_fields(links, traffic, unit, turned).items()}
        roads, drivable = links.roads, float(traffic.steps[1] / traffic.steps[0])
    keep = np.flatnonzero(fields["n_tracks"] >= plan.options.min_tracks)
    keep = keep[_long_enough(plan, roads.take_edges(keep), unit)]
    lines = _with_values(Graph(roads.xy * unit, edges[keep], {}).compact(), general, unit)

    if found.lines_only:
        return replace(found, lines=lines)
    lines = replace(lines, edge_values={name: values[keep] for name, values in fields.items()})
    return reported(replace(found, lines=lines), loaded, drivable)


def _mend(
    sample: Tracks, region: int, general: Graph, longest: float, plan: Plan, tick: Tick
) -> Iterator[Output]:
    sample = without_cold_starts(sample)
    roads = mend(general, sample, longest, plan.options, tick, plan.backend.threads)
    tick()
    yield "roads", region, restore(roads, general, sample).compact()


def reported(found: Findings, loaded: LoadedTracks, drivable: float) -> Findings:
    """With what is to be said of the tracks."""
    told = report(loaded.counts, drivable)
    return replace(
        found,
        facts={**found.facts, **told.facts},
        remarks=(*found.remarks, *told.remarks, *loaded.remarks),
        warnings=(*found.warnings, *loaded.warnings, *told.warnings),
    )


def _unit(general: Graph, bandwidth: float, metres: bool) -> float:
    """The same whether the bandwidth was chosen or given, so that a run can be repeated."""
    unit = bandwidth
    if len(general.xy):  # sparse fixes get a wide bandwidth, which their tracks do not need
        unit = min(unit, WIDTH_SHARE * float(np.quantile(general.values["width"], NARROW)))
    least = min(ROAD_WIDTH, COARSEST * bandwidth) if metres else FINEST * bandwidth
    return float(f"{max(unit, least):.3g}")


def _long_enough(plan: Plan, roads: Graph, unit: float) -> np.ndarray:
    """Mask of the edges that `min_length` leaves."""
    numbers = np.arange(len(roads.xy))
    graph = Graph(roads.xy * unit, roads.edges, {"number": numbers})
    return np.asarray(np.isin(roads.edges, drop_short(plan, graph).values["number"]).all(axis=1))


def _with_values(lines: Graph, general: Graph, unit: float) -> Graph:
    """With the values of the general lines where those run, and 0 elsewhere."""
    near = tree_of(general.z).query(lines.xy, distance_upper_bound=unit)[1]
    values = {name: np.append(known, 0)[near] for name, known in general.values.items()}
    return replace(lines, values={**values, "scale": np.full(len(lines.xy), unit)})
