"""The strands and swarms of one map of epicentres, chosen among all scales."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick
from . import contrast
from .cells import STEP, Cells, ladder, pool
from .contrast import PATCH, best_run
from .strands import Strand, beside, find_strands, normals_of, sharpened, spaced
from .swarms import Swarm, find_swarms, without_swarms

# Nats that a strand must show: about five full patches.
LEAST = 3.0
# Seeds tried at each scale; fainter places are left to the coarser scales. At a bandwidth that
# was given there are none, and far more are tried.
SEEDS, SEEDS_GIVEN = 1000, 20_000
# Rungs searched from a given bandwidth up, for lines whose scatter is somewhat wider than it.
RUNGS_GIVEN = 3
# Rungs below its own at which a strand is drawn on to the crest of its events.
SHARPENINGS = 2
# The share of the usual evidence that the rest of a strand needs, where another has taken a part.
REST = 0.6
# A strand repeats another if it runs within the first, in scales of the finer, or within the
# second, in scales of the coarser.
REPEATS_FINE, REPEATS_COARSE = 3.0, 2.0
# Where planes hold this share of the events round a strand or in a swarm, it is their shadow.
ON_PLANES = 0.4


class Line(NamedTuple):
    """A line in a chart, with its whole evidence and weight of events, and their scatter."""

    xy: np.ndarray
    scale: float
    evidence: float
    n_events: float
    scatter: float


class Search(NamedTuple):
    """What the options ask of the search. Distances are in units of space."""

    bandwidth: float | None = None
    finest: float = 0.0
    sensitivity: float = 1.0


def map_faults(
    xy: np.ndarray, weight: np.ndarray, on_planes: np.ndarray, search: Search, tick: Tick
) -> tuple[list[Line], list[Swarm]]:
    """The strands and swarms of epicentres (n, 2), but for those that planes account for.

    `on_planes` (n,) is 1 for the events of a plane, 0 for others, and NaN where it is not known.
    """
    rungs = ladder(xy, weight, search.finest)
    swarms = find_swarms(xy, rungs, tick)
    seeds = SEEDS
    if search.bandwidth is not None:
        scales = search.bandwidth * STEP ** np.arange(RUNGS_GIVEN)[::-1]
        rungs, seeds = [pool(xy, weight, scale) for scale in scales], SEEDS_GIVEN
    candidates = []
    for rung in rungs:
        cells = pool(xy, without_swarms(weight, swarms, rung.scale), rung.scale) if swarms else rung
        least = contrast.least_evidence(LEAST, cells, search.sensitivity)
        for strand in find_strands(cells, least, seeds, tick):
            candidates += _rest(strand, least, _shadowed(strand, rung, on_planes))
    tree = cKDTree(xy, balanced_tree=False)
    lines = [_measured(strand, tree, weight) for strand in _choose(candidates, rungs, tick)]
    return lines, _apart(swarms, lines, on_planes)


def _shadowed(strand: Strand, cells: Cells, on_planes: np.ndarray) -> np.ndarray:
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
    candidates: list[tuple[Strand, float]], rungs: Sequence[Cells], tick: Tick
) -> list[Strand]:
    """The strongest strand, sharpened; then the strongest of what does not repeat it; and so on."""
    chosen = []
    while candidates:
        tick()
        candidates.sort(key=lambda candidate: candidate[0].evidence.sum())
        best = candidates.pop()[0]
        xy = best.xy
        for cells in [cells for cells in rungs if cells.scale < best.scale][:SHARPENINGS]:
            xy = sharpened(xy, cells)
        chosen.append(best._replace(xy=xy))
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


def _measured(strand: Strand, tree: cKDTree, weight: np.ndarray) -> Line:
    """The strand, ending where its events do, with their number and scatter."""
    step = strand.scale / 4
    xy = spaced(spaced(strand.xy, strand.scale, int(PATCH)), step)
    near = tree.query_ball_point(spaced(xy, PATCH * strand.scale), 2 * PATCH * strand.scale)
    rows = np.unique(np.concatenate(near)).astype(np.int64)
    station = cKDTree(xy).query(tree.data[rows])[1]
    inner = (station > 0) & (station < len(xy) - 1)
    rows, station = rows[inner], station[inner]
    across = ((tree.data[rows] - xy[station]) * normals_of(xy)[station]).sum(axis=1) / strand.scale
    masses = contrast.patch_masses(station, across, weight[rows], len(xy))
    # Each end moves, by two patches at most, to where the core falls towards its flanks. The
    # rate between the two is the one at which a Poisson count is as likely in either.
    span, ends = int(2 * PATCH * strand.scale / step), []
    for core, left, right in (masses, masses[:, ::-1]):
        fault = core[span : 2 * span].mean() + 1e-9
        ground = np.clip((left + right)[:span].mean() / 2, fault / 100, fault / 2)
        rate = (fault - ground) / np.log(fault / ground)
        ends.append(int(np.argmin(np.append(0, np.cumsum(core[:span] - rate)))))
    on = (station >= ends[0]) & (station < len(xy) - ends[1])
    # The events within the flanks' inner edges, less the background that the flanks show.
    edge, lanes = contrast.FLANK_FROM, contrast.lanes(across[on])
    ground = min(lanes[1].sum(), lanes[2].sum()) / (contrast.FLANK_TO - edge) * 2 * edge
    squares = across[on & (np.abs(across) < edge)] ** 2
    count = max(len(squares) - ground, 1.0)
    variance = np.clip((squares.sum() - ground * edge**2 / 3) / count, 0.01, edge**2 / 3)
    xy = spaced(xy[ends[0] : len(xy) - ends[1]], strand.scale)
    scatter = float(np.sqrt(variance)) * strand.scale
    return Line(xy, strand.scale, float(strand.evidence.sum()), count, scatter)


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
