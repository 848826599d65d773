"""The evidence for a fault: how far its core stands above both flanks, patch by patch.

A patch is a short stretch of a strand, or a square of a plane. What one patch can give is bounded,
however many events it holds, so a swarm gives little and only a long row of patches gives much.
"""

from __future__ import annotations

import numpy as np

from .cells import EventCells

# All distances are in scales. The side of a patch: a round swarm of that scatter fills one or two.
PATCH = 3.0
# Across the fault, the core reaches the first, and each flank lies between the other two.
CORE, FLANK_FROM, FLANK_TO = 1.5, 2.5, 5.5
# The deviation of the kernel that draws a line or a plane on to the crest of the events.
PULL = 1.3
# Times that it does so in a round of growth.
PULLS = 3
# Cosine of 30 degrees. Lines or planes that meet more steeply are different faults.
PARALLEL = 0.87
# The odds that a patch is on a fault grow as this power of the ratio of masses: even odds where the
# core holds a quarter more events than the flank, and near certainty where it holds twice as many.
STEEPNESS = 6
# Among so many lanes side by side, a patch picks out the core. This bounds its evidence.
LANES = 2.5
# The share of a true fault's patches that show nothing, as where another fault crosses.
HIDDEN = 0.3
# Masses added to the core and to the flank: a few events say little, and none count against.
# The flank's is by the number of dimensions: a plane has more ways to meet stray events.
CORE_PRIOR, FLANK_PRIOR = 2.0, {2: 2.5, 3: 3.5}
# What each patch must pay, in nats, so that even ground ends a fault.
COST = 0.1
# Cells at the coarsest scale of a catalogue that fills its map, and the nats by which the best
# chance alignment grows when there are e times as many, as measured on uniform points.
FEW_CELLS, CHANCE = 300, 0.5
# The share of its mean density of events at which a fault ends.
TAIL = 0.15


def share_within(offset: np.ndarray, reach: float) -> np.ndarray:
    """The share of a cell at each offset that is within `reach` of 0, all in scales.

    The edge is one cell wide, so that the lattice does not show.
    """
    return np.asarray(np.clip(reach + 0.5 - np.abs(offset), 0, 1))


def lanes(across: np.ndarray) -> list[np.ndarray]:
    """The share of a mass, at these offsets in scales, in the core and in each flank."""
    middle, half = (FLANK_TO + FLANK_FROM) / 2, (FLANK_TO - FLANK_FROM) / 2
    flanks = [share_within(across + side * middle, half) for side in (1, -1)]
    return [share_within(across, CORE), *flanks]


def pull(across: np.ndarray) -> np.ndarray:
    """The weight with which a cell at each offset, in scales, draws a fault towards it."""
    return np.asarray(np.exp(across * across * (-0.5 / PULL**2)))


def patch_masses(patch: np.ndarray, across: np.ndarray, mass: np.ndarray, n: int) -> np.ndarray:
    """(3, n): the mass in the core and in each flank of n patches."""
    return np.array([np.bincount(patch, mass * lane, n) for lane in lanes(across)])


def evidence(masses: np.ndarray, dimensions: int) -> np.ndarray:
    """The log likelihood ratio of each patch, less its cost, from `masses` (3, ...)."""
    flank = masses[1:].max(axis=0) + FLANK_PRIOR[dimensions]
    ratio = np.exp(STEEPNESS * np.log((masses[0] + CORE_PRIOR) / flank))  # quicker than a power
    return np.asarray(np.log(HIDDEN + (1 - HIDDEN) * LANES * ratio / (ratio + LANES - 1)) - COST)


def least_evidence(base: float, cells: EventCells, sensitivity: float) -> float:
    """What a fault must show, in nats. More cells give chance more places to make one."""
    chances = max(len(cells.weight) / FEW_CELLS, 1)
    return float((base + CHANCE * np.log(chances)) / np.sqrt(sensitivity))


def best_runs(table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row, the start, the stop and the sum of the run of values with the greatest sum."""
    total = np.column_stack([np.zeros(len(table)), np.cumsum(table, axis=1)])
    rise = total - np.minimum.accumulate(total, axis=1)
    stop = rise.argmax(axis=1)
    before = np.arange(total.shape[1]) <= stop[:, None]
    return np.where(before, total, np.inf).argmin(axis=1), stop, rise.max(axis=1)


def best_run(values: np.ndarray) -> slice:
    """The run of values with the greatest sum."""
    start, stop, _ = best_runs(values[None])
    return slice(start[0], stop[0])


def dense_range(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The lowest and highest of the values, without the tails where they thin out."""
    order = np.argsort(values)
    values, total = values[order], np.cumsum(weight[order])
    quartiles = np.interp([0.25, 0.75], total / total[-1], values)
    rate = TAIL * total[-1] / 2 / max(quartiles[1] - quartiles[0], np.finfo(float).eps)
    run = best_run(np.diff(total - rate * values))
    return np.asarray(values[[run.start, run.stop]])
