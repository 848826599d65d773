"""The way into this package: the general search's findings, mended by the tracks.

Lengths in this package are in *units*: the least distance at which two roads can be told apart.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..compute.engine import Engine, Output
from ..errors import InputError, OptionError
from ..output.findings import MEASURES, Findings
from ..points.source import PointSource
from ..progress import Progress, Tick
from ..projection.working_crs import Globe
from ..structures.arrays import as_complex, as_pairs, tree_of
from ..structures.graph import Graph
from ..tiling.binning import BinnedTiles
from ..tiling.min_length import drop_short
from ..tiling.plan import Plan
from . import sampling
from .checks import check_order, time_unit
from .cutting import CutRules, Tracks, cut
from .links import Links, Roads
from .matching import Matcher
from .mending import mend
from .ordering import Fixes, order_fixes, quantile
from .report import report
from .traffic import FIELDS, count_traffic, edge_fields, merge_traffic

# Metres. The least unit, since finer detail is lanes, not roads; ...
ROAD_WIDTH = 10.0
# ... but no more than this many bandwidths, so that very sharp fixes still part close footpaths.
COARSEST = 3.0
# The least unit in bandwidths, for points with no CRS.
FINEST = 0.6
# The unit is at most this share of the width of the sharper lines, those at this quantile.
WIDTH_SHARE, NARROW = 0.5, 0.25
# Routes are sought for steps up to this quantile of their lengths, or this many units if more.
LONG_STEP, LEAST_LONG_STEP = 0.998, 30.0


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """The roads that the source's tracks show, with their traffic; without tracks, `found`.

    Raises if tracks that the user named cannot be used. Those that the format holds by itself are
    then ignored, with a warning.
    """
    found = replace(found, unmeasured=MEASURES)
    named = [source.columns[name] for name in ("track", "time") if name in source.columns]
    if not named:
        return found
    try:
        _check_plan(binned.plan)
        return _follow_tracks(found, source, binned, progress)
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
    groups, survey = order_fixes(source, binned, unit, progress)
    check_order(survey, source.columns)
    second, assumed = time_unit(survey, source.columns, source.dated, unit if metres else None)
    rules = CutRules.of(survey, second, unit)
    groups, sample, cuts = _make_tracks(groups, rules, engine, progress)

    longest = np.clip(quantile(survey.lengths, LONG_STEP), LEAST_LONG_STEP, rules.longest)
    longest = float(np.fmax(longest, LEAST_LONG_STEP))
    # The last digits depend on how the points were split into parts, and must break no tie.
    start = (as_complex(general.xy) / unit).round(3)
    roads = Roads(start, general.edges, np.zeros((len(general.edges), 2)))
    roads = mend(roads, sample, longest, plan.options.sensitivity, progress.tick)
    roads = roads.keep(_long_enough(plan, roads, unit))

    edges, fields, drivable = roads.edges, dict.fromkeys(FIELDS, np.zeros(0)), 0.0
    if len(edges):
        links = Links(roads)
        matcher = Matcher(links, longest)
        jobs = [(group, matcher) for group in groups]
        counted = engine.gather(count_traffic, jobs, {"traffic": merge_traffic}, progress)
        traffic = engine.fetch(counted["traffic"][0])
        edges, fields = edge_fields(links, traffic, 3.6 * unit)
        roads, drivable = links.roads, float(traffic.steps[1] / traffic.steps[0])
    if math.isnan(second):
        del fields["speed_kmh"]
    keep = np.flatnonzero(fields["n_tracks"])
    keep = keep[_long_enough(plan, roads.keep(keep), unit)]
    lines = _with_values(Graph(as_pairs(roads.z * unit), edges[keep], {}).compact(), general, unit)

    told = report(survey.counts + cuts, drivable, assumed)
    return replace(
        found,
        lines=replace(lines, edge_values={name: values[keep] for name, values in fields.items()}),
        facts={**found.facts, **told.facts},
        remarks=(*found.remarks, *told.remarks),
        warnings=(*found.warnings, *told.warnings),
    )


def _unit(general: Graph, bandwidth: float, metres: bool) -> float:
    """The same whether the bandwidth was chosen or given, so that a run can be repeated."""
    unit = bandwidth
    if len(general.xy):  # sparse fixes get a wide bandwidth, which their tracks do not need
        unit = min(unit, WIDTH_SHARE * float(np.quantile(general.values["width"], NARROW)))
    least = min(ROAD_WIDTH, COARSEST * bandwidth) if metres else FINEST * bandwidth
    return float(f"{max(unit, least):.3g}")


def _make_tracks(
    groups: list[Any], rules: CutRules, engine: Engine, progress: Progress
) -> tuple[list[Any], Tracks, Counter[str]]:
    """Handles to the groups as `Tracks`, a sample of them all, and the counts of the cuts."""
    merges: dict[str, Any] = {"tracks": list, "cuts": _add, "crowding": sampling.merge_crowding}
    jobs = [(number, fixes, rules) for number, fixes in enumerate(groups)]
    made = engine.gather(_cut_group, jobs, merges, progress)
    if not made["tracks"]:
        raise InputError(
            "No track moves: each stands still, or is cut at every step. Check `track` and `time`."
        )
    tracks = list(made["tracks"].values())
    draws = [(group, made["crowding"][0]) for group in tracks]
    drawn = engine.gather(sampling.draw_sample, draws, {"sample": sampling.merge_samples}, progress)
    return tracks, engine.fetch(drawn["sample"][0]), engine.fetch(made["cuts"][0])


def _cut_group(number: int, fixes: Fixes, rules: CutRules, tick: Tick) -> Iterator[Output]:
    tracks, counts = cut(fixes, rules)
    tick()
    yield "cuts", 0, counts
    if len(tracks.z):
        yield "tracks", number, tracks
        yield "crowding", 0, sampling.Crowding.of(tracks)


def _add(counts: list[Counter[str]]) -> Counter[str]:
    return sum(counts, Counter())


def _long_enough(plan: Plan, roads: Roads, unit: float) -> np.ndarray:
    """Mask of the edges that `min_length` leaves."""
    numbers = np.arange(len(roads.z))
    graph = Graph(as_pairs(roads.z * unit), roads.edges, {"number": numbers})
    return np.asarray(np.isin(roads.edges, drop_short(plan, graph).values["number"]).all(axis=1))


def _with_values(lines: Graph, general: Graph, unit: float) -> Graph:
    """With the values of the general lines where those run, and 0 elsewhere."""
    near = tree_of(as_complex(general.xy)).query(lines.xy, distance_upper_bound=unit)[1]
    values = {name: np.append(known, 0)[near] for name, known in general.values.items()}
    return replace(lines, values={**values, "scale": np.full(len(lines.xy), unit)})
