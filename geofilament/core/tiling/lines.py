"""Finding the lines in each tile, or in the raster, and bringing them into one graph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compute.engine import Output
from ..density.bins import Bins
from ..level_set import cells as levelset
from ..level_set import thinning
from ..progress import Progress, Tick
from ..projection.working_crs import Globe
from ..ridges import bootstrap, network
from ..ridges.counts import Masses
from ..structures.graph import Graph
from .binning import BinnedTiles
from .mosaic import Mosaic, on_chart
from .plan import Plan
from .stitch import stitch, trim
from .tiles import Tile, together


def find_network(binned: BinnedTiles, progress: Progress) -> tuple[Graph, Graph]:
    """The lines and the round clusters of all tiles."""
    # The fullest tiles go first, so that no thread is left alone with one at the end.
    binned, threads = binned.shared_out()
    tiles = sorted(binned.interior, key=binned.sizes.__getitem__)[::-1]
    jobs = [binned.job(tile) for tile in tiles]
    progress.weigh([binned.sizes[tile] for tile in tiles])
    merges: dict[str, Any] = {"found": list}  # each tile is its own key, so nothing is merged
    found = binned.engine.gather(_find_in_tile, jobs, merges, progress, threads)["found"]
    lines, clusters = zip(*map(binned.engine.fetch, found.values()))
    return stitch(list(lines)), stitch(list(clusters))


def thin_level_set(binned: BinnedTiles, surface: Mosaic, tick: Tick) -> tuple[Graph, Graph]:
    """The centre lines of the paper's level set, which knows no clusters."""
    plan, frame, raster = binned.plan, binned.plan.frame, surface.whole()
    level = levelset.level(raster, plan.options.quantile, tick, isinstance(frame, Globe))
    if isinstance(frame, Globe):  # the world grid has a seam, and narrow cells near the poles
        lines = stitch(
            [_thin_in_tile(binned, tile, surface, level, tick) for tile in binned.interior]
        )
    else:
        held = map(binned.engine.fetch, binned.interior.values())
        points = ((frame.to_grid(bins.xy), bins.count) for bins in held)
        bandwidth = plan.scales.bandwidth / frame.unit
        graph = thinning.centre_lines(raster, level, bandwidth, points, tick)
        lines = Graph(frame.grid_to_space(graph.xy), graph.edges, in_metres(graph, frame.unit))
    none = np.zeros(0)
    return lines, Graph.of_points(lines.xy[:0], {"n_points": none, "width": none})


def _thin_in_tile(
    binned: BinnedTiles, tile: Tile, surface: Mosaic, level: float, tick: Tick
) -> Graph:
    plan = binned.plan
    fetch, halo = binned.engine.fetch, binned.halo.get(tile)
    bins = together(fetch(binned.interior[tile]), None if halo is None else fetch(halo))
    raster = on_chart(surface, plan, tile, bins.xy)
    graph = thinning.centre_lines(
        raster, level, plan.scales.bandwidth, [(bins.xy, bins.count)], tick
    )
    space, metre, depth = _place(plan, tile, graph.xy)
    return trim(Graph(space, graph.edges, {**in_metres(graph, metre), "depth": depth}))


def _find_in_tile(
    plan: Plan, tile: Tile, interior: Bins, halo: Bins | None, tick: Tick
) -> Iterator[Output]:
    options, bins = plan.options, together(interior, halo)
    masses = Masses.of(bins, plan.settings.rounded)
    graph, clusters = network.find(masses, plan.settings, plan.backend, tick)

    space, metre, depth = _place(plan, tile, graph.xy)
    values = {**in_metres(graph, metre), "depth": depth}
    if options.bootstrap:
        trust = bootstrap.assess(
            bins, graph, plan.settings, options.bootstrap, options.seed, plan.backend, tick
        )
        values.update(stability=trust.stability, error=trust.error * metre)
    lines = Graph(space, graph.edges.astype(np.int64), values)

    space, metre, depth = _place(plan, tile, clusters.xy)
    width = clusters.values["width"] * metre
    scale = np.maximum(plan.scales.bandwidth, width / 4)
    values = {
        "n_points": clusters.values["n_points"],
        "width": width,
        "scale": scale,
        "depth": depth,
    }
    yield "found", tile, (trim(lines), trim(Graph.of_points(space, values)))


def _place(plan: Plan, tile: Tile, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places in space, the ground length of a chart's unit there, and their depth in the tile."""
    space = plan.frame.from_chart(tile[0], xy)
    return space, 1 / plan.frame.chart_scale(tile[0], space), plan.tiling.depth(tile, xy)


def in_metres(graph: Graph, metre: np.ndarray | float) -> dict[str, np.ndarray]:
    """The lines' values in ground metres, of which the graph's unit has `metre`."""
    powers = {"evidence": -1, "support": -1, "width": 1, "gap": 1, "scale": 1}
    return {name: graph.values[name] * metre**power for name, power in powers.items()}
