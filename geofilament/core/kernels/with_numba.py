"""The innermost loops, compiled. See their twins in `with_numpy` for what each does."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from .constants import FIELD_BLOCK, KERNEL_REACH, MIX_A, MIX_B, MOST_STEPS, MOST_STRIDES


def _compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(nogil=True, cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # a read-only install with no home folder has nowhere to cache
            return numba.njit(nogil=True, error_model="numpy", **options)(function)

    return decorate


@_compiled()
def _slot(keys: np.ndarray, slots: np.ndarray, mask: int, key: int) -> int:
    """Where `key` is, or belongs, in an open-addressing table of indices into `keys`."""
    at = np.int64((np.uint64(key) * np.uint64(MIX_A)) >> np.uint64(33)) & mask
    while slots[at] >= 0 and keys[slots[at]] != key:
        at = (at + 1) & mask
    return int(at)


@_compiled()
def _accumulate(
    xy: np.ndarray,
    bits: np.ndarray,
    weight: np.ndarray,
    size: float,
    slots: np.ndarray,
    keys: np.ndarray,
    sums: np.ndarray,
    marks: np.ndarray,
) -> int:
    used = 0
    cells = np.empty(len(xy), np.int32)
    for i in range(len(xy)):
        key = (math.floor(xy[i, 1] / size) << 32) + math.floor(xy[i, 0] / size)
        at = _slot(keys, slots, len(slots) - 1, key)
        if slots[at] < 0:
            slots[at], keys[used] = used, key
            used += 1
        cells[i] = slots[at]
    # A loop of its own has no branches, so that its cache misses overlap.
    for i in range(len(xy)):
        cell, w = cells[i], weight[i] if len(weight) else 1.0
        sums[cell, 0] += 1.0
        sums[cell, 1] += w
        sums[cell, 2] += w * w
        sums[cell, 3] += w * xy[i, 0]
        sums[cell, 4] += w * xy[i, 1]
        mixed = bits[i, 0] * np.uint64(MIX_A)
        mixed = ((mixed ^ (mixed >> np.uint64(32))) + bits[i, 1]) * np.uint64(MIX_B)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(MIX_A)
        marks[cell] |= np.uint64(1) << (mixed >> np.uint64(58))
    return used


def accumulate(
    xy: np.ndarray, weight: np.ndarray | None, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    xy = np.add(xy, 0.0, order="C")
    n = len(xy)
    slots = np.full(1 << (n + n // 2).bit_length(), -1, dtype=np.int32)
    keys, sums, marks = np.empty(n, np.int64), np.zeros((n, 5)), np.zeros(n, np.uint64)
    weight = np.empty(0) if weight is None else np.array(weight)
    used = _accumulate(xy, xy.view(np.uint64), weight, float(size), slots, keys, sums, marks)
    order = np.argsort(keys[:used])
    return keys[order], sums.take(order, axis=0), marks[order]


@_compiled()
def deposit(
    index: np.ndarray, offset: np.ndarray, spread: np.ndarray, mass: np.ndarray, row: int, size: int
) -> np.ndarray:
    out = np.zeros(size, np.float32)
    for i in range(len(index)):
        s, t = offset[i, 0], offset[i, 1]
        ss, tt = s * s + 0.25 + spread[i], t * t + 0.25 + spread[i]
        at = index[i] - row
        for share in ((tt - t) / 2, 1 - tt, (tt + t) / 2):
            out[at - 1] += mass[i] * share * (ss - s) / 2
            out[at] += mass[i] * share * (1 - ss)
            out[at + 1] += mass[i] * share * (ss + s) / 2
            at += row
    return out


@_compiled(inline="always")
def _stride(
    table: np.ndarray, steps: np.ndarray, x: float, y: float, length: float
) -> tuple[float, float]:
    col, row = int(x), int(y)
    u, v = x - col, y - row
    block = table[row // FIELD_BLOCK, col // FIELD_BLOCK]
    row, col = row % FIELD_BLOCK, col % FIELD_BLOCK
    corner, above = steps[block, row, col], steps[block, row + 1, col]
    along_x, along_y = steps[block, row, col + 1] - corner, above - corner
    twist = steps[block, row + 1, col + 1] - above - along_x
    xx, yx = along_x.real + v * twist.real, along_x.imag + v * twist.imag
    xy, yy = along_y.real + u * twist.real, along_y.imag + u * twist.imag
    sx, sy = corner.real + v * along_y.real + u * xx, corner.imag + v * along_y.imag + u * yx
    growth = (xx + yy + math.sqrt((xx - yy) ** 2 + (xy + yx) ** 2)) / 2
    extra = min(max(length / max(math.sqrt(sx * sx + sy * sy), 1e-12) - 1, 0.0), MOST_STEPS)
    extra = min(extra, 0.3 / max(growth, 1e-12))
    a, b, c, d = 1 - extra * xx, -extra * xy, -extra * yx, 1 - extra * yy
    factor = (1 + extra) / (a * d - b * c)
    return (d * sx - b * sy) * factor, (a * sy - c * sx) * factor


@_compiled()
def _round(
    table: np.ndarray,
    steps: np.ndarray,
    z: np.ndarray,
    weight: np.ndarray,
    bounds: np.ndarray,
    length: float,
    merge: float,
    rest: float,
    total: int,
    slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    n = len(z)
    end, successor, keys = np.empty(n, np.complex128), np.empty(n, np.int64), np.empty(n, np.int64)
    merged, mass = np.zeros(n, np.complex128), np.zeros(n, np.float64)
    used = 0
    for i in range(n):
        x, y = z[i].real, z[i].imag
        going = bounds[0] <= x <= bounds[2] and bounds[1] <= y <= bounds[3]
        for _ in range(MOST_STRIDES if going else 0):
            dx, dy = _stride(table, steps, x, y, 0.6 * length)
            x, y = x + dx, y + dy
            going = dx * dx + dy * dy >= rest * rest
            if not going or (x - z[i].real) ** 2 + (y - z[i].imag) ** 2 >= length * length:
                break
        end[i], successor[i] = complex(x, y), -1
        if going and total >= 0:
            key = (int(y / merge) << 32) + int(x / merge)
            at = _slot(keys, slots, len(slots) - 1, key)
            if slots[at] < 0:
                slots[at], keys[used] = used, key
                used += 1
            merged[slots[at]] += complex(weight[i] * x, weight[i] * y)
            mass[slots[at]] += weight[i]
            successor[i] = slots[at]
    for i in range(used):
        merged[i] = complex(merged[i].real / mass[i], merged[i].imag / mass[i])
    for i in range(n):
        if successor[i] >= 0:
            end[i] = merged[successor[i]]
            successor[i] += total
    return end, successor, merged[:used], mass[:used]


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
    parts = []
    total = 0
    while len(z):
        rounds -= 1
        total = total + len(z) if rounds else -1
        slots = np.full(2 << len(z).bit_length(), -1, dtype=np.int32)
        end, successor, merged, mass = _round(
            table, steps, z, weight, bounds, length, merge, rest, total, slots
        )
        parts.append((z, end, weight, successor))
        z, weight = merged, mass
    start, end, weight, successor = (np.concatenate(column) for column in zip(*parts))
    return start, end, weight, successor


@_compiled(inline="always", fastmath=True)
def _kernel(square: Any) -> Any:
    """exp(-square / 2) to 3 parts in 100,000, as a polynomial, which unlike exp is vectorised."""
    f = np.float32
    t = min(square, f(KERNEL_REACH**2)) * f(-1 / 32)
    power = f(1) + t * (f(1) + t * (f(1 / 2) + t * (f(1 / 6) + t * f(1 / 25.5))))
    power *= power
    power *= power
    power *= power
    return power * power if square < f(KERNEL_REACH**2) else f(0)


@_compiled(inline="always", fastmath=True)
def _frame(segments: np.ndarray, i: int, x: float, y: float) -> Any:
    f = np.float32
    x, y = x - segments[i, 0], y - segments[i, 1]
    ux, uy = segments[i, 2], segments[i, 3]
    return f(ux), f(uy), f(x * ux + y * uy), f(y * ux - x * uy), f(segments[i, 4])


@_compiled(inline="always", fastmath=True)
def _square_distance(frame: Any, x: Any, y: Any) -> Any:
    ux, uy, along, across, half = frame
    along = max(abs(along + x * ux + y * uy) - half, np.float32(0))
    across = across + y * ux - x * uy
    return along * along + across * across


@_compiled(fastmath=True)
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
    cells = (stencil * stencil + 15) // 16 * 16  # whole vectors, with no scalar remainder
    x, y = np.zeros(cells, np.float32), np.zeros(cells, np.float32)
    value, offsets = np.zeros(cells, np.float32), np.zeros(cells, np.uint64)
    for k in range(cells):
        x[k], y[k] = k % stencil * spacing, k // stencil * spacing
        offsets[k] = k // stencil * out.shape[2] + k % stencil
    flat = out.reshape(-1)
    for i in range(len(index)):
        left, bottom, w = corner[i, 0], corner[i, 1], np.float32(weight[i])
        first = _frame(segments, i, left, bottom)
        second = _frame(segments, successor[i], left, bottom)
        third = _frame(segments, successor[successor[i]], left, bottom)
        for k in range(cells):
            own = _square_distance(first, x[k], y[k])
            ahead = min(_square_distance(second, x[k], y[k]), _square_distance(third, x[k], y[k]))
            value[k] = w * max(_kernel(own) - _kernel(ahead), np.float32(0))
        at = np.uint64(index[i])
        for k in range(stencil * stencil):
            flat[at + offsets[k]] += value[k]
