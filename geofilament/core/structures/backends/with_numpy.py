"""The innermost loops as whole-array operations. `with_numba` is their twin."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_matrix

from ..cell_index import group
from .formulas import (
    FIELD_BLOCK,
    FIELD_WIDE,
    KERNEL_REACH,
    MIX_A,
    MIX_B,
    Blocks,
    path_kernel,
    spline,
    stride,
    turns,
)

Step = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]

# Values worked out at a time, so that the temporaries stay in the processor's cache.
BATCH = 1 << 14

# From the first of the 4 x 4 coefficients round a cell to each of them, as (column, row, 1).
_SQUARE = (np.arange(4)[:, None] + np.arange(4) * FIELD_WIDE)[..., None]


def accumulate(
    xy: np.ndarray, weight: np.ndarray | None, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per occupied cell: its key, eight sums, and one hashed bit for each position.

    The sums are of 1, w², w, wu, wv, wuu, wuv and wvv, where (u, v) is the place in the cell.
    """
    u, v = xy[:, 0] / size, xy[:, 1] / size
    # Hashed to 1/65536 of a cell, since a projection's last bits differ between numpy builds.
    x, y = (u * 65536).astype(np.int64), (v * 65536).astype(np.int64)
    col, row = np.floor(u), np.floor(v)
    u -= col
    v -= row
    key, cell = group(col.astype(np.int64), row.astype(np.int64))
    del col, row
    sums: list[np.ndarray] = [np.bincount(cell).astype(np.float64)] * 3
    wu, wv = u, v
    if weight is not None:
        sums[1:] = np.bincount(cell, weight * weight), np.bincount(cell, weight)
        wu, wv = weight * u, weight * v
    sums += [np.bincount(cell, wu), np.bincount(cell, wv)]
    sums += [np.bincount(cell, a * b) for a, b in ((wu, u), (wu, v), (wv, v))]
    mixed = x.view(np.uint64) * np.uint64(MIX_A)
    mixed ^= mixed >> np.uint64(32)
    mixed += y.view(np.uint64)
    mixed *= np.uint64(MIX_B)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(MIX_A)
    mixed >>= np.uint64(58)
    seen = np.zeros(len(key) * 64, dtype=bool)
    seen[cell * 64 + mixed.view(np.int64)] = True
    return key, np.stack(sums), np.packbits(seen, bitorder="little").view("<u8")


def deposit(
    index: np.ndarray, offset: np.ndarray, spread: np.ndarray, mass: np.ndarray, row: int, size: int
) -> np.ndarray:
    """Share each mass among the 3 x 3 nodes round `index` of a flat array with rows of `row`.

    The shares have mean `offset` and variance 1/4 + `spread` along each axis, in cells.
    """
    shares = []
    for t in offset.T:
        second = t * t + 0.25 + spread
        shares.append(np.stack([(second - t) / 2, 1 - second, (second + t) / 2]))
    around = np.arange(-1, 2)
    nodes = (around[:, None] * row + around).reshape(9, 1) + index
    values = (shares[1] * mass)[:, None] * shares[0]
    return np.bincount(nodes.ravel(), values.ravel(), size).astype(np.float32)


