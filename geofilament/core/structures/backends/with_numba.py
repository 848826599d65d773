"""The innermost loops, compiled. See their twins in `with_numpy` for what each does.

Arrays are made outside the compiled functions, which then compile several times faster. Unsigned
indices spare numba its test for negative ones, which would keep a loop from being vectorised.
"""

from __future__ import annotations

import hashlib
import inspect
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from ..cell_index import SPARSEST
from . import formulas, with_numpy
from .formulas import FIELD_BLOCK, FIELD_WIDE, KERNEL_REACH, MIX_A, MIX_B, Blocks

# Paths or segments worked on together. In rows of a known length, the arithmetic is vectorised.
LANES = 128

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINE: dict[str, Any] = {"forceinline": True, "fastmath": True, "no_cpython_wrapper": True}
_inlined = numba.njit(**_INLINE, **_OPTIONS)


def _compiled(fastmath: bool = False) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        try:
            # numba freezes `formulas` into its cache, but watches only the date of this file.
            source = inspect.getsource(formulas) + inspect.getsource(sys.modules[__name__])
            function.__qualname__ += "_" + hashlib.sha256(source.encode()).hexdigest()[:8]
            loop: Any = numba.njit(cache=True, fastmath=fastmath, **_OPTIONS)(function)
        except (OSError, RuntimeError):  # no source, or nowhere to write a cache
            return numba.njit(fastmath=fastmath, **_OPTIONS)(function)
        if cache := getattr(loop, "_cache", None):
            # A full disk, or another user's cache file, costs only the time to compile.
            cache._guard_against_spurious_io_errors = lambda: suppress(OSError)
        return loop

    return decorate


_spline, _stride, _turns = map(_inlined, (formulas.spline, formulas.stride, formulas.turns))
_path_kernel = _inlined(formulas.path_kernel)


@_compiled()
def _number(keys: np.ndarray, n: int, slots: np.ndarray, distinct: np.ndarray) -> int:
    """Put the distinct ones of the first `n` keys in `distinct`, and their numbers in `keys`."""
    mask, used = 1, 0
    while mask < n + n // 2:
        mask += mask + 1
    for slot in range(mask + 1):
        slots[slot] = -1
    for i in range(n):
        at = np.int64((u64(keys[i]) * u64(MIX_A)) >> u64(33)) & mask
        while slots[at] >= 0 and distinct[slots[at]] != keys[i]:
            at = (at + 1) & mask
        if slots[at] < 0:
            slots[at], distinct[used] = used, keys[i]
            used += 1
        keys[i] = slots[at]
    return used


