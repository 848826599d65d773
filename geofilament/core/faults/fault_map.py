"""The strands and swarms of one map of epicentres, chosen among all scales."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick
from . import contrast
from .cells import EventCells, ladder, pool
from .contrast import PATCH, best_run
from .strands import Strand, beside, find_strands, normals_of, sharpened, spaced
from .support import Line, measure
from .swarms import Swarm, find_swarms, without_swarms

# Nats that a strand must show: about five full patches.
LEAST = 3.0
# Noise and swarms reach LEAST now and then, so faint strands are believed only in a catalogue that
# shows a sure one: with so many nats, or so many standard errors of excess.
SURE, SURE_EXCESS = 6.5, 8.0
# A line through an oval cloud, or through two swarms side by side, has less elongation than this.
ELONGATION = 3.5
# Seeds tried at each scale; fainter places are left to the coarser scales.
SEEDS = 1000
# The finest scale, in bandwidths. A bandwidth suits the bulk of the events, and the sharpest
# faults of a catalogue can be ten times thinner than that.
FINEST = 0.05
# Rungs below its own at which a strand is drawn on to the crest of its events.
SHARPENINGS = 2
# The share of the usual evidence that the rest of a strand needs, where another has taken a part.
REST = 0.6
# A strand repeats another if it runs within the first, in scales of the finer, or within the
# second, in scales of the coarser.
REPEATS_FINE, REPEATS_COARSE = 3.0, 2.0
# Where planes hold this share of the events round a strand or in a swarm, it is their shadow.
ON_PLANES = 0.4


class Search(NamedTuple):
    """What the options ask of the search. Distances are in units of space."""

    bandwidth: float = 0.0
    finest: float = 0.0
    sensitivity: float = 1.0


def map_faults(
    xy: np.ndarray, weight: np.ndarray, on_planes: np.ndarray, search: Search, tick: Tick
) -> tuple[list[Line], list[Swarm]]:
    """The strands and swarms of epicentres (n, 2), but for those that planes account for.

    `on_planes` (n,) is 1 for the events of a plane, 0 for others, and NaN where it is not known.
    """
    rungs = ladder(xy, weight, max(search.finest, FINEST * search.bandwidth), search.bandwidth)
    swarms = find_swarms(xy, rungs, tick)
    candidates = []
    for rung in rungs:
        cells = pool(xy, without_swarms(weight, swarms, rung.scale), rung.scale) if swarms else rung
        least = contrast.least_evidence(LEAST, cells, search.sensitivity)
        for strand in find_strands(cells, least, SEEDS, tick):
            candidates += _rest(strand, least, _shadowed(strand, rung, on_planes))
    lines = _choose(candidates, rungs, cKDTree(xy, balanced_tree=False), weight, tick)
    best = max((max(line.evidence / SURE, line.excess / SURE_EXCESS) for line in lines), default=0)
    if best * np.sqrt(search.sensitivity) < 1:
        lines = []
    return lines, _apart(swarms, lines, on_planes)


def _shadowed(strand: Strand, cells: EventCells, on_planes: np.ndarray) -> np.ndarray:
    """The stations round which the planes hold the events."""
    if not (on_planes == 1).any():
        return np.zeros(len(strand.xy), dtype=bool)
    station, cell = cells.near(strand.xy, PATCH)
    off, on = (
        np.bincount(station, np.bincount(cells.cell, on_planes == flag)[cell], len(strand.xy))
        for flag in (0, 1)
    )
    return np.asarray(on > ON_PLANES * (on + off))


def _rest(strand: Strand, least: float, taken: np.ndarray) -> list[tuple[Strand, float]]:
    """The parts of a strand that stand without the stations that are taken, each with `least`."""
    if not taken.any():
        return [(strand, least)]
    parts = []
    for free in np.split(np.arange(len(taken)), np.flatnonzero(np.diff(taken)) + 1):
        run = free[best_run(strand.evidence[free])]
        if not taken[free[0]] and len(run) > 2 and strand.evidence[run].sum() >= REST * least:
            parts.append((Strand(strand.xy[run], strand.evidence[run], strand.scale), least))
    return parts


def _choose(
    candidates: list[tuple[Strand, float]],
    rungs: Sequence[EventCells],
    tree: cKDTree,
    weight: np.ndarray,
    tick: Tick,
) -> list[Line]:
    """The strongest strand, sharpened; then the strongest of what does not repeat it; and so on."""
    chosen = []
    while candidates:
        tick()
        candidates.sort(key=lambda candidate: candidate[0].evidence.sum())
        best = candidates.pop()[0]
        xy = best.xy
        for cells in [cells for cells in rungs if cells.scale < best.scale][:SHARPENINGS]:
            xy = sharpened(xy, cells)
        line = measure(best._replace(xy=xy), tree, weight)
        if line.elongation < ELONGATION:
            continue
        chosen.append(line)
        course, rest = best._replace(xy=spaced(xy, best.scale)), []
        low, high = xy.min(axis=0), xy.max(axis=0)
        for strand, least in candidates:
            fine, coarse = sorted([strand.scale, best.scale])
            reach = max(REPEATS_FINE * fine, REPEATS_COARSE * coarse)
            taken = ((strand.xy > low - reach) & (strand.xy < high + reach)).all(axis=1)
            if taken.any():
                taken = beside(strand.xy, normals_of(strand.xy), course, reach)
            rest += _rest(strand, least, taken)
        candidates = rest
    return chosen


def _apart(swarms: list[Swarm], lines: list[Line], on_planes: np.ndarray) -> list[Swarm]:
    """The swarms that are on no line or plane, each once, and not the catalogue as a whole."""
    tree = cKDTree(np.concatenate([np.zeros((0, 2)), *(line.xy for line in lines)]))
    taken, kept = on_planes == 1, []
    for swarm in swarms:
        clear = tree.query(swarm.centre)[0] > 2 * swarm.scatter
        if clear and taken[swarm.rows].mean() < ON_PLANES:
            kept.append(swarm)
            taken[swarm.rows] = True
    return kept
