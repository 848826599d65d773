"""Strands on a map: straight or gently curved lines, each followed from a seed at one scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.arrays import as_complex
from . import contrast
from .cells import EventCells
from .contrast import PATCH, best_run

# Nats for a patch round a seed, below which it is not followed. It is below 0 because a seed may
# lie at the end of its fault.
SEED_EVIDENCE = -0.1
# The weight of bending against fit. A strand is smoothed over about its fourth root: two patches.
STIFFNESS = 15.0
# Patches added to each end in a round, and so about the longest gap that is crossed.
LOOK_AHEAD = 6
# Rounds at most, which reach 900 scales.
MAX_ROUNDS = 25
# Patches in the shortest strand that is worth lengthening.
MIN_PATCHES = 4


class Strand(NamedTuple):
    """Stations one patch apart, with the evidence of the patch round each."""

    xy: np.ndarray
    evidence: np.ndarray
    scale: float


def find_strands(cells: EventCells, least: float, seeds: int, tick: Tick) -> list[Strand]:
    """The strands at the scale of the cells that have `least` evidence. They may overlap."""
    places, normals, scores = contrast.seeds(cells, seeds)
    waiting, found = scores > SEED_EVIDENCE, []
    while waiting.any():
        tick()
        seed = int(waiting.argmax())
        waiting[seed] = False
        along = np.array([-normals[seed, 1], normals[seed, 0]]) * PATCH * cells.scale
        strand = follow(cells, places[seed] + np.outer(np.arange(-3, 4), along))
        if len(strand.xy) < MIN_PATCHES:
            continue
        waiting &= ~beside(places, normals, strand, PATCH * cells.scale)
        if strand.evidence.sum() >= least:
            found.append(strand)
    return found


def beside(places: np.ndarray, normals: np.ndarray, strand: Strand, reach: float) -> np.ndarray:
    """Which places lie within `reach` of the strand, and run within 30 degrees of its way."""
    gap, station = cKDTree(strand.xy).query(places, distance_upper_bound=2 * reach)
    theirs = normals_of(strand.xy)[np.minimum(station, len(strand.xy) - 1)]
    return np.asarray((gap <= reach) & (np.abs((theirs * normals).sum(axis=1)) > contrast.PARALLEL))


def follow(cells: EventCells, xy: np.ndarray) -> Strand:
    """Lengthen a line, bend it to the cells and cut it back, until it gains no more."""
    best = Strand(xy[:0], np.zeros(0), cells.scale)
    for _ in range(MAX_ROUNDS):
        xy = spaced(xy, PATCH * cells.scale, LOOK_AHEAD)
        xy, evidence = _bend(cells, xy)
        run = best_run(evidence)
        gain = evidence[run].sum() - best.evidence.sum()
        if gain > 0:
            best = Strand(xy[run], evidence[run], cells.scale)
        if gain < contrast.COST or len(best.xy) < MIN_PATCHES:
            break
        xy = best.xy
    return best


def sharpened(xy: np.ndarray, cells: EventCells) -> np.ndarray:
    """A line drawn on to the crest that finer cells show."""
    for _ in range(2):
        xy = _bend(cells, spaced(xy, PATCH * cells.scale))[0]
    return xy


def normals_of(xy: np.ndarray) -> np.ndarray:
    step = np.diff(xy, axis=0)
    step = np.vstack([step[:1], step]) + np.vstack([step, step[-1:]])
    return np.asarray(step[:, ::-1] * [1, -1] / np.hypot(*step.T)[:, None])


def spaced(xy: np.ndarray, spacing: float, more: int = 0) -> np.ndarray:
    """Evenly spaced along the line, and `more` straight on from each end."""
    z = as_complex(xy)
    along = np.append(0, np.cumsum(np.abs(np.diff(z))))
    z = np.interp(np.linspace(0, along[-1], max(round(along[-1] / spacing), 2) + 1), along, z)
    ahead = np.arange(1, more + 1)
    z = np.concatenate([z[0] + (z[0] - z[1]) * ahead[::-1], z, z[-1] + (z[-1] - z[-2]) * ahead])
    return np.column_stack([z.real, z.imag])


def _bend(cells: EventCells, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move the stations sideways on to the crest, as a stiff curve. Also their evidence there."""
    n, normal = len(xy), normals_of(xy)
    station, cell = cells.near(xy, contrast.FLANK_TO + 2.5)
    offset, (nx, ny) = (cells.place[cell] - xy[station]) / cells.scale, normal[station].T
    share = np.clip(PATCH / 2 + 0.5 - np.abs(offset[:, 0] * ny - offset[:, 1] * nx), 0, 1)
    own = np.flatnonzero(share)
    across = (offset[:, 0] * nx + offset[:, 1] * ny)[own]
    station, mass = station[own], cells.mass[cell[own]] * share[own]
    # The banded matrix of the sum of squared second differences.
    bands = np.zeros((3, n))
    bands[0, 2:], bands[1, 1:] = 1, np.convolve(np.ones(n - 2), [-2, -2])
    bands[2] = np.convolve(np.ones(n - 2), [1, 4, 1])
    shift = np.zeros(n)
    for _ in range(3):
        pull = mass * np.exp(-0.5 * ((across - shift[station]) / contrast.PULL) ** 2)
        total = np.bincount(station, pull, n)
        crest = np.bincount(station, pull * across, n) / np.maximum(total, 1e-9)
        trust = total / (total + contrast.FLANK_PRIOR[2]) + 1e-6
        matrix = STIFFNESS * bands
        matrix[2] += trust
        target = xy - xy[0] + normal * (crest * cells.scale)[:, None]
        curve = xy[0] + solveh_banded(matrix, trust[:, None] * target, check_finite=False)
        shift = ((curve - xy) * normal).sum(axis=1) / cells.scale
    masses = contrast.patch_masses(station, across - shift[station], mass, n)
    return xy + normal * (shift * cells.scale)[:, None], contrast.evidence(masses, 2)
