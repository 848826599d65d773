"""The way into this package: given lines, ready to be measured as found ones are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..output.findings import Findings
from ..output.schema import Layer
from ..output.tally import Tally
from ..progress import Tick
from ..projection.working_crs import Frame
from ..structures.graph import Graph
from ..structures.nearest import nearest_on
from ..tables.kinds import KINDS
from ..tiling.binning import BinnedTiles
from ..units import format_distance, plural
from .additions import with_additions
from .given import GivenLines
from .network import as_drawn, cut_at, divided, joined
from .offsets import Offsets

# Metres. Ends that were snapped by eye, or rounded on export, miss by less; two streets by more.
JOIN_WITHIN = 1.0
# Bandwidths from any point beyond which nothing is measured, so that lines need no close vertices.
NEAR = 8.0
# A long segment near the points is divided into so many at a time, and the far ones are left.
PARTS = 8
# A line has only strays if their mean square offset is over this share of `max_offset` squared
# (even ground gives a third), and if it has under this share of the map's points for each metre.
EVEN, FEW = 1 / 6, 0.2


def on_map(
    given: GivenLines, offsets: Offsets, found: Findings, binned: BinnedTiles, tick: Tick
) -> Findings:
    """The given lines as a network, with what `found` adds to them."""
    plan = binned.plan
    frame, bandwidth, metres = plan.frame, plan.scales.bandwidth, plan.scales.metres
    within = plan.options.distance("join_within", metres=metres)
    within = (JOIN_WITHIN if metres else offsets.reach / 100) if within is None else within
    graph, repeats = as_drawn(frame, given)
    empty = given.n_rows - repeats - len(np.unique(graph.edge_values["source_row"]))
    tick()
    graph, counts = joined(graph, frame, within)
    tick()
    if plan.options.outlet:
        outlets = frame.to_space(np.array(plan.options.outlet, dtype=np.float64))
        graph = cut_at(frame, graph, *nearest_on(graph, outlets[np.isfinite(outlets[:, 0])])[:2])[0]
    graph = _close_near(frame, graph, binned.pooled(NEAR * bandwidth)[0], bandwidth)
    size = len(graph.xy)
    values = {name: np.zeros(size) for name in Graph.empty().values}
    graph = replace(graph, values={**graph.values, **values, "scale": np.full(size, bandwidth)})
    if len(found.lines.edges):
        places, join = binned.pooled(bandwidth / 2), KINDS[plan.options.kind].network
        graph = with_additions(frame, graph, found.lines, *places, offsets.scatter, join)

    said = [
        f"Read {plural(given.n_rows, 'line')} from {given.name}. Within "
        f"{format_distance(within, metres)}, joined {plural(counts['ends'], 'end')} to another end "
        f"and {counts['sides']:,} to the side of a line",
        f"Points count up to {format_distance(offsets.reach, metres)} from a line (`max_offset`)",
    ]
    said += ["The lines' z is not kept"] * given.has_z
    left_out = [
        f"Left out {plural(count, 'row')} of {given.name} {why}."
        for count, why in ((repeats, "lying on top of others"), (empty, "with no line"))
        if count
    ]
    facts = {"max_offset": offsets.reach, "join_within": within, "joined": dict(counts)}
    return replace(
        found,
        lines=graph,
        clusters=_off_map(found.clusters, graph, offsets.reach),
        facts={**found.facts, **facts},
        remarks=(*said, *found.remarks),
        warnings=(*found.warnings, *offsets.warnings, *left_out),
        unmeasured=("evidence", "width"),
        reach=offsets.reach,
    )


def with_status(filaments: Layer, tally: Tally, reach: float) -> tuple[Layer, str]:
    """The filaments with `status`, and a remark. Points at a junction confirm no side street."""
    fields = filaments.fields
    length = fields["length_m"][tally.line]
    margin = np.minimum(reach, length / 4)
    within = (tally.last >= margin) & (tally.first <= length - margin)
    seen = np.bincount(tally.line, within, len(filaments)) > 0
    seen &= ~_only_strays(tally, fields["length_m"], reach)
    status = np.where(seen, "confirmed", "unseen").astype(object)
    status[np.ma.getmaskarray(fields["source_row"])] = "new"
    shares = [
        f"{fields['length_m'][status == name].sum() / fields['length_m'].sum():.1%} {name}"
        for name in ("new", "confirmed", "unseen")
    ]
    return replace(
        filaments, fields={**fields, "status": status}
    ), f"By length: {', '.join(shares)}"


def _only_strays(tally: Tally, length: np.ndarray, reach: float) -> np.ndarray:
    """Mask of the lines whose few points lie all over the ground beside them."""
    count, squares = (
        np.bincount(tally.line, v, len(length)) for v in (tally.number, tally.squares)
    )
    # A narrow `max_offset` makes the points of every line look even.
    usual = squares.sum() / max(count.sum(), 1)
    even = squares > count * max(EVEN * reach**2, 2 * usual)
    return np.asarray(even & (count < FEW * length * count.sum() / length.sum()))


def _off_map(clusters: Graph, lines: Graph, reach: float) -> Graph:
    if not len(clusters.xy):
        return Graph.of_points(lines.xy[:0], dict.fromkeys(("n_points", "width"), np.zeros(0)))
    return clusters.take(nearest_on(lines, clusters.xy, reach).apart > reach)


def _close_near(frame: Frame, graph: Graph, occupied: np.ndarray, bandwidth: float) -> Graph:
    """With vertices at most a bandwidth apart, wherever the lines are near points."""
    tree = cKDTree(occupied)
    while True:
        lengths = graph.lengths()
        long = np.flatnonzero(lengths > 1.001 * bandwidth)
        apart = tree.query(graph.xy[graph.edges[long]].mean(axis=1))[0] - lengths[long] / 2
        near, parts = long[apart < 2 * NEAR * bandwidth], np.ones(len(lengths))
        parts[near] = np.ceil(lengths[near] / bandwidth)
        coarse = parts > PARTS**2
        graph = divided(frame, graph, np.where(coarse, PARTS, parts))
        if not coarse.any():
            return graph
