"""The path density of equation 8.

Ascent paths converge, so they are traced as a forest: paths that meet go on as one, with their
weights added. A path's kernel at a cell is that of its nearest segment, which is the sum of what
each segment has over those after it. So each segment is drawn once, for all the paths through it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .ascent import advance
from .blocks import Patch
from .field import FINE, REACH, StepField
from .kernels import Kernels
from .kernels.constants import FIELD_BLOCK, KERNEL_REACH
from .lattice import group, unpack

# Bandwidths of points needed beyond the bounds: the field's reach, and one last segment.
MARGIN = REACH + 2

# In path bandwidths (or thirds of a bandwidth, if less): the length that segments aim for, the
# side of the squares in which paths merge, and the stride at which a path has arrived.
SEGMENT = 1.0
MERGE = 0.5
REST = 0.02

# Path bandwidths. Longer segments are cut up, so that one stencil fits them all.
LONGEST = 2.0

# Bandwidths. No path is followed further in one call, so that rounding error cannot trap one.
FURTHEST = 2000

# Starts traced together. Fixed, so that the same paths merge for any number of threads.
CHUNK = 8192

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
    kernels: Kernels,
    tick: Callable[[], object] | None = None,
) -> tuple[list[Patch], np.ndarray, np.ndarray]:
    """The sum of weight x K(distance to path / ν) / ν over the paths from `xy`.

    Cell (row, col) has its centre at `origin` + (col + ½, row + ½) `cell`. Paths are followed
    while they are within `bounds`. Returns the patches, then the places and weights of the paths
    that left: going on from there, untrimmed, adds the rest of their density.
    """
    unit = min(path_bandwidth / field.spacing, FINE / 3)
    box = np.array([0, 0, *field.table.shape[::-1]], dtype=np.float64) * FIELD_BLOCK - [0, 0, 1, 1]
    if bounds is not None:
        limits = (
            np.reshape(bounds, (2, 2)) - [field.origin.real, field.origin.imag]
        ) / field.spacing
        box = np.clip(limits, box[:2], box[2:]).ravel()
    starts = field.to_nodes(xy)
    squares = (starts.view(np.float64) // (8 * FIELD_BLOCK)).astype(np.int64)
    order = np.argsort(group(squares[::2], squares[1::2])[1], kind="stable")
    shift = field.origin - complex(*origin) - cell / 2 * (1 + 1j)
    spacing = cell / path_bandwidth
    stencil = math.ceil((2 * KERNEL_REACH + LONGEST) / spacing - 1e-9)
    # A fine raster makes each start dearer; chunks then shrink so that Cancel is still heard.
    chunk = int(np.clip(DRAW_LIMIT // (4 * stencil**2), 64, CHUNK))

    def trace_and_draw(first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        which = order[first : first + chunk]
        start, end, mass, successor = kernels.loops.grow(
            field.table,
            field.steps,
            advance(field, starts[which], trim),
            weight[which].astype(np.float64),
            box,
            SEGMENT * unit,
            MERGE * unit,
            REST * unit,
            math.ceil(FURTHEST * FINE / (SEGMENT * unit)),
        )
        left = np.zeros(0, dtype=np.intp)
        if bounds is not None:
            ends = np.flatnonzero(successor < 0)
            place = field.to_ground(start[ends])
            left = ends[((place < bounds[:2]) | (place > bounds[2:])).any(axis=1)]
        leaving = start[left], mass[left]
        mass[left] = 0
        mass *= math.sqrt(2 / math.pi) / path_bandwidth
        start, end = ((z * field.spacing + shift) / path_bandwidth for z in (start, end))
        return (*_draw(*_cut(start, end, mass, successor), stencil, spacing, kernels), *leaving)

    drawn: dict[int, np.ndarray] = {}
    places, masses = [np.empty(0, dtype=np.complex128)], [np.empty(0)]
    for keys, patches, place, mass in kernels.map(trace_and_draw, range(0, len(xy), chunk)):
        for key, values in zip(keys.tolist(), patches):
            drawn[key] = drawn[key] + values if key in drawn else values.copy()
        places.append(place)
        masses.append(mass)
        if tick:
            tick()
    side = max(PATCH, stencil)
    cols, rows = unpack(np.array(list(drawn), dtype=np.int64))
    result = [Patch(int(r) * side, int(c) * side, v) for r, c, v in zip(rows, cols, drawn.values())]
    return result, field.to_ground(np.concatenate(places)), np.concatenate(masses)


def _cut(
    start: np.ndarray, end: np.ndarray, weight: np.ndarray, successor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Segments no longer than LONGEST, their weights and successors, as `draw` takes them."""
    span = end - start
    length = np.maximum(np.abs(span), 1e-9)
    span[length <= 1e-9] = 1e-9
    long = np.flatnonzero(length > LONGEST)
    more = np.ceil(length[long] / LONGEST).astype(np.intp) - 1
    span[long] /= more + 1
    length[long] /= more + 1
    # A segment keeps its index for its first piece; further pieces go at the end.
    source = np.repeat(long, more)
    first = np.cumsum(more) - more
    rank = np.arange(len(source)) - np.repeat(first, more) + 1
    n, total = len(start), len(start) + len(source)
    following = np.concatenate([successor, np.arange(n + 1, total + 1), [-1]])
    following[n + first + more - 1] = successor[long]
    following[long] = n + first
    following[following < 0] = total
    segments = np.empty((total + 1, 5))
    middle, direction = start + span / 2, span * (1 / length)
    segments[:n].T[:] = middle.real, middle.imag, direction.real, direction.imag, length / 2
    segments[n:total] = segments[source]
    segments[n:total, :2] += (rank * length[source])[:, None] * segments[n:total, 2:4]
    segments[total] = 1e12, 1e12, 1, 0, 0
    return segments, np.append(weight, weight[source]), following


def _draw(
    segments: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    stencil: int,
    spacing: float,
    kernels: Kernels,
) -> tuple[np.ndarray, np.ndarray]:
    """Keys and values of the patches that the segments touch."""
    first = np.ceil(segments[:-1, :2] / spacing - stencil / 2)
    col, row = first.T.astype(np.int64)
    side = max(PATCH, stencil)
    patch_col, patch_row = col // side, row // side
    keys, patch = group(patch_col, patch_row)
    wide = side + stencil - 1
    index = (patch * wide + row - patch_row * side) * wide + col - patch_col * side
    out = np.zeros((len(keys), wide, wide), dtype=np.float32)
    kernels.loops.draw(segments, weight, successor, first * spacing, index, stencil, spacing, out)
    return keys, out
