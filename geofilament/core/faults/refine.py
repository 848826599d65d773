"""The way into this package: strands, swarms and planes from a catalogue of earthquakes.

The general search threads the clumps of a catalogue together, so none of its lines are used.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..output.findings import Findings
from ..points.source import PointSource
from ..progress import Progress
from ..projection.working_crs import Frame
from ..structures import stability
from ..structures.graph import Graph
from ..tiling.binning import BinnedTiles
from ..tiling.min_length import drop_short
from . import notes
from .cells import width_of
from .contrast import PARALLEL
from .courses import spaced
from .depths import read_scale
from .events import Events, gather_events
from .fault_map import map_faults
from .layer import planes_layer
from .planes import Planes
from .search import ANY_DIP, Report, Search, split
from .slabs import BAND, find_slabs
from .support import Line
from .traces import trace_of

# Fewer events than this, in a chart, cannot fill the patches of the smallest fault.
FEWEST = 12
# Standard deviations across the circle that holds 95 % of a round swarm.
SWARM_WIDTH = 4.9
# Events within this share of its thickness from a slab are its fringe, and make no strand.
FRINGE = 0.5
# On the globe, the share of a chart's reach from which its neighbours' events join its search.
HALO = 0.25
# In scales of a line. One that a resample gives farther off is another line.
SAME_PLACE = 2.0

_EDGE_FIELDS = ("plane", "strike", "dip", "trace", "doubtful", "dip_err")
# Steps of the progress bar, and the time that reading the events takes beside one search.
_STEPS, _READING = 200, 0.05


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """Strands and swarms; and if the source has depths, planes and their traces."""
    plan, options, with_depth = binned.plan, binned.plan.options, "depth" in source.columns
    shortest = options.distance("min_length", metres=plan.scales.metres) or 0.0
    search = Search(
        plan.scales.bandwidth,
        plan.scales.rounding,
        options.sensitivity,
        options.dip or ANY_DIP,
        shortest,
    )

    def report(done: float) -> None:
        progress.advance(round(_STEPS * done), _STEPS)

    stages = split(report, [_READING, 1, options.bootstrap])
    reading = next(stages)
    events = gather_events(source, binned, Progress(lambda done, _: reading(done), {"": 1}))

    def find(
        events: Events, like: Planes | None, report: Report
    ) -> tuple[Graph, Graph, Planes | None]:
        halves = split(report, [with_depth, 1])
        first = next(halves)
        planes = None if like is None else _find_planes(like, events, search, first)
        return *_find_lines(plan.frame, events, planes, search, next(halves)), planes

    planes = None
    if with_depth:
        width, heading = width_of(events.space), str(source.columns["depth"])
        scale = read_scale(events.depth, width, options.depth_unit, plan.info, events.unit, heading)
        planes = Planes(plan.frame, scale, (), events)
    lines, clusters, planes = find(events, planes, next(stages))
    had_lines, lines = len(lines.edges) > 0, drop_short(plan, lines)
    if planes:
        lines, planes = _with_traces(lines, planes)
    if options.bootstrap:
        rng = np.random.default_rng(options.seed)
        others = (
            find(events.resampled(rng), planes, part)[0]
            for part in split(next(stages), [1] * options.bootstrap)
        )
        trust = stability.compare(lines, others, SAME_PLACE, PARALLEL)
        lines = replace(lines, values={**lines.values, **trust._asdict()})
    values = dict(lines.values)
    fields = {name: values.pop(name)[lines.edges[:, 0]] for name in _EDGE_FIELDS}
    # The trace of a plane lies beside its epicentres by design.
    values["gap"] = np.where(np.isnan(lines.values["plane"]), 0, np.nan)
    lines = Graph(lines.xy, lines.edges, values, fields if with_depth else {})
    too_short = had_lines and not len(lines.edges)
    layers = () if planes is None else (planes_layer(plan.frame, planes),)
    told = notes.describe(events, planes, plan)
    return Findings(lines, clusters, *told, planes, too_short, layers, unmeasured=("gap",))


def _with_traces(lines: Graph, planes: Planes) -> tuple[Graph, Planes]:
    """Only the planes whose traces are among the lines, numbered anew in both."""
    plane = lines.values["plane"]
    kept = np.unique(plane[~np.isnan(plane)])
    numbers = np.where(np.isnan(plane), np.nan, np.searchsorted(kept, plane) + 1)
    slabs = tuple(planes.slabs[int(number) - 1] for number in kept)
    return replace(lines, values={**lines.values, "plane": numbers}), replace(planes, slabs=slabs)


def _find_planes(like: Planes, events: Events, search: Search, report: Report) -> Planes:
    """The planes of these events, with the frame and scale of `like`.

    The clear ones come first, and of those the longest and surest.
    """
    planes = replace(like, events=events)
    frame, below, slabs = like.frame, planes.below, []
    # Rounded depths would lie in level layers. Steps of the golden ratio spread them evenly.
    below += like.scale.step * (np.arange(len(below)) * (np.sqrt(5) - 1) / 2 % 1 - 0.5)
    charts = np.where(np.isfinite(below), frame.chart_of(events.space), -1)
    numbers, sizes = np.unique(charts[charts >= 0], return_counts=True)
    for chart, part in zip(numbers.tolist(), split(report, sizes.tolist())):
        own = np.flatnonzero(charts == chart)
        if len(own) >= FEWEST:
            places = np.column_stack([frame.to_chart(chart, events.space[own]), below[own]])
            here = find_slabs(places, events.weight[own], search, part)
            slabs += [slab._replace(chart=chart) for slab in here]
    slabs.sort(key=lambda slab: (slab.doubtful, -slab.size[0] * np.sqrt(slab.evidence)))
    return replace(planes, slabs=tuple(slabs))


def _strikes(planes: Planes, shortest: float) -> np.ndarray:
    """For each event a unit vector along its plane, as `map_faults` takes them.

    Planes that are doubtful, or will be dropped as too short, take the place of no strand.
    """
    wide = [
        slab._replace(size=slab.size + 2 * FRINGE * slab.size[2])
        for slab in planes.slabs
        if not slab.doubtful and slab.size[0] >= shortest
    ]
    ids = replace(planes, slabs=tuple(wide)).assign(planes.events.space, planes.below)
    strikes = np.array([np.zeros(2), *(slab.axes[0, :2] for slab in wide)])[ids]
    return np.where(np.isfinite(planes.below)[:, None], strikes, np.nan)


def _find_lines(
    frame: Frame, events: Events, planes: Planes | None, search: Search, report: Report
) -> tuple[Graph, Graph]:
    """The traces and strands, with the edges' fields still on the vertices; and the swarms."""
    lines, strikes = (_traces(planes), _strikes(planes, search.shortest)) if planes else ([], None)
    swarms, rows_each, charts = [], events.count.mean(), _charts(frame, events.space)
    parts = split(report, [len(rows) for _, rows in charts.values()])
    for (chart, (xy, rows)), part in zip(charts.items(), parts):
        own = None if strikes is None else strikes[rows]
        strands, found = map_faults(xy, events.weight[rows], own, search, part)
        for strand in strands:
            graph = _graph(frame, chart, strand._replace(n_events=strand.n_events * rows_each), {})
            lines.append(graph.take(frame.chart_of(graph.xy) == chart).compact())
        for swarm in found:
            place = frame.from_chart(chart, swarm.centre[None])
            if frame.chart_of(place)[0] == chart:
                swarms.append([*place[0], events.count[rows[swarm.rows]].sum(), swarm.scatter])
    table = np.array(swarms).reshape(-1, events.space.shape[1] + 2)
    sizes = {"n_points": table[:, -2], "width": SWARM_WIDTH * table[:, -1], "scale": table[:, -1]}
    no_edges = np.zeros((0, 2), dtype=np.int64)
    names = "evidence", "support", "width", "scale", *_EDGE_FIELDS
    whole = Graph(events.space[:0], no_edges, dict.fromkeys(names, np.zeros(0)))
    for line in lines:
        whole = whole.plus(line)
    return whole, Graph(table[:, :-2], no_edges, sizes)


