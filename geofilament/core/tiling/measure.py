"""Measuring lines against the points, tile by tile, after a later stage has changed them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..compute.engine import Output
from ..density.bins import Bins
from ..progress import Progress, Tick
from ..ridges import measures
from ..ridges.counts import Masses
from ..structures.graph import Graph
from .binning import BinnedTiles
from .lines import in_metres
from .plan import Plan
from .tiles import Tile, together


def measure(binned: BinnedTiles, lines: Graph, names: Sequence[str], progress: Progress) -> Graph:
    """Lines in space, with those values of `measures.describe` that are named made anew.

    Where such a value is NaN it has no meaning, and stays so.
    """
    if not names:
        return lines
    plan, size = binned.plan, len(lines.xy)
    # A tile with no bins lies at least a halo away from any point.
    values = {name: np.full(size, plan.tiling.halo * (name == "gap")) for name in names}
    owners = plan.tiling.assign(lines.xy) if len(lines.edges) else ()
    starts = cKDTree(lines.xy[lines.edges[:, 0]], balanced_tree=False, compact_nodes=False)
    jobs = [
        binned.job(tile, _near(plan, tile, lines, rows, starts))
        for tile, rows, _ in owners
        if tile in binned
    ]
    merges: dict[str, Any] = {"measured": list}  # each tile is its own key, so nothing is merged
    for handle in binned.engine.gather(
        _measure_tile, jobs, merges, progress, binned.shared_out()[1]
    )["measured"].values():
        rows, measured = binned.engine.fetch(handle)
        for name in names:
            values[name][rows] = measured[name]
    for name in values.keys() & lines.values.keys():
        values[name][np.isnan(lines.values[name])] = np.nan
    return replace(lines, values={**lines.values, **values})


def _near(plan: Plan, tile: Tile, lines: Graph, owned: np.ndarray, starts: cKDTree) -> Graph:
    """The lines of a tile and its halo, in its chart. "row" numbers the vertices that it owns.

    `starts` holds the first vertex of each edge.
    """
    frame, halo = plan.frame, plan.tiling.halo
    low, high = lines.xy[owned].min(axis=0), lines.xy[owned].max(axis=0)
    around = starts.query_ball_point((low + high) / 2, (high - low).max() / 2 + 2 * halo, np.inf)
    vertices, edges = np.unique(lines.edges[np.sort(around).astype(np.int64)], return_inverse=True)
    row = np.where(np.isin(vertices, owned), vertices, -1)
    values = {"scale": lines.values["scale"][vertices], "row": row}
    near = Graph(lines.xy[vertices], edges.reshape(-1, 2), values)
    near = near.take(frame.depth(tile[0], near.xy) > -halo)
    stretch = frame.chart_scale(tile[0], near.xy)
    values = {**near.values, "scale": near.values["scale"] * stretch, "metre": 1 / stretch}
    near = Graph(frame.to_chart(tile[0], near.xy), near.edges, values)
    return near.take(plan.tiling.depth(tile, near.xy) > -halo).compact()


def _measure_tile(
    plan: Plan, tile: Tile, interior: Bins | None, halo: Bins | None, lines: Graph, tick: Tick
) -> Iterator[Output]:
    if len(lines.edges):
        masses = Masses.of(together(interior, halo), plan.settings.rounded)
        lines = measures.describe(lines, masses, plan.settings.pattern.dispersion)
        lines = lines.take(lines.values["row"] >= 0)
        yield "measured", tile, (lines.values["row"], in_metres(lines, lines.values["metre"]))
