"""Finding the lines in each tile, or in the raster, and bringing them into one graph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import bootstrap, levelset, network, thinning
from .bins import Bins
from .engine import Output
from .frames import Globe
from .graph import Graph, chains, components
from .ground import Ground
from .mosaic import Mosaic, on_chart
from .plan import Plan
from .polylines import Polylines
from .progress import Progress, Tick
from .stitch import Mesh, stitch, trim
from .tiles import Tile, together

_NO_EDGES = np.zeros((0, 2), dtype=np.int64)


def find_network(ground: Ground, progress: Progress) -> tuple[Mesh, Mesh]:
    """The lines and the round clusters of all tiles."""
    jobs = [ground.job(tile) for tile in ground.own]
    merges: dict[str, Any] = {"found": list}  # each tile is its own key, so nothing is merged
    found = ground.engine.gather(_find_in_tile, jobs, merges, progress)["found"]
    lines, clusters = zip(*map(ground.engine.fetch, found.values()))
    return stitch(list(lines)), stitch(list(clusters))


def thin_level_set(ground: Ground, surface: Mosaic, tick: Tick) -> tuple[Mesh, Mesh]:
    """The centre lines of the paper's level set, which knows no clusters."""
    plan, frame, raster = ground.plan, ground.plan.frame, surface.whole()
    level = levelset.level(raster, plan.options.quantile, tick, isinstance(frame, Globe))
    if isinstance(frame, Globe):  # the world grid has a seam, and narrow cells near the poles
        lines = stitch([_thin_in_tile(ground, tile, surface, level, tick) for tile in ground.own])
    else:
        held = map(ground.engine.fetch, ground.own.values())
        points = ((frame.to_grid(bins.xy), bins.count) for bins in held)
        bandwidth = plan.scales.bandwidth / frame.unit
        graph = thinning.centre_lines(raster, level, bandwidth, points, tick)
        lines = Mesh(frame.grid_to_space(graph.xy), graph.edges, _measures(graph, frame.unit))
    none = np.zeros(0)
    return lines, Mesh(lines.space[:0], _NO_EDGES, {"n_points": none, "width": none})


def _thin_in_tile(ground: Ground, tile: Tile, surface: Mosaic, level: float, tick: Tick) -> Mesh:
    plan = ground.plan
    fetch, guests = ground.engine.fetch, ground.guests.get(tile)
    bins = together(fetch(ground.own[tile]), None if guests is None else fetch(guests))
    raster = on_chart(surface, plan, tile, bins.xy)
    graph = thinning.centre_lines(
        raster, level, plan.scales.bandwidth, [(bins.xy, bins.count)], tick
    )
    space, metre, depth = _place(plan, tile, graph.xy)
    return trim(Mesh(space, graph.edges, {**_measures(graph, metre), "depth": depth}))


def drop_short(plan: Plan, mesh: Mesh, min_length: float) -> Mesh:
    """Remove dead ends and whole networks shorter than `min_length`.

    Short links between junctions stay, as the network would fall apart without them. Of several
    dead ends at one junction the shortest goes first, so that the longest may join the line.
    """
    while len(mesh.edges):
        runs = chains(len(mesh.space), mesh.edges)
        lines = Polylines(mesh.space[runs.vertices], runs)
        lengths = runs.total(lines.segment_lengths(plan.frame))
        start, end = runs.vertices[runs.first], runs.vertices[runs.last]
        degree, label = mesh.degrees(), components(len(mesh.space), mesh.edges)
        small = np.bincount(label[start], lengths, len(label)) < min_length
        dead_end = (degree[start] == 1) | (degree[end] == 1) | (start == end)
        spurs = np.flatnonzero(dead_end & (lengths < min_length))
        spurs = spurs[np.argsort(lengths[spurs], kind="stable")]
        root = np.where(degree[start] == 1, end, start)
        spurs = spurs[np.unique(root[spurs], return_index=True)[1]]
        keep = ~small[label]
        on_spur = np.isin(runs.owner, spurs) & (runs.vertices != root[runs.owner])
        keep[runs.vertices[on_spur]] = False
        if keep.all():
            break
        mesh = mesh.take(keep)
    return mesh


def _find_in_tile(
    plan: Plan, tile: Tile, own: Bins, guests: Bins | None, tick: Tick
) -> Iterator[Output]:
    options, bins = plan.options, together(own, guests)
    found = network.find(bins, plan.settings, plan.kernels, tick)
    graph, clusters = found.graph, found.clusters

    space, metre, depth = _place(plan, tile, graph.xy)
    values = {**_measures(graph, metre), "depth": depth}
    if options.bootstrap:
        trust = bootstrap.assess(
            bins, graph, plan.settings, options.bootstrap, options.seed, plan.kernels, tick
        )
        values.update(stability=trust.stability, error=trust.error * metre)
    lines = Mesh(space, graph.edges.astype(np.int64), values)

    space, metre, depth = _place(plan, tile, clusters.xy)
    width = clusters.width * metre
    scale = np.maximum(plan.scales.bandwidth, width / 4)
    values = {"n_points": clusters.n_points, "width": width, "scale": scale, "depth": depth}
    yield "found", tile, (trim(lines), trim(Mesh(space, _NO_EDGES, values)))


def _place(plan: Plan, tile: Tile, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places in space, the ground length of a chart's unit there, and their depth in the tile."""
    space = plan.frame.from_chart(tile[0], xy)
    return space, 1 / plan.frame.chart_scale(tile[0], space), plan.tiling.depth(tile, xy)


def _measures(graph: Graph, metre: np.ndarray | float) -> dict[str, np.ndarray]:
    """In ground metres, of which the graph's unit has `metre`."""
    return {
        "evidence": graph.evidence / metre,
        "support": graph.support / metre,
        "width": graph.width * metre,
        "scale": graph.scale * metre,
    }
