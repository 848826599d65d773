"""The filament network and the round clusters of points on a plane."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick, no_tick
from ..structures.backends import Backend
from ..structures.crossings import with_nodes_at_crossings
from ..structures.graph import Graph, components
from . import clusters, ends, gaps, search
from .border import Border
from .counts import BLUR, KernelCounts, Masses
from .pattern import Pattern
from .prune import RESOLUTION

# Lines are looked for again at this multiple of the bandwidth. Each search serves scatters of up
# to twice its own bandwidth, and gaps between points of up to ten times it.
WIDER = 5.0


@dataclass(frozen=True)
class Settings:
    """All that decides the lines. With `rounded` coordinates, equal positions are not repeats."""

    bandwidth: float
    sensitivity: float = 1.0
    rounded: bool = False
    pattern: Pattern = field(default_factory=Pattern)

    @property
    def halo(self) -> float:
        """The ground round a tile that has a say in its lines: past a wide line's flanks."""
        return self.bandwidth * WIDER * (RESOLUTION + 2 * BLUR)


def find(
    masses: Masses, settings: Settings, backend: Backend, tick: Tick = no_tick
) -> tuple[Graph, Graph]:
    """The lines, measured as by `measures.describe`; and the clusters that lie off them."""
    h, pattern, sensitivity = settings.bandwidth, settings.pattern, settings.sensitivity
    counts = KernelCounts(masses, h, backend)
    border = Border(counts)
    lines = search.find_lines(counts, border, pattern, sensitivity, None, tick)
    spots = _off(clusters.find(counts, sensitivity, pattern.heaped), lines)

    counts = KernelCounts(masses.pooled(WIDER * h), WIDER * h, backend)
    # Single points left over among faint lines are more of those, and no wide line. Clumps may be.
    if not pattern.heaped and pattern.sparseness * pattern.independence <= 1 / 2:
        lines = _with_wide_lines(lines, spots, counts, Border(counts, border), settings, tick)

    coarse = _off(clusters.find(counts, sensitivity), spots)
    # From far enough away, any layer as a whole looks like one cluster.
    spots = spots.plus(coarse.take(coarse.values["n_points"] < masses.count.sum() / 2))
    lines = with_nodes_at_crossings(
        gaps.bridge(ends.without_overlaps(lines), pattern.independence > 1 / 2)
    )
    return lines, _off(spots, lines)


def _with_wide_lines(
    lines: Graph, spots: Graph, counts: KernelCounts, border: Border, settings: Settings, tick: Tick
) -> Graph:
    """Add the lines of the wider `counts` for points that no line or cluster accounts for."""
    # Faint lines were measured at the fine bandwidth, and earn wide ones no discount.
    pattern = replace(settings.pattern, faint_lines=0.0, in_rows=0.0)
    # Among background, a row of clusters is no line. Without any, it is one of heaped records.
    points = np.append(
        lines.values["support"] * lines.shares(), spots.values["n_points"] * pattern.crowding
    )
    known = Masses(np.append(lines.z, spots.z), points, points, points)
    known_counts = KernelCounts(known, counts.bandwidth, counts.backend) if len(points) else None
    wide = search.find_lines(counts, border, pattern, settings.sensitivity, known_counts, tick)
    return _without_fragments(lines, wide).plus(wide)


def _without_fragments(lines: Graph, wide: Graph) -> Graph:
    """The networks that do not lie mostly inside a wider line."""
    inside = _distance(lines, wide) < wide.values["scale"].max(initial=0)
    network = components(len(lines.xy), lines.edges)
    return lines.take((np.bincount(network, inside) <= np.bincount(network) / 2)[network])


def _off(spots: Graph, others: Graph) -> Graph:
    return spots.take(_distance(spots, others) > RESOLUTION * spots.values["scale"])


def _distance(graph: Graph, others: Graph) -> np.ndarray:
    if not len(graph.xy) or not len(others.xy):
        return np.full(len(graph.xy), np.inf)
    return np.asarray(cKDTree(others.xy, balanced_tree=False).query(graph.xy)[0])
