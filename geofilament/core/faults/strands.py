"""Strands on a map: straight or gently curved lines, each followed from a seed at one scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.arrays import ranges
from . import contrast
from .cells import EventCells
from .contrast import PATCH
from .courses import Courses
from .seeds import SEED_PATCHES, find_seeds

# Seeds tried at each scale; fainter places are left to the coarser scales.
SEEDS = 1000
# Seeds that are followed at once. The best ones mostly share a few faults, so waves start small.
FIRST_WAVE, LARGEST_WAVE = 16, 256
# Nats for a patch round a seed, below which it is not followed.
SEED_EVIDENCE = 0.0
# The weight of bending against fit. A strand is smoothed over about its fourth root: two patches.
STIFFNESS = 15.0
# Patches added to each end in a round, and so about the longest gap that is crossed.
LOOK_AHEAD = 9
# Rounds at most, which reach about 1,000 scales.
MAX_ROUNDS = 20
# Patches in the shortest strand that is worth lengthening.
MIN_PATCHES = 4
# Scales by which a station may move sideways and still see the whole of its flanks.
LEEWAY = 2.5


class Strand(NamedTuple):
    """Stations one patch apart, with the evidence of the patch round each."""

    xy: np.ndarray
    evidence: np.ndarray
    scale: float


def find_strands(cells: EventCells, least: float, tick: Tick) -> list[Strand]:
    """The strands at the scale of the cells that have `least` evidence. They may overlap."""
    places, normals, scores = find_seeds(cells, SEEDS)
    waiting, found, side = scores > SEED_EVIDENCE, [], PATCH * cells.scale
    count = FIRST_WAVE
    while waiting.any():
        wave, count = np.flatnonzero(waiting)[:count], min(4 * count, LARGEST_WAVE)
        half = SEED_PATCHES // 2 * side * normals[wave, ::-1] * [-1, 1]
        starts = Courses.of(*np.stack([places[wave] - half, places[wave] + half], axis=1))
        strands = follow(cells, starts, tick)
        if strands:
            covers = beside(places, normals, [strand.xy for strand in strands.values()], side)
            for (number, strand), covered in zip(strands.items(), covers):
                if waiting[wave[number]]:  # else the strand of a better seed runs through it
                    waiting &= ~covered
                    found += [strand] if strand.evidence.sum() >= least else []
        waiting[wave] = False
    return found


def beside(
    places: np.ndarray, normals: np.ndarray, lines: Sequence[np.ndarray], reach: float | np.ndarray
) -> np.ndarray:
    """(lines, places): whether a place is within its `reach` of a station that runs its way."""
    courses, reach = Courses.of(*lines), np.broadcast_to(reach, len(places))
    pairs = cKDTree(places).sparse_distance_matrix(
        cKDTree(courses.xy), reach.max(), output_type="ndarray"
    )
    place, station = pairs["i"], pairs["j"]
    cosine = np.abs((normals[place] * courses.normals()[station]).sum(axis=1))
    close = (pairs["v"] <= reach[place]) & (cosine > contrast.PARALLEL)
    found = np.zeros((len(lines), len(places)), dtype=bool)
    found[ranges(courses.sizes)[0][station[close]], place[close]] = True
    return found


def follow(cells: EventCells, courses: Courses, tick: Tick) -> dict[int, Strand]:
    """Lengthen lines, bend them to the cells and cut them back, until they gain no more.

    The strands that come of them, by the number of the line and in that order.
    """
    growing, best = np.arange(len(courses.sizes)), np.zeros(len(courses.sizes))
    found = {}
    for _ in range(MAX_ROUNDS):
        tick()
        courses, evidence = _bend(cells, courses.spaced(PATCH * cells.scale, LOOK_AHEAD))
        table = np.zeros((len(growing), courses.sizes.max()))
        table[ranges(courses.sizes)] = evidence
        start, stop, total = contrast.best_runs(table)
        gain = np.where(stop - start >= MIN_PATCHES, total - best[growing], 0)
        best[growing] += np.maximum(gain, 0)
        start, stop = courses.first + start, courses.first + stop
        for row in np.flatnonzero(gain > 0):
            run = slice(start[row], stop[row])
            found[growing[row]] = Strand(courses.xy[run], evidence[run], cells.scale)
        growing = growing[gain >= contrast.COST]
        if not len(growing):
            break
        courses = Courses.of(*(found[number].xy for number in growing))
    return dict(sorted(found.items()))


def _bend(cells: EventCells, courses: Courses) -> tuple[Courses, np.ndarray]:
    """Move the stations sideways on to the crest, as stiff curves. Also their evidence there."""
    xy, normal, n = courses.xy, courses.normals(), len(courses.xy)
    station, across, mass = in_patches(cells, xy, normal)
    bending, shift = STIFFNESS * _bending(courses.sizes), np.zeros(n)
    # Each line is fitted about its own start, where rounding is least.
    xy_from_start = xy - np.repeat(xy[courses.first], courses.sizes, axis=0)
    for _ in range(contrast.PULLS):
        pull = mass * contrast.pull(across - shift[station])
        total = np.bincount(station, pull, n)
        crest = np.bincount(station, pull * across, n) / np.maximum(total, 1e-9)
        trust = total / (total + contrast.FLANK_PRIOR[2]) + 1e-6  # never 0, so that it solves
        matrix = np.vstack([bending[:2], bending[2] + trust])
        target = xy_from_start + normal * (crest * cells.scale)[:, None]
        curve = solveh_banded(matrix, trust[:, None] * target, check_finite=False)
        shift = ((curve - xy_from_start) * normal).sum(axis=1) / cells.scale
    masses = contrast.patch_masses(station, across - shift[station], mass, n)
    moved = Courses(xy + normal * (shift * cells.scale)[:, None], courses.sizes)
    return moved, contrast.evidence(masses, 2)


def in_patches(cells: EventCells, xy: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each cell in a station's patch: the station, the offset across in scales, the mass."""
    reach = contrast.FLANK_TO + LEEWAY
    station, cell = cells.in_strips(xy, normal, reach, (PATCH + 1) / 2)
    dx, dy = (cells.by_axis.take(cell, axis=1) - xy.T.take(station, axis=1)) / cells.scale
    nx, ny = normal.T.take(station, axis=1)
    share = contrast.share_within(dx * ny - dy * nx, PATCH / 2) * (dx * dx + dy * dy <= reach**2)
    own = np.flatnonzero(share > 0)
    return station[own], (dx * nx + dy * ny)[own], cells.mass[cell[own]] * share[own]


def _bending(sizes: np.ndarray) -> np.ndarray:
    """The sum of squared second differences within each line, as `solveh_banded` takes it."""
    line, rank = ranges(sizes)
    # 1 at the first of each three stations in a row, whose weights are 1, -2 and 1.
    triples = (rank < sizes[line] - 2)[:-2].astype(np.float64)
    return np.array([np.convolve(triples, band) for band in ([0, 0, 1], [0, -2, -2], [1, 4, 1])])
