"""The way into this package: strands, swarms and planes from a catalogue of earthquakes.

The general search threads the clumps of a catalogue together, so none of its lines are used.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..output.findings import Findings
from ..points.source import PointSource
from ..progress import Progress, Tick
from ..projection.working_crs import Frame
from ..structures.graph import Graph
from ..tiling.binning import BinnedTiles
from ..tiling.min_length import drop_short
from . import notes, stability
from .cells import width_of
from .depths import read_scale
from .events import Events, gather_events
from .fault_map import Search, map_faults
from .layer import planes_layer
from .planes import Planes
from .slabs import BAND, find_slabs
from .strands import spaced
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

_EDGE_FIELDS = ("plane", "strike", "dip", "trace")


def refine(
    found: Findings, source: PointSource, binned: BinnedTiles, progress: Progress
) -> Findings:
    """Strands and swarms; and if the source has depths, planes and their traces."""
    plan, events, tick = binned.plan, gather_events(source, binned, progress), progress.tick
    options, with_depth = plan.options, "depth" in source.columns
    search = Search(plan.scales.bandwidth, plan.scales.rounding, options.sensitivity)

    def find(events: Events, like: Planes | None) -> tuple[Graph, Graph, Planes | None]:
        planes = None if like is None else _find_planes(like, events, search, tick)
        return *_find_lines(plan.frame, events, planes, search, tick), planes

    planes = None
    if with_depth:
        width, heading = width_of(events.space), str(source.columns["depth"])
        scale = read_scale(events.depth, width, options.depth_unit, plan.info, events.unit, heading)
        planes = Planes(plan.frame, scale, (), events)
    lines, clusters, planes = find(events, planes)
    had_lines, lines = len(lines.edges) > 0, drop_short(plan, lines)
    if planes:
        lines, planes = _with_traces(lines, planes)
    if options.bootstrap:
        lines = stability.assess(lines, events, lambda again: find(again, planes)[0], options)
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


def _find_planes(like: Planes, events: Events, search: Search, tick: Tick) -> Planes:
    """The planes of these events, with the frame and scale of `like`; the fullest first."""
    frame, below = like.frame, like.scale.below(events.depth, events.unit)
    # Rounded depths would lie in level layers, so each is spread evenly over its step.
    below += like.scale.step * (np.arange(len(below)) * (np.sqrt(5) - 1) / 2 % 1 - 0.5)
    charts = np.where(np.isfinite(below), frame.chart_of(events.space), -1)
    # The bandwidth has no say: the width of a dipping fault on the map is not its thickness.
    finest, slabs = search.finest, []
    for chart in np.unique(charts[charts >= 0]).tolist():
        own = np.flatnonzero(charts == chart)
        if len(own) >= FEWEST:
            places = np.column_stack([frame.to_chart(chart, events.space[own]), below[own]])
            here = find_slabs(places, events.weight[own], finest, search.sensitivity, tick)
            slabs += [slab._replace(chart=chart) for slab in here]
    planes = replace(like, slabs=tuple(slabs), events=events)
    order = np.argsort(-planes.counts(), kind="stable")
    return replace(planes, slabs=tuple(slabs[index] for index in order))


def _find_lines(
    frame: Frame, events: Events, planes: Planes | None, search: Search, tick: Tick
) -> tuple[Graph, Graph]:
    """The traces and strands, with the edges' fields still on the vertices; and the swarms."""
    on_planes, lines = np.full(len(events.space), np.nan), []
    if planes:
        wide = tuple(
            slab._replace(size=slab.size + 2 * FRINGE * slab.size[2]) for slab in planes.slabs
        )
        on = replace(planes, slabs=wide).assign(events.space, planes.below) > 0
        on_planes = np.where(np.isfinite(planes.below), on, np.nan)
        lines += _traces(planes)
    swarms, rows_each = [], events.count.mean()
    for chart, (xy, rows) in _charts(frame, events.space).items():
        strands, found = map_faults(xy, events.weight[rows], on_planes[rows], search, tick)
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