def _hash_table(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for `_number` to take up to `n` keys."""
    return np.empty(3 * n + 2, np.int32), np.empty(n, np.int64)


@_compiled()
def _locate(xy: np.ndarray, size: float, keys: np.ndarray) -> tuple[int, int, int, int]:
    left = bottom = 1 << 62
    right = top = -left
    for i in range(len(keys)):
        col, row = math.floor(xy[i, 0] / size), math.floor(xy[i, 1] / size)
        keys[i] = (row << 32) + col
        left, right, bottom, top = min(left, col), max(right, col), min(bottom, row), max(top, row)
    return left, bottom, right - left + 1, top - bottom + 1


@_compiled()
def _rank(
    keys: np.ndarray, corner: int, width: int, table: np.ndarray, distinct: np.ndarray
) -> int:
    """As `_number`, but in sorted order, by a zeroed `table` of the bounding box."""
    for i in range(len(keys)):
        key = keys[i] - corner
        keys[i] = (key >> 32) * width + (key & 0xFFFFFFFF)
        table[u64(keys[i])] = 1
    used = 0
    for row in range(len(table) // width):
        for col in range(width):
            at = u64(row * width + col)
            seen, table[at], distinct[used] = table[at], used, corner + (row << 32) + col
            used += seen
    for i in range(len(keys)):
        keys[i] = table[u64(keys[i])]
    return used


@_compiled()
def _sum(
    xy: np.ndarray,
    weight: np.ndarray,
    size: float,
    cells: np.ndarray,
    sums: np.ndarray,
    marks: np.ndarray,
) -> None:
    for i in range(len(cells)):
        cell, w = u64(cells[i]), weight[i] if len(weight) else 1.0
        x, y = xy[i, 0], xy[i, 1]
        u, v = x / size - np.floor(x / size), y / size - np.floor(y / size)
        terms = 1.0, w * w, w, w * u, w * v, w * u * u, w * u * v, w * v * v
        for k in range(8):
            sums[cell, k] += terms[k]
        mixed = u64(np.int64(x / size * 65536)) * u64(MIX_A)
        mixed = ((mixed ^ (mixed >> u64(32))) + u64(np.int64(y / size * 65536))) * u64(MIX_B)
        mixed = (mixed ^ (mixed >> u64(32))) * u64(MIX_A)
        marks[cell] |= u64(1) << (mixed >> u64(58))


def _plain(array: np.ndarray) -> np.ndarray:
    """Contiguous, writeable float64, since numba compiles anew for each other kind of array."""
    return np.require(array, np.float64, ["C", "W", "A"])


def accumulate(
    xy: np.ndarray, weight: np.ndarray | None, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    xy, cells = _plain(xy), np.empty(len(xy), np.int64)
    left, bottom, width, height = _locate(xy, float(size), cells)
    order: slice | np.ndarray = slice(None)
    if width * height <= SPARSEST * len(xy):
        table, keys = np.zeros(width * height, np.int32), np.empty(len(xy) + 1, np.int64)
        keys = keys[: _rank(cells, (bottom << 32) + left, width, table, keys)].copy()
    else:
        slots, keys = _hash_table(len(xy))
        keys = keys[: _number(cells, len(xy), slots, keys)]
        order = np.argsort(keys)
    sums, marks = np.zeros((len(keys), 8)), np.zeros(len(keys), np.uint64)
    _sum(xy, np.empty(0) if weight is None else _plain(weight), float(size), cells, sums, marks)
    return keys[order], sums[order].T, marks[order]


@_compiled(fastmath=True)
def _deposit(
    index: np.ndarray,
    offset: np.ndarray,
    spread: np.ndarray,
    mass: np.ndarray,
    row: int,
    out: np.ndarray,
) -> None:
    for i in range(len(index)):
        s, t = offset[i, 0], offset[i, 1]
        ss, tt = s * s + 0.25 + spread[i], t * t + 0.25 + spread[i]
        at = index[i] - row
        for share in ((tt - t) / 2, 1 - tt, (tt + t) / 2):
            out[u64(at - 1)] += f32(mass[i] * share * (ss - s) / 2)
            out[u64(at)] += f32(mass[i] * share * (1 - ss))
            out[u64(at + 1)] += f32(mass[i] * share * (ss + s) / 2)
            at += row


def deposit(
    index: np.ndarray, offset: np.ndarray, spread: np.ndarray, mass: np.ndarray, row: int, size: int
) -> np.ndarray:
    out = np.zeros(size, np.float32)
    _deposit(index, _plain(offset), _plain(spread), _plain(mass), row, out)
    return out


@_compiled()
def _sample(
    table: np.ndarray, corner: tuple[int, int], padded: np.ndarray, xy: np.ndarray, out: np.ndarray
) -> None:
    side = padded.shape[1] - 2
    right, top, per_side = table.shape[1] * side - 1.0, table.shape[0] * side - 1.0, 1 / side
    for i in range(len(out)):
        x, y = xy[i, 0] - corner[0] * side, xy[i, 1] - corner[1] * side
        out[i] = 0
        if x >= 0 and y >= 0 and x < right and y < top:
            col, row = int(x), int(y)
            u, v = f32(x - col), f32(y - row)
            across, up = int((col + 0.5) * per_side), int((row + 0.5) * per_side)
            block = u64(table[u64(up), u64(across)])
            col, row = col - across * side + 1, row - up * side + 1
            low, high = padded[block, u64(row), u64(col)], padded[block, u64(row + 1), u64(col)]
            low += u * (padded[block, u64(row), u64(col + 1)] - low)
            high += u * (padded[block, u64(row + 1), u64(col + 1)] - high)
            out[i] = low + v * (high - low)


def sample(blocks: Blocks, padded: np.ndarray, z: np.ndarray) -> np.ndarray:
    if blocks.lookup is None:  # the search for each block then takes most of the time
        return with_numpy.sample(blocks, padded, z)
    out = np.empty(len(z), dtype=np.float32)
    _sample(blocks.lookup, (blocks.left, blocks.bottom), padded, _pairs(z), out)
    return out


@_inlined
def _along_x(lanes: np.ndarray, row: int, i: int) -> Any:
    at = 4 * LANES * row + i
    a, b = lanes[u64(at)], lanes[u64(at + LANES)]
    c, d = lanes[u64(at + 2 * LANES)], lanes[u64(at + 3 * LANES)]
    return _spline(a, b, c, d, lanes[u64(16 * LANES + i)])


@_compiled(fastmath=True)
def _strides(
    table: np.ndarray,
    potential: np.ndarray,
    xy: np.ndarray,
    length: Any,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Where one stride takes each position."""
    rows, cols = table.shape
    for first in range(0, len(xy), LANES):
        count = min(len(xy) - first, LANES)
        for i in range(count):
            x, y = xy[u64(first + i), 0], xy[u64(first + i), 1]
            col = u64(min(max(int(x), 0), cols * FIELD_BLOCK - 1))
            row = u64(min(max(int(y), 0), rows * FIELD_BLOCK - 1))
            side = u64(FIELD_BLOCK)
            at = (table[row // side, col // side] * FIELD_WIDE + np.int64(row % side)) * FIELD_WIDE
            at += np.int64(col % side)
            middle = potential[u64(at + FIELD_WIDE + 1)]
            for k in range(16):
                near = potential[u64(at + (k >> 2) * FIELD_WIDE + (k & 3))]
                lanes[u64(k * LANES + i)] = near - middle
            lanes[u64(16 * LANES + i)], lanes[u64(17 * LANES + i)] = x - int(x), y - int(y)
        for i in range(LANES if count > 16 else 16):
            a, b = _along_x(lanes, 0, i), _along_x(lanes, 1, i)
            c, d = _along_x(lanes, 2, i), _along_x(lanes, 3, i)
            v = lanes[u64(17 * LANES + i)]
            _, sy, yy = _spline(a[0], b[0], c[0], d[0], v)
            sx, twist, _ = _spline(a[1], b[1], c[1], d[1], v)
            xx = _spline(a[2], b[2], c[2], d[2], v)[0]
            dx, dy = _stride(sx, sy, xx, twist, yy, length)
            lanes[u64(18 * LANES + i)], lanes[u64(19 * LANES + i)] = dx, dy
        for i in range(count):
            out[u64(first + i), 0] = xy[u64(first + i), 0] + lanes[u64(18 * LANES + i)]
            out[u64(first + i), 1] = xy[u64(first + i), 1] + lanes[u64(19 * LANES + i)]


@_compiled(fastmath=True)
def _branch(
    xy: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    first: int,
    middle: np.ndarray,
    end: np.ndarray,
    limits: tuple[float, ...],
    last: np.ndarray,
    keys: np.ndarray,
) -> tuple[int, int]:
    """Add the bends of the paths that go on, and list their `last` vertices, `end`s and squares.

    Returns the numbers of vertices and of those paths.
    """
    left, bottom, right, top, length, merge, rest = limits
    total, going = first + len(middle), 0
    for i in range(len(middle)):
        at = first + i
        x, y, x1, y1, x2, y2 = (
            xy[at, 0],
            xy[at, 1],
            middle[i, 0],
            middle[i, 1],
            end[i, 0],
            end[i, 1],
        )
        successor[at] = at
        if (
            (x2 - x) * (x2 - x) + (y2 - y) * (y2 - y) >= rest * rest
            and left <= x <= right
            and bottom <= y <= top
        ):
            # The bend is written in any case, since a test here would be a coin toss.
            bent = _turns(f32(x1 - x), f32(y1 - y), f32(x2 - x1), f32(y2 - y1), f32(length))
            xy[total, 0], xy[total, 1], weight[total], successor[at] = x1, y1, weight[at], total
            last[going], end[going, 0], end[going, 1] = at + bent * (total - at), x2, y2
            keys[going] = (int(y2 / merge) << 32) + int(x2 / merge)
            total += bent
            going += 1
    return total, going


@_compiled(fastmath=True)
def _join(
    xy: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    first: int,
    n: int,
    end: np.ndarray,
    last: np.ndarray,
    joined: np.ndarray,
) -> None:
    """Add `n` vertices from `first`, each at the mean of the ends that are `joined` in it."""
    for at in range(first, first + n):
        xy[at, 0], xy[at, 1], weight[at], successor[at] = 0.0, 0.0, 0.0, at
    for i in range(len(joined)):
        to, w = u64(first + joined[i]), weight[u64(last[i])]
        xy[to, 0] += w * end[i, 0]
        xy[to, 1] += w * end[i, 1]
        weight[to] += w
        successor[u64(last[i])] = to
    for at in range(first, first + n):
        xy[at, 0] /= weight[at]
        xy[at, 1] /= weight[at]


@_compiled(fastmath=True)
def _rounds(
    table: np.ndarray,
    potential: np.ndarray,
    forest: tuple[np.ndarray, np.ndarray, np.ndarray],
    state: tuple[int, int, int],
    limits: tuple[float, ...],
    scratch: tuple[np.ndarray, ...],
) -> tuple[int, int, int]:
    """Grow until the paths end or the forest is full. One long call lets other threads work."""
    (xy, weight, successor), (first, n, rounds) = forest, state
    lanes, middle, end, last, keys, slots, distinct = scratch
    while n and rounds and first + 3 * n <= len(xy):
        _strides(table, potential, xy[first : first + n], f32(limits[4]), lanes, middle)
        _strides(table, potential, middle[:n], f32(limits[4]), lanes, end)
        first, going = _branch(xy, weight, successor, first, middle[:n], end, limits, last, keys)
        n = _number(keys, going, slots, distinct)
        _join(xy, weight, successor, first, n, end, last, keys[:going])
        rounds -= 1
    return first, n, rounds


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
    first, n = 0, len(z)
    forest = _pairs(z), weight, np.arange(n)
    lanes, limits = np.zeros(20 * LANES, np.float32), (*bounds, length, merge, rest)
    scratch = lanes, *np.empty((2, n, 2)), *np.empty((2, n), np.int64), *_hash_table(n)
    while n and rounds:
        xy, weight, successor = (_longer(part, first + n, 2 * first + 6 * n) for part in forest)
        forest, state = (xy, weight, successor), (first, n, rounds)
        first, n, rounds = _rounds(
            table, potential.reshape(-1), forest, state, tuple(map(float, limits)), scratch
        )
    xy, weight, successor = (column[: first + n] for column in forest)
    return xy.view(np.complex128)[:, 0], weight, successor


def _pairs(z: np.ndarray) -> np.ndarray:
    """Complex numbers as (n, 2), whose arithmetic compiles faster."""
    return np.ascontiguousarray(z, np.complex128).view(np.float64).reshape(-1, 2)


def _longer(column: np.ndarray, used: int, length: int) -> np.ndarray:
    longer = np.empty((length, *column.shape[1:]), column.dtype)
    longer[:used] = column[:used]
    return longer


@_compiled(fastmath=True)
def _place(
    xy: np.ndarray,
    successor: np.ndarray,
    grid: tuple[float, int, int],
    shapes: np.ndarray,
    corners: np.ndarray,
    keys: np.ndarray,
) -> None:
    """Each segment's direction and length, its stencil's first cell, and that cell's patch."""
    spacing, stencil, side = grid
    for i in range(len(xy)):
        ahead = u64(successor[i])
        dx, dy = f32(xy[ahead, 0] - xy[i, 0]), f32(xy[ahead, 1] - xy[i, 1])
        dx += f32(1e-9) if dx == 0 else f32(0)
        length = np.sqrt(dx * dx + dy * dy)
        ux, uy = dx / length, dy / length
        shapes[i, 0], shapes[i, 1], shapes[i, 2] = ux, uy, length / f32(2)
        col = math.ceil(xy[i, 0] / spacing - stencil / 2)
        row = math.ceil(xy[i, 1] / spacing - stencil / 2)
        across, up = math.floor((col + 0.5) / side), math.floor((row + 0.5) / side)
        corners[i, 0], corners[i, 1] = col, row
        corners[i, 2] = (row - up * side) * (side + stencil - 1) + col - across * side
        keys[i] = (up << 32) + across


@_inlined
def _square_distance(lanes: np.ndarray, at: int, x: Any, y: Any) -> Any:
    ux, uy, half = lanes[u64(at)], lanes[u64(at + LANES)], lanes[u64(at + 2 * LANES)]
    along = max(abs(lanes[u64(at + 3 * LANES)] + x * ux + y * uy) - half, f32(0))
    across = lanes[u64(at + 4 * LANES)] + y * ux - x * uy
    return along * along + across * across


@_compiled(fastmath=True)
def _draw(
    xy: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    grid: tuple[float, int, int],
    shapes: np.ndarray,
    corners: np.ndarray,
    patch: np.ndarray,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    spacing, stencil, side = grid
    wide = side + stencil - 1
    for first in range(0, len(xy), LANES):
        count = min(len(xy) - first, LANES)
        for lane in range(count):
            i = u64(first + lane)
            which, at = i, lane
            for _ in range(2):
                ux, uy, half = shapes[which, 0], shapes[which, 1], shapes[which, 2]
                c = f32(corners[i, 0] * spacing - xy[which, 0])
                d = f32(corners[i, 1] * spacing - xy[which, 1])
                lanes[u64(at)], lanes[u64(at + LANES)], lanes[u64(at + 2 * LANES)] = ux, uy, half
                lanes[u64(at + 3 * LANES)] = c * ux + d * uy - half
                lanes[u64(at + 4 * LANES)] = d * ux - c * uy
                which, at = u64(successor[i]), at + 5 * LANES
            if which == i:  # nothing is ahead of an end
                lanes[u64(9 * LANES + lane)] = KERNEL_REACH + 2 * stencil * spacing
            lanes[u64(10 * LANES + lane)] = weight[i]
            patch[i] = patch[i] * wide * wide + corners[i, 2]
        for row in range(stencil):
            for col in range(stencil):
                x, y = f32(col * spacing), f32(row * spacing)
                for lane in range(LANES):
                    own = _path_kernel(_square_distance(lanes, lane, x, y))
                    ahead = _path_kernel(_square_distance(lanes, lane + 5 * LANES, x, y))
                    gain = lanes[u64(10 * LANES + lane)] * max(own - ahead, f32(0))
                    lanes[u64((11 + col) * LANES + lane)] = gain
            for lane in range(count):
                at = patch[u64(first + lane)] + row * wide
                if stencil == 7:  # the default, in a loop that the compiler can unroll
                    for col in range(7):
                        out[u64(at + col)] += lanes[u64((11 + col) * LANES + lane)]
                else:
                    for col in range(stencil):
                        out[u64(at + col)] += lanes[u64((11 + col) * LANES + lane)]


def draw(
    z: np.ndarray,
    weight: np.ndarray,
    successor: np.ndarray,
    spacing: float,
    stencil: int,
    side: int,
) -> tuple[np.ndarray, np.ndarray]:
    n, grid, wide = len(z), (float(spacing), stencil, side), side + stencil - 1
    shapes, corners = np.empty((n, 3), np.float32), np.empty((n, 3), np.int64)
    patch = np.empty(n, np.int64)
    _place(_pairs(z), successor, grid, shapes, corners, patch)
    slots, keys = _hash_table(n)
    keys = keys[: _number(patch, n, slots, keys)].copy()
    lanes = np.zeros((11 + stencil) * LANES, np.float32)
    out = np.zeros((len(keys), wide, wide), dtype=np.float32)
    _draw(_pairs(z), weight, successor, grid, shapes, corners, patch, lanes, out.reshape(-1))
    return keys, out
