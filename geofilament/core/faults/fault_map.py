"""The strands and swarms of one map of epicentres, chosen among all scales."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from . import contrast
from .cells import ladder, pool
from .contrast import PATCH, best_run
from .courses import Courses, normals_of
from .edge import along_cut, outline_of
from .search import Report, Search, split
from .strands import Strand, beside, find_strands
from .support import Line, measure
from .swarms import Swarm, find_swarms, without_swarms

# Nats that a strand must show: about five full patches.
LEAST = 2.9
# Rows of swarms reach LEAST now and then, so faint strands are believed only in a catalogue that
# shows a sure one: with so many nats, or with this share of all events, as in an aftershock zone.
SURE, SURE_SHARE = 6.5, 0.4
# A line through an oval cloud, or through two swarms side by side, has less elongation than this.
ELONGATION = 3.5
# The finest scale, in bandwidths. A bandwidth suits the bulk of the events, and the sharpest
# faults of a catalogue can be ten times thinner than that.
FINEST = 0.05
# The share of the usual evidence that the rest of a strand needs, where another has taken a part.
REST = 0.5
# A strand repeats another if it runs within the first, in scales of the finer, or within the
# second, in scales of the coarser.
REPEATS_FINE, REPEATS_COARSE = 3.0, 2.0
# Where planes hold this share of the events round a strand or in a swarm, they take its place.
ON_PLANES = 0.4
# Shares of the time that go to the swarms, to following strands and to choosing among them.
_SHARES = 1.5, 8, 1


class _Candidate(NamedTuple):
    strand: Strand
    least: float
    """The evidence that a strand needs at its scale."""


def map_faults(
    xy: np.ndarray, weight: np.ndarray, strikes: np.ndarray | None, search: Search, report: Report
) -> tuple[list[Line], list[Swarm]]:
    """The strands and swarms of epicentres (n, 2), but for those that planes account for.

    `strikes` (n, 2) has a unit vector along each event's plane, 0 if it is on none, and NaN if its
    depth is not known. It is None if there are no planes.
    """
    stages = split(report, _SHARES)
    rungs = ladder(xy, weight, max(search.finest, FINEST * search.bandwidth), search.bandwidth)
    swarms, candidates = find_swarms(xy, rungs, partial(next(stages), 0.5)), []
    outline = outline_of(xy)
    for rung, part in zip(rungs, split(next(stages), [rung.work for rung in rungs])):
        cells = pool(xy, without_swarms(weight, swarms, rung.scale), rung.scale, rung.cell)
        least = contrast.least_evidence(LEAST, cells, search.sensitivity)
        found = find_strands(cells, least, partial(part, 0.5))
        for strand in found:
            candidates += _rest(_Candidate(strand, least), along_cut(strand.xy, cells, outline))

    tree = cKDTree(xy, balanced_tree=False)
    drawn = partial(measure, tree=tree, weight=weight)
    chosen = _choose(candidates, drawn, next(stages))
    sureness = [
        max(line.evidence / SURE, line.n_events / len(xy) / SURE_SHARE) for _, line in chosen
    ]
    if max(sureness, default=0) * np.sqrt(search.sensitivity) < 1:
        chosen = []
    # Planes come in only now, so that depths change no strand but those that give way to them.
    lines = []
    for (candidate, line), how_sure in zip(chosen, sureness):
        taken = _on_planes(candidate.strand, how_sure >= 1, tree, strikes)
        rest = [drawn(part.strand) for part in _rest(candidate, taken)] if taken.any() else [line]
        lines += [line for line in rest if line.elongation >= ELONGATION]
    on_planes = np.zeros(len(xy), dtype=bool) if strikes is None else np.hypot(*strikes.T) > 0
    return lines, _apart(swarms, lines, on_planes)


def _on_planes(strand: Strand, sure: bool, tree: cKDTree, strikes: np.ndarray | None) -> np.ndarray:
    """The stations round which planes hold the events. If it is `sure`, those of its strike."""
    if strikes is None:
        return np.zeros(len(strand.xy), dtype=bool)
    pairs = cKDTree(strand.xy).sparse_distance_matrix(
        tree, PATCH * strand.scale, output_type="ndarray"
    )
    station, strike = pairs["i"], strikes[pairs["j"]]
    on = np.hypot(*strike.T) > 0
    if sure:
        along = normals_of(strand.xy)[station, ::-1] * [-1, 1]
        on = np.abs((strike * along).sum(axis=1)) > contrast.PARALLEL
    held, known = (
        np.bincount(station, rows, len(strand.xy)) for rows in (on, ~np.isnan(strike[:, 0]))
    )
    return np.asarray(held > ON_PLANES * known)


def _rest(candidate: _Candidate, taken: np.ndarray) -> list[_Candidate]:
    """The parts of a strand that stand without the stations that are taken."""
    if not taken.any():
        return [candidate]
    (xy, evidence, scale), least = candidate
    parts = []
    for free in np.split(np.arange(len(taken)), np.flatnonzero(np.diff(taken)) + 1):
        run = free[best_run(evidence[free])]
        if not taken[free[0]] and len(run) > 2 and evidence[run].sum() >= REST * least:
            parts.append(_Candidate(Strand(xy[run], evidence[run], scale), least))
    return parts


def _choose(
    candidates: list[_Candidate], drawn: Callable[[Strand], Line], report: Report
) -> list[tuple[_Candidate, Line]]:
    """The strongest strand; then the strongest of what does not repeat it; and so on."""
    chosen, count = [], len(candidates)
    while candidates:
        report(max(1 - len(candidates) / count, 0))
        candidates.sort(key=lambda candidate: candidate.strand.evidence.sum())
        best = candidates.pop()
        line = drawn(best.strand)
        if line.elongation < ELONGATION:
            continue
        chosen.append((best, line))
        if candidates:
            others = Courses.of(*(strand.xy for strand, _ in candidates))
            scale = np.repeat([strand.scale for strand, _ in candidates], others.sizes)
            fine, coarse = np.minimum(scale, line.scale), np.maximum(scale, line.scale)
            reach = np.maximum(REPEATS_FINE * fine, REPEATS_COARSE * coarse)
            (taken,) = beside(others.xy, others.normals(), [line.xy], reach)
            each = zip(candidates, np.split(taken, others.first[1:]))
            candidates = [part for candidate, gone in each for part in _rest(candidate, gone)]
    return chosen


def _apart(swarms: list[Swarm], lines: list[Line], on_planes: np.ndarray) -> list[Swarm]:
    """The swarms that are on no line or plane, each once, and not the catalogue as a whole."""
    tree = cKDTree(np.concatenate([np.zeros((0, 2)), *(line.xy for line in lines)]))
    taken, kept = on_planes.copy(), []
    for swarm in swarms:
        clear = tree.query(swarm.centre)[0] > 2 * swarm.scatter
        if clear and taken[swarm.rows].mean() < ON_PLANES:
            kept.append(swarm)
            taken[swarm.rows] = True
    return kept
