"""Where to start a strand or a plane: the cells round each peak, matched against templates."""

from __future__ import annotations

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix

from . import contrast
from .cells import EventCells

# Patches in a row through the seed of a strand.
SEED_PATCHES = 7
# The seed of a plane has two by two patches, whose side is this many scales.
PLANE_PATCH = 4.0
# By the number of dimensions: the scales round a seed that hold its patches and their flanks,
REACH = {2: 12, 3: 7}
# and the directions tried, which are 5 degrees apart on the map and NORMAL_STEP in space.
DIRECTIONS, NORMAL_STEP = {2: 36, 3: 150}, 12.0
# Seeds whose surroundings are held in memory at once.
_CHUNK = 256


class _Templates(NamedTuple):
    normals: np.ndarray
    row: np.ndarray
    """A square or cube with the seed in its middle, which holds each cell's row in `shares`."""
    shares: np.ndarray
    """(rows, 3 lanes, patches, normals): how much of a cell lies in each."""


def find_seeds(
    cells: EventCells, most: int, dip: tuple[float, float] | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places to start from, with the normal of the best line or plane through each and its mean
    evidence for a patch; the best first.

    The `most` heaviest neighbourhoods are tried, and only planes of about this range of `dip`.
    """
    places, dimensions = cells.peaks[:most], cells.place.shape[1]
    (normals, row, shares), reach, scores = _templates(dimensions), REACH[dimensions], []
    mass = cells.mass.astype(np.float32)
    for some in np.split(places, range(_CHUNK, len(places), _CHUNK)):
        seed, cell = cells.near(some, reach)
        offset = (cells.place.take(cell, axis=0) - some.take(seed, axis=0)) / cells.scale
        pixel = row[tuple(np.rint(offset).astype(np.int64).T + reach)]
        images = coo_matrix((mass[cell], (seed, pixel)), (len(some), len(shares)))
        # In space, nearly all cells round a seed are empty.
        images = images.tocsc() if dimensions == 3 else images.toarray()
        masses = (images @ shares.reshape(len(shares), -1)).reshape(-1, *shares.shape[1:])
        scores.append(contrast.evidence(masses.swapaxes(0, 1), dimensions).mean(axis=1))
    # Rounded, so that the last digits of one build of numpy do not rank equal seeds.
    score = np.concatenate(scores).astype(np.float64).round(3)
    if dip is not None:
        dips = np.degrees(np.arccos(normals[:, 2]))
        score[:, (dips < dip[0] - NORMAL_STEP) | (dips > dip[1] + NORMAL_STEP)] = -np.inf
    best = np.argsort(-score.max(axis=1), kind="stable")
    return places[best], normals[score.argmax(axis=1)[best]], score.max(axis=1)[best]


@cache
def _templates(dimensions: int) -> _Templates:
    reach, rank = REACH[dimensions], np.arange(DIRECTIONS[dimensions])
    if dimensions == 2:
        angle = np.pi * rank / len(rank)
        normals = np.column_stack([np.cos(angle), np.sin(angle)])
        axes, side, count = [normals[:, ::-1] * [-1, 1]], contrast.PATCH, SEED_PATCHES
    else:  # a spiral that turns by the golden angle covers half the sphere evenly
        z, angle = (rank + 0.5) / len(rank), (rank + 0.5) * np.pi * (3 - np.sqrt(5))
        level = np.sqrt(1 - z**2)
        normals = np.column_stack([level * np.cos(angle), level * np.sin(angle), z])
        strike = np.column_stack([-np.sin(angle), np.cos(angle), np.zeros(len(z))])
        axes, side, count = [strike, np.cross(normals, strike)], PLANE_PATCH, 2
    shape = (2 * reach + 1,) * dimensions
    offsets = np.indices(shape).reshape(dimensions, -1).T - reach
    inside = np.linalg.norm(offsets, axis=1) <= reach + 1
    offsets = offsets[inside]
    middles = side * (np.arange(count) - (count - 1) / 2)
    strips = [
        [contrast.share_within(offsets @ axis.T - middle, side / 2) for middle in middles]
        for axis in axes
    ]
    patches = np.stack([np.prod(both, axis=0) for both in itertools.product(*strips)], axis=1)
    lanes = np.stack(contrast.lanes(offsets @ normals.T), axis=1)
    shares = lanes.astype(np.float32)[:, :, None] * patches.astype(np.float32)[:, None]
    return _Templates(normals, (np.cumsum(inside) - 1).reshape(shape), shares)
