"""The path density of equation 8.

Ascent paths converge, so they are traced as a forest: paths that meet go on as one, with their
weights added. A path's kernel at a cell is that of its nearest segment, which is the sum of what
each segment has over those after it. So each segment is drawn once, for all the paths through it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..structures.backends import Backend
from ..structures.backends.formulas import FIELD_BLOCK, KERNEL_REACH
from ..structures.cell_index import group, unpack
from ..structures.sparse_grid import Patch
from .ascent import advance
from .mean_shift import NODES, REACH, StepField

# Bandwidths of points needed beyond the bounds: the field's reach, and one last segment.
MARGIN = REACH + 2

# In path bandwidths (or thirds of a bandwidth, if less): the length that strides aim for, the
# side of the squares in which paths merge, and the move at which a path has arrived.
STRIDE = 0.9
MERGE = 0.5
REST = 0.01

# Path bandwidths. A segment adds only to cells behind and beside it, so a stencil round its start
# holds all but the far corners of one this long. Longer ones are cut up.
LONGEST = 2.2

# Bandwidths. No path is followed further in one call, so that rounding error cannot trap one.
FURTHEST = 2000

# Most starts traced together. Fixed, so that the same paths merge for any number of threads.
CHUNK = 16384

# Bandwidths. Starts are taken by squares of this side, so that neighbours are traced together.
DISTRICT = 40

# Stencil cells drawn between two looks at Cancel.
DRAW_LIMIT = 1 << 23

# Cells along the side of a patch, less its overlap.
PATCH = 64


def path_density(
    field: StepField,
    xy: np.ndarray,
    weight: np.ndarray,
    *,
    path_bandwidth: float,
    origin: tuple[float, float],
    cell: float,
    trim: int,
    bounds: tuple[float, float, float, float] | None,
    backend: Backend,
    tick: Callable[[], object] | None = None,
) -> tuple[list[Patch], np.ndarray, np.ndarray]:
    """The sum of weight x K(distance to path / ν) / ν over the paths from `xy`.

    Cell (row, col) has its centre at `origin` + (col + ½, row + ½) `cell`. Paths are followed
    while they are within `bounds`. Returns the patches, then the places and weights of the paths
    that left: going on from there, untrimmed, adds the rest of their density.
    """
    unit = min(path_bandwidth / field.spacing, NODES / 3)
    box = np.array([0, 0, *field.table.shape[::-1]], dtype=np.float64) * FIELD_BLOCK - [0, 0, 1, 1]
    if bounds is not None:
        limits = (
            np.reshape(bounds, (2, 2)) - [field.origin.real, field.origin.imag]
        ) / field.spacing
        box = np.clip(limits, box[:2], box[2:]).ravel()
    starts = field.to_nodes(xy)
    district = 1 / (DISTRICT * NODES)
    keys, square = group(
        *((axis * district).astype(np.int64) for axis in (starts.real, starts.imag))
    )
    order = np.argsort(square.astype(np.min_scalar_type(len(keys))), kind="stable")
    shift = field.origin - complex(*origin) - cell / 2 * (1 + 1j)
    spacing = cell / path_bandwidth
    stencil = math.ceil(2 * KERNEL_REACH / spacing - 1e-9)
    side = max(PATCH, stencil)
    # A fine raster makes each start dearer; chunks then shrink so that Cancel is still heard.
    chunk = int(np.clip(DRAW_LIMIT // (4 * stencil**2), 64, CHUNK))
    if len(xy) > chunk:  # an even number of equal chunks leaves neither of two threads idle
        chunk = math.ceil(len(xy) / (2 * math.ceil(len(xy) / (2 * chunk))))

    def trace_and_draw(first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        which = order[first : first + chunk]
        z, mass, successor = backend.loops.grow(
            field.table,
            field.potential,
            advance(field, starts[which], trim) if trim else starts[which],
            weight[which].astype(np.float64),
            box,
            STRIDE * unit,
            MERGE * unit,
            REST * unit,
            math.ceil(FURTHEST * NODES / (STRIDE * unit)),
        )
        left = np.zeros(0, dtype=np.intp)
        if bounds is not None:
            ends = np.flatnonzero(successor == np.arange(len(z)))
            place = field.to_ground(z[ends])
            left = ends[((place < bounds[:2]) | (place > bounds[2:])).any(axis=1)]
        leaving = z[left], mass[left]
        mass[left] = 0
        mass *= math.sqrt(2 / math.pi) / path_bandwidth
        z *= field.spacing / path_bandwidth
        z += shift / path_bandwidth
        return (*backend.loops.draw(*_cut(z, mass, successor), spacing, stencil, side), *leaving)

    drawn: dict[int, np.ndarray] = {}
    places, masses = [np.empty(0, dtype=np.complex128)], [np.empty(0)]
    for keys, patches, place, mass in backend.map(trace_and_draw, range(0, len(xy), chunk)):
        for key, values in zip(keys.tolist(), patches):
            drawn[key] = drawn[key] + values if key in drawn else values.copy()
        places.append(place)
        masses.append(mass)
        if tick:
            tick()
    cols, rows = unpack(np.array(list(drawn), dtype=np.int64))
    result = [Patch(int(r) * side, int(c) * side, v) for r, c, v in zip(rows, cols, drawn.values())]
    return result, field.to_ground(np.concatenate(places)), np.concatenate(masses)


def _cut(
    z: np.ndarray, weight: np.ndarray, successor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same forest with more vertices, so that no segment is longer than LONGEST."""
    span = z.take(successor) - z
    square = span.real**2 + span.imag**2
    long = np.flatnonzero(square > LONGEST**2)
    more = np.floor(np.sqrt(square[long]) / LONGEST).astype(np.intp).clip(1)
    source, first = np.repeat(long, more), np.cumsum(more) - more
    share = (np.arange(1, len(source) + 1) - np.repeat(first, more)) / np.repeat(more + 1, more)
    following = np.append(successor, np.arange(len(source)) + len(z) + 1)
    following[len(z) + first + more - 1] = successor[long]
    following[long] = len(z) + first
    return (
        np.append(z, z[source] + share * span[source]),
        np.append(weight, weight[source]),
        following,
    )
