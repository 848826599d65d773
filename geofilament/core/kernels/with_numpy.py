"""The innermost loops as whole-array operations. `with_numba` is their twin."""

from __future__ import annotations

import numpy as np

from ..lattice import group
from .constants import FIELD_BLOCK, KERNEL_REACH, MIX_A, MIX_B, MOST_STEPS, MOST_STRIDES

# Stencil cells drawn at a time, so that the temporaries stay in the processor's cache.
DRAW_BATCH = 1 << 16


def accumulate(
    xy: np.ndarray, weight: np.ndarray | None, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per occupied cell: its key; sums of 1, w, w², wx and wy; one hashed bit per position."""
    x, y = np.ascontiguousarray(xy.T) + 0.0  # adding 0 makes -0.0 hash like 0.0
    key, cell = group(np.floor(x / size).astype(np.int64), np.floor(y / size).astype(np.int64))
    count = np.bincount(cell).astype(np.float64)
    if weight is None:
        sums = [count, count, count, np.bincount(cell, x), np.bincount(cell, y)]
    else:
        sums = [count] + [np.bincount(cell, weight * factor) for factor in (1.0, weight, x, y)]
    mixed = x.view(np.uint64) * np.uint64(MIX_A)
    mixed ^= mixed >> np.uint64(32)
    mixed += y.view(np.uint64)
    mixed *= np.uint64(MIX_B)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(MIX_A)
    mixed >>= np.uint64(58)
    seen = np.zeros(len(key) * 64, dtype=bool)
    seen[cell * 64 + mixed.view(np.int64)] = True
    return key, np.column_stack(sums), np.packbits(seen, bitorder="little").view("<u8")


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


def interpolate(
    table: np.ndarray, steps: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean-shift step at complex positions `z`, and its derivatives along x and y."""
    x, y = z.real, z.imag
    col, row = x.astype(np.intp), y.astype(np.intp)
    block = table[row // FIELD_BLOCK, col // FIELD_BLOCK]
    side = FIELD_BLOCK + 1
    at = (block * side + row % FIELD_BLOCK) * side + col % FIELD_BLOCK
    flat = steps.reshape(-1)
    corner, above = flat[at], flat[at + side]
    u, v = x - col, y - row
    along_x, along_y = flat[at + 1] - corner, above - corner
    twist = flat[at + side + 1] - above - along_x
    by_x = along_x + v * twist
    return corner + v * along_y + u * by_x, by_x, along_y + u * twist


def _stride(table: np.ndarray, steps: np.ndarray, z: np.ndarray, length: float) -> np.ndarray:
    """One mean-shift step or, where steps are shorter than `length`, several at once.

    Several are one implicit Euler step, which is stable across a crest however far it goes along.
    """
    step, by_x, by_y = interpolate(table, steps, z)
    xx, yx, xy, yy = by_x.real, by_x.imag, by_y.real, by_y.imag
    growth = (xx + yy + np.sqrt((xx - yy) ** 2 + (xy + yx) ** 2)) / 2
    extra = np.clip(length / np.maximum(np.abs(step), 1e-12) - 1, 0, MOST_STEPS)
    extra = np.minimum(extra, 0.3 / np.maximum(growth, 1e-12))
    a, b, c, d = 1 - extra * xx, -extra * xy, -extra * yx, 1 - extra * yy
    factor = (1 + extra) / (a * d - b * c)
    move = np.empty_like(z)
    move.real = (d * step.real - b * step.imag) * factor
    move.imag = (a * step.imag - c * step.real) * factor
    return move


def grow(
    table: np.ndarray,
    steps: np.ndarray,
    z: np.ndarray,
    weight: np.ndarray,
    bounds: np.ndarray,
    length: float,
    merge: float,
    rest: float,
    rounds: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The forest of ascent paths from `z`, as segments: start, end, weight, successor or -1.

    Each round takes every path on by about `length`; paths that then share a square of side
    `merge` go on as one. A path ends at a stride under `rest`, or with a segment of no length
    outside `bounds`.
    """
    parts = []
    total = 0
    while len(z):
        rounds -= 1
        going = (z.real >= bounds[0]) & (z.imag >= bounds[1])
        going &= (z.real <= bounds[2]) & (z.imag <= bounds[3])
        end = z.copy()
        short = np.flatnonzero(going)
        for _ in range(MOST_STRIDES):
            move = _stride(table, steps, end[short], 0.6 * length)
            end[short] += move
            moving = np.abs(move) >= rest
            going[short] = moving
            short = short[moving & (np.abs(end[short] - z[short]) < length)]
            if not len(short):
                break
        total += len(z)
        successor = np.full(len(z), -1, dtype=np.int64)
        parts.append((z, end, weight, successor))
        if not rounds or not going.any():
            break
        at, mass = end[going], weight[going]
        _, joined = group((at.real / merge).astype(np.int64), (at.imag / merge).astype(np.int64))
        weight = np.bincount(joined, mass)
        z = (
            np.bincount(joined, mass * at.real) + 1j * np.bincount(joined, mass * at.imag)
        ) / weight
        end[going] = z[joined]
        successor[going] = total + joined
    start, end, weight, successor = (np.concatenate(column) for column in zip(*parts))
    return start, end, weight, successor


def draw(
    segments: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    corner: np.ndarray,
    index: np.ndarray,
    stencil: int,
    spacing: float,
    out: np.ndarray,
) -> None:
    """Add to `out` what each segment's kernel has over those of the next two on its path.

    Summed along a path, that is the kernel of the distance to the path. `segments` has rows of
    middle x, y, unit direction x, y and half length, in path bandwidths, and ends with one far
    away, which is its own successor. The square stencil, with cells `spacing` apart, starts at
    position `corner` and at flat `index` of `out` (patches, rows, columns).
    """
    row, col = np.divmod(np.arange(stencil * stencil), stencil)
    basis = np.stack([col * spacing, row * spacing, np.ones(len(col))]).astype(np.float32)
    order = np.argsort(index, kind="stable")
    chain = [order, successor[order], successor[successor[order]]]
    frames = np.empty((3, 2, len(order), 3), dtype=np.float32)
    halves = np.empty((3, len(order), 1), dtype=np.float32)
    left, bottom = corner[order].T
    for frame, half, which in zip(frames, halves, chain):
        x, y, ux, uy, half[:, 0] = segments[which].T
        x, y = left - x, bottom - y
        frame[0].T[:] = ux, uy, x * ux + y * uy
        frame[1].T[:] = -uy, ux, y * ux - x * uy
    index, weight = index[order], weight[order].astype(np.float32)
    offsets = row * out.shape[2] + col
    flat = out.reshape(-1)
    batch = max(DRAW_BATCH // len(col), 1)
    reach = np.float32(KERNEL_REACH**2)
    for first in range(0, len(order), batch):
        part = slice(first, first + batch)
        local = frames[:, :, part] @ basis
        along, square = local[:, 0], local[:, 1]
        np.abs(along, out=along)
        along -= halves[:, part]
        along *= along > 0
        local *= local
        square += along
        own, ahead = square[0], np.minimum(square[1], square[2])
        gains = np.flatnonzero((own < ahead) & (own < reach))
        own, ahead = own.ravel()[gains], ahead.ravel()[gains]
        value = np.exp(own * -0.5) - np.exp(np.minimum(ahead, reach) * -0.5) * (ahead < reach)
        value *= weight[part][gains // len(col)]
        cells = ((index[part] - index[first])[:, None] + offsets).ravel()[gains]
        added = np.bincount(cells, value)
        flat[index[first] : index[first] + len(added)] += added