def sample(blocks: Blocks, padded: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Bilinear values of the blocks' padded float32 array at a row of complex positions."""
    out, flat, wide = np.empty(len(z), dtype=np.float32), padded.reshape(-1), blocks.side + 2
    for first in range(0, len(z), BATCH):
        part = z[first : first + BATCH]
        x, y = part.real.copy(), part.imag.copy()
        col, row = np.floor(x), np.floor(y)
        u, v = (x - col).astype(np.float32), (y - row).astype(np.float32)
        at = blocks.locate(col.astype(np.int64), row.astype(np.int64))
        low, high = flat.take(at), flat[wide:].take(at)
        low += u * (flat[1:].take(at) - low)
        high += u * (flat[wide + 1 :].take(at) - high)
        np.add(low, v * (high - low), out=out[first : first + BATCH])
    return out


def interpolate(table: np.ndarray, potential: np.ndarray, z: np.ndarray) -> Step:
    """The mean-shift step (x, y) at complex positions, and its derivatives (xx, xy, yy)."""
    x, y = z.real, z.imag
    col, row = x.astype(np.intp), y.astype(np.intp)
    u, v = (x - col).astype(np.float32), (y - row).astype(np.float32)
    block_col, block_row = col // FIELD_BLOCK, row // FIELD_BLOCK
    block = table.take(block_row * table.shape[1] + block_col, mode="clip")
    at = (block * FIELD_WIDE + row - block_row * FIELD_BLOCK) * FIELD_WIDE
    square = potential.take(at + (col - block_col * FIELD_BLOCK) + _SQUARE, mode="clip")
    square -= square[1, 1].copy()  # small numbers lose less to rounding
    a, b, c, d = np.stack(spline(square[0], square[1], square[2], square[3], u), axis=1)
    value, slope, bend = spline(a, b, c, d, v)
    return value[1], slope[0], value[2], slope[1], bend[0]


def grow(
    table: np.ndarray,
    potential: np.ndarray,
    z: np.ndarray,
    weight: np.ndarray,
    bounds: np.ndarray,
    length: float,
    merge: float,
    rest: float,
    rounds: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The forest of ascent paths from `z`: each vertex's place, weight and successor.

    Each round takes every path on by two strides of up to about `length`; paths that then share a
    square of side `merge` go on as one. A path ends, at a vertex that is its own successor, where
    a round would move it less than `rest`, outside `bounds`, or after so many `rounds`.
    """
    places, weights, successors = [], [], []
    total, aim = 0, np.float32(length)
    while len(z):
        successor = np.arange(total, total + len(z))
        total += len(z)
        places.append(z)
        weights.append(weight)
        successors.append(successor)
        x1, y1 = stride(*interpolate(table, potential, z), aim)
        middle = z + (x1 + 1j * y1)
        x2, y2 = stride(*interpolate(table, potential, middle), aim)
        inside = (z.real >= bounds[0]) & (z.imag >= bounds[1])
        inside &= (z.real <= bounds[2]) & (z.imag <= bounds[3])
        going = np.flatnonzero(inside & ((x1 + x2) ** 2 + (y1 + y2) ** 2 >= rest * rest))
        rounds -= 1
        if rounds < 0 or not len(going):
            break
        x, y, mass = (middle.real + x2)[going], (middle.imag + y2)[going], weight[going]
        _, joined = group((x / merge).astype(np.int64), (y / merge).astype(np.int64))
        bent = going[turns(x1, y1, x2, y2, aim)[going]]
        successor[going] = total + len(bent) + joined
        places.append(middle[bent])
        weights.append(weight[bent])
        successors.append(successor[bent])
        successor[bent] = np.arange(total, total + len(bent))
        total += len(bent)
        weight = np.bincount(joined, mass)
        z = np.bincount(joined, mass * x) / weight + 1j * (np.bincount(joined, mass * y) / weight)
    return np.concatenate(places), np.concatenate(weights), np.concatenate(successors)


def draw(
    z: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    spacing: float,
    stencil: int,
    side: int,
) -> tuple[np.ndarray, np.ndarray]:
    """What the kernel of each vertex's segment has over that of the next on its path.

    Summed along a path, that is the kernel of the distance to the path. Positions are in path
    bandwidths, and cell (c, r) lies at (c, r) `spacing`. Returns the keys and the values of patches
    that start `side` cells apart and overlap by `stencil` - 1.
    """
    x, y = z.real.copy(), z.imag.copy()
    dx, dy = (x[successor] - x).astype(np.float32), (y[successor] - y).astype(np.float32)
    dx += np.float32(1e-9) * (dx == 0)  # a path's end needs a direction too
    length = np.sqrt(dx * dx + dy * dy)
    ux, uy = dx / length, dy / length
    col = np.ceil(x / spacing - stencil / 2).astype(np.int64)
    row = np.ceil(y / spacing - stencil / 2).astype(np.int64)
    keys, patch = group(col // side, row // side)
    order = np.argsort(patch.astype(np.min_scalar_type(len(keys))), kind="stable")
    wide, cells = side + stencil - 1, np.arange(stencil, dtype=np.int32)
    index = (patch * wide + row - row // side * side) * wide + col - col // side * side
    offsets = (cells[:, None] * wide + cells)[..., None]
    out = np.zeros((len(keys), wide, wide), dtype=np.float32)
    step = max(BATCH // stencil, 1)
    for first in range(0, len(z), step):
        own = order[first : first + step]
        pair = np.stack([own, successor[own]])[:, None]
        a, b, half = ux[pair], uy[pair], length[pair] / 2
        c = (col[own] * spacing - x[pair]).astype(np.float32)
        d = (row[own] * spacing - y[pair]).astype(np.float32)
        along, across = c * a + d * b - half, d * a - c * b
        across[1, pair[0] == pair[1]] = KERNEL_REACH + 2 * stencil * spacing  # an end has no next
        gain = _gain(along, across, a, b, half, (cells * spacing).astype(np.float32))
        gain *= weight[own].astype(np.float32)
        _add(out.reshape(-1), index[own], offsets, gain)
    return keys, out


def _gain(
    along: np.ndarray,
    across: np.ndarray,
    ux: np.ndarray,
    uy: np.ndarray,
    half: np.ndarray,
    cells: np.ndarray,
) -> np.ndarray:
    """The first segments' kernels over the second ones', as (rows, columns, n).

    Each has a direction, a half length, and the first cell's place from its middle: (2, 1, n).
    """
    along, across = along + cells[:, None] * ux, across - cells[:, None] * uy
    gain = np.empty((len(cells), *along.shape[1:]), dtype=np.float32)
    zero = np.zeros_like(along)  # several times quicker to compare with than a number
    for y, row in zip(cells, gain):
        square, beside = along + y * uy, across + y * ux
        np.abs(square, out=square)
        square -= half
        np.maximum(square, zero, out=square)
        square *= square
        beside *= beside
        square += beside
        own, ahead = path_kernel(square)
        np.subtract(own, np.minimum(own, ahead, out=ahead), out=row)
    return gain


def _add(out: np.ndarray, index: np.ndarray, offsets: np.ndarray, values: np.ndarray) -> None:
    """`np.add.at(out, index + offsets, values)`, which is slow in old numpy and holds the GIL."""
    low, high = index.min(), index.max() + offsets.max() + 1
    at = ((index - low).astype(np.int32) + offsets).ravel()
    column = csc_matrix((values.ravel(), at, np.array([0, len(at)], np.int32)), (high - low, 1))
    out[low:high] += column @ np.ones(1, dtype=np.float32)