def _charts(frame: Frame, space: np.ndarray) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each chart that owns events, the places and rows of those and of their neighbours."""
    charts: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for chart, xy, chosen, owned in frame.spread(space, HALO * frame.chart_reach):
        rows = np.arange(len(space))[chosen]
        if owned:
            charts[chart] = xy, rows
        elif chart in charts:
            charts[chart] = np.vstack([charts[chart][0], xy]), np.append(charts[chart][1], rows)
    return {chart: both for chart, both in charts.items() if len(both[1]) >= FEWEST}


def _traces(planes: Planes) -> list[Graph]:
    graphs = []
    for number, (slab, count) in enumerate(zip(planes.slabs, planes.counts()), 1):
        ends, at_surface = trace_of(slab, planes.scale.per_km)
        strike, scatter = planes.strike(slab), slab.size[2] / BAND
        heading = planes.frame.azimuths(*planes.frame.from_chart(slab.chart, ends)[:, None])[0]
        if np.cos(np.radians(heading - strike)) < 0:  # in a CRS whose axes are mirrored
            ends = ends[::-1]
        line = Line(spaced(ends, scatter), scatter, slab.evidence, count, scatter)
        fields = {"plane": number, "strike": strike, "dip": slab.dip, "trace": 1 - at_surface}
        fields.update(doubtful=slab.doubtful, dip_err=slab.dip_err)
        graphs.append(_graph(planes.frame, slab.chart, line, fields))
    return graphs


def _graph(frame: Frame, chart: int, line: Line, fields: Mapping[str, float]) -> Graph:
    space, number = frame.from_chart(chart, line.xy), np.arange(len(line.xy))
    length = frame.lengths(space[:-1], space[1:]).sum()
    values = {
        "evidence": line.evidence / length,
        "support": line.n_events / length,
        "width": BAND * line.scatter,
        "scale": line.scale,
        **dict.fromkeys(_EDGE_FIELDS, np.nan),
        **fields,
    }
    edges = np.column_stack([number[:-1], number[1:]])
    return Graph(space, edges, {name: np.full(len(space), float(v)) for name, v in values.items()})
