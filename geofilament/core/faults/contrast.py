"""The evidence for a fault: how far its core stands above both flanks, patch by patch.

A patch is a short stretch of a strand, or a square of a plane. What one patch can give is bounded,
however many events it holds, so a swarm gives little and only a long row of patches gives much.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .cells import EventCells

# All distances are in scales. The side of a patch: a round swarm of that scatter fills one or two.
PATCH = 3.0
# Across the fault, the core reaches the first, and each flank lies between the other two.
CORE, FLANK_FROM, FLANK_TO = 1.5, 2.5, 5.5
# The deviation of the kernel that draws a line or a plane on to the crest of the events.
PULL = 1.3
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
# Seeds whose surroundings are held in memory at once.
_CHUNK = 256


def lanes(across: np.ndarray) -> np.ndarray:
    """(3, ...): the share of a mass, at these offsets in scales, in the core and in each flank."""

    def between(low: float, high: float) -> np.ndarray:
        # Edges one cell wide, so that the lattice does not show.
        return np.asarray(np.clip(np.minimum(across - low, high - across) + 0.5, 0, 1))

    return np.array(
        [between(-CORE, CORE), between(-FLANK_TO, -FLANK_FROM), between(FLANK_FROM, FLANK_TO)]
    )


def patch_masses(patch: np.ndarray, across: np.ndarray, mass: np.ndarray, n: int) -> np.ndarray:
    """(3, n): the mass in the core and in each flank of n patches."""
    return np.array([np.bincount(patch, mass * lane, n) for lane in lanes(across)])


def evidence(masses: np.ndarray, dimensions: int) -> np.ndarray:
    """The log likelihood ratio of each patch, less its cost, from `masses` (3, ...)."""
    flank = masses[1:].max(axis=0) + FLANK_PRIOR[dimensions]
    ratio = ((masses[0] + CORE_PRIOR) / flank) ** STEEPNESS
    return np.asarray(np.log(HIDDEN + (1 - HIDDEN) * LANES * ratio / (ratio + LANES - 1)) - COST)


def least_evidence(base: float, cells: EventCells, sensitivity: float) -> float:
    """What a fault must show, in nats. More cells give chance more places to make one."""
    chances = max(len(cells.weight) / FEW_CELLS, 1)
    return float((base + CHANCE * np.log(chances)) / np.sqrt(sensitivity))


def best_run(values: np.ndarray) -> slice:
    """The run of values with the greatest sum."""
    total = np.append(0, np.cumsum(values))
    stop = int(np.argmax(total - np.minimum.accumulate(total)))
    return slice(int(np.argmin(total[: stop + 1])), stop)


def dense_range(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The lowest and highest of the values, without the tails where they thin out."""
    order = np.argsort(values)
    values, total = values[order], np.cumsum(weight[order])
    quartiles = np.interp([0.25, 0.75], total / total[-1], values)
    rate = TAIL * total[-1] / 2 / max(quartiles[1] - quartiles[0], np.finfo(float).eps)
    run = best_run(np.diff(total - rate * values))
    return np.asarray(values[[run.start, run.stop]])


def seeds(cells: EventCells, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places to start from, with the normal of the best line or plane through each and its mean
    evidence for a patch; the best first. The `most` heaviest neighbourhoods are tried."""
    places = cells.peaks[:most]
    normals, slot, templates = _templates(places.shape[1])
    reach, patches, scores = len(slot) // 2, templates.shape[1] // (3 * len(normals)), []
    for some in np.split(places, range(_CHUNK, len(places), _CHUNK)):
        seed, cell = cells.near(some, reach)
        offset = np.rint((cells.place[cell] - some[seed]) / cells.scale).astype(np.int64) + reach
        size = len(templates)
        images = np.bincount(
            seed * size + slot[tuple(offset.T)], cells.mass[cell], len(some) * size
        )
        masses = images.reshape(-1, size).astype(np.float32) @ templates
        masses = masses.reshape(len(some), 3, patches, len(normals)).swapaxes(0, 1)
        scores.append(evidence(masses, places.shape[1]).mean(axis=1))
    score = np.concatenate(scores)
    best = np.argsort(-score.max(axis=1), kind="stable")
    return places[best], normals[score.argmax(axis=1)[best]], score.max(axis=1)[best]


@cache
def _templates(dimensions: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The normals that are tried; the row of each offset from a seed; and for each row, its share
    in each lane of each patch for each normal."""
    if dimensions == 2:
        reach, angle = 12, np.pi * np.arange(36) / 36
        normals = np.column_stack([np.cos(angle), np.sin(angle)])
        within, side, patches = [normals @ [[0, 1], [-1, 0]]], PATCH, 7
    else:  # a spiral over half the sphere, with steps of 12 degrees
        reach, rank = 7, np.arange(150) + 0.5
        z, angle = rank / len(rank), rank * np.pi * (3 - np.sqrt(5))
        along = np.column_stack([-np.sin(angle), np.cos(angle), 0 * z])
        normals = np.column_stack([np.cos(angle), np.sin(angle), z / np.sqrt(1 - z**2)])
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        within, side, patches = [along, np.cross(normals, along)], 4.0, 2
    offsets = np.indices((2 * reach + 1,) * dimensions).reshape(dimensions, -1).T - reach
    inside = np.linalg.norm(offsets, axis=1) <= reach + 1
    slot = (np.cumsum(inside) - 1).reshape((2 * reach + 1,) * dimensions)
    offsets, share = offsets[inside], np.ones((1, 1, 1), dtype=np.float32)
    middles = side * (np.arange(patches) - (patches - 1) / 2)[:, None, None]
    for axis in within:
        part = np.clip(side / 2 + 0.5 - np.abs(offsets @ axis.T - middles), 0, 1)
        share = (share[:, None] * part.astype(np.float32)).reshape(-1, *part.shape[1:])
    templates = lanes(offsets @ normals.T).astype(np.float32)[:, None] * share
    return normals, slot, templates.transpose(2, 0, 1, 3).reshape(len(offsets), -1)
