"""Ascent paths: the mean-shift iterates of equation 9, from a point up to its mode."""

from __future__ import annotations

import numpy as np

from ..structures.backends import Backend
from .mean_shift import NODES, StepField

# Bandwidths. A step this short has arrived: on the flattest crests the mode is 1 % of h further.
ARRIVED = 1e-4

# Steps. No path takes more; a crest that is level to rounding error has no mode to reach.
MOST_STEPS = 5000

# Bandwidths. Closer iterates are left out of a polyline, which they would not visibly change.
VERTEX_SPACING = 0.05

# Paths traced at a time, so that the temporaries stay in the processor's cache.
BATCH = 8192


def advance(field: StepField, z: np.ndarray, steps: int) -> np.ndarray:
    """Where paths from `z`, in field nodes, are after so many steps."""
    z = z.copy()
    going = np.flatnonzero(field.covers(z))
    for _ in range(min(steps, MOST_STEPS)):
        going = _take_step(field, z, going)
        if not len(going):
            break
    return z


def _take_step(field: StepField, z: np.ndarray, going: np.ndarray) -> np.ndarray:
    """Move the paths that are `going`, and return those that have not arrived."""
    step = field.step(z[going])
    z[going] += step
    moving = np.abs(step) >= ARRIVED * NODES
    # Rounding can decide which step is the last, and must not decide where the path ends.
    if len(arrived := going[~moving]):
        z[arrived] += field.to_mode(z[arrived], VERTEX_SPACING * NODES)
    return np.asarray(going[moving])


def paths(
    field: StepField, xy: np.ndarray, trim: int, backend: Backend
) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and offsets of the path from each point, less its first `trim` steps.

    Every path has at least two vertices, and the last is its mode.
    """
    if not len(xy):
        return np.empty((0, 2)), np.zeros(1, dtype=np.int64)
    starts = field.to_nodes(xy)
    batches = (starts[first : first + BATCH] for first in range(0, len(xy), BATCH))
    traced = backend.map(lambda z: _trace(field, advance(field, z, trim)), batches)
    vertices, counts = map(np.concatenate, zip(*traced))
    return field.to_ground(vertices), np.append(0, np.cumsum(counts))


def _trace(field: StepField, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    everyone = np.arange(len(z))
    owners, vertices = [everyone], [z.copy()]
    noted = z.copy()
    going = everyone[field.covers(z)]
    for _ in range(MOST_STEPS):
        going = _take_step(field, z, going)
        if not len(going):
            break
        due = going[np.abs(z[going] - noted[going]) >= VERTEX_SPACING * NODES]
        noted[due] = z[due]
        owners.append(due)
        vertices.append(z[due])
    owner = np.concatenate([*owners, everyone])
    return np.concatenate([*vertices, z])[np.argsort(owner, kind="stable")], np.bincount(owner)
