"""The constants and the arithmetic that both sets of loops share.

The functions take float32 arrays from numpy and float32 numbers from numba. Their constants are
float32 too, since numba would widen the whole sum for one plain number.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from numpy import float32 as f32

# Cells along the side of a block of the field. With the rim that the spline needs, 24 nodes are
# smoothed, which is a whole number of vectors.
FIELD_BLOCK = 19
FIELD_WIDE = FIELD_BLOCK + 3

# Field nodes. No true step is longer than the field's reach; at its cut-off edge one can seem so.
LONGEST_STEP = 21.0

# Mean-shift steps that one stride may stand for. More would overshoot on a flat crest.
MOST_STEPS = 200.0

# Where paths diverge, a stride ends when they have spread by e to this power.
MOST_SPREAD = 0.8

# Share of a stride's length by which a segment may cut a corner.
SLACK = 0.035

# Path bandwidths. Beyond this the path kernel holds 0.05 % of a line's mass.
KERNEL_REACH = 3.5

# Odd 64-bit multipliers (the golden ratio's and SplitMix64's) that spread bits in a hash.
MIX_A = 0x9E3779B97F4A7C15
MIX_B = 0xBF58476D1CE4E5B9


def spline(a: Any, b: Any, c: Any, d: Any, t: Any) -> tuple[Any, Any, Any]:
    """Value, slope and bend of the cubic B-spline with coefficients at -1, 0, 1 and 2."""
    before, rise = b - a, c - b
    first, second = (before + rise) * f32(1 / 2), rise - before
    third = t * (d - c - rise - second)
    value = b + second * f32(1 / 6) + t * (first + t * (second * f32(1 / 2) + third * f32(1 / 6)))
    return value, first + t * (second + third * f32(1 / 2)), second + third


def stride(sx: Any, sy: Any, xx: Any, xy: Any, yy: Any, length: Any) -> tuple[Any, Any]:
    """The mean-shift step (sx, sy) and, if it is shorter than `length`, some more at once.

    With J the step's derivatives (xx, xy, yy), m more steps add about m φ((m - 1) J) (1 + J) s,
    where φ(A) = (exp(A) - 1) / A. Its Padé form (1 - A/6) / (1 - 2A/3 + A²/6) is stable across a
    crest however far the stride goes along it.
    """
    zero, one, tiny = f32(0), f32(1), f32(1e-12)
    jx, jy = xx * sx + xy * sy, xy * sx + yy * sy
    vx, vy = sx + jx, sy + jy
    trace, determinant = xx + yy, xx * yy - xy * xy
    size = np.sqrt(sx * sx + sy * sy) + tiny
    growth = trace + np.sqrt(np.abs(trace * trace - f32(4) * determinant))
    bend = np.abs(sx * jy - sy * jx) + tiny
    more = np.minimum((length - size) / (np.sqrt(vx * vx + vy * vy) + tiny), f32(MOST_STEPS))
    more = np.minimum(more, f32(2 * MOST_SPREAD) / np.maximum(growth, tiny))
    more = np.maximum(np.minimum(more, np.sqrt(f32(8 * SLACK) * length * size / bend)), zero)
    a = np.maximum(more - one, zero)
    sixth = a * f32(1 / 6)
    vx, vy = vx - sixth * (xx * vx + xy * vy), vy - sixth * (xy * vx + yy * vy)
    # The denominator is p + q J, by the Cayley-Hamilton theorem, and so is easy to invert.
    p, q = one - a * sixth * determinant, sixth * (a * trace - f32(4))
    r = p + q * trace
    factor = more / (p * r + q * q * determinant)
    cap = np.minimum(f32(LONGEST_STEP) / size, one)
    return (
        cap * sx + factor * (r * vx - q * (xx * vx + xy * vy)),
        cap * sy + factor * (r * vy - q * (xy * vx + yy * vy)),
    )


def turns(x1: Any, y1: Any, x2: Any, y2: Any, length: Any) -> Any:
    """Whether two strides, meant to have this `length`, are too bent to be one segment."""
    x, y, across = x1 + x2, y1 + y2, (x1 * y2 - y1 * x2) / (f32(SLACK) * length)
    return across * across > x * x + y * y


def path_kernel(square: Any) -> Any:
    """exp(-square / 2), to 0.0002, within the kernel's reach, and 0 beyond it.

    It is the eighth power of a fitted cubic, which unlike exp is vectorised on any processor.
    """
    value = square * f32(-3.11954e-05)
    value += f32(1.909110e-03)
    value *= square
    value -= f32(6.244529e-02)
    value *= square
    value += f32(1)
    value *= square < f32(KERNEL_REACH**2)
    value *= value
    value *= value
    value *= value
    return value


class Blocks(Protocol):
    """Where the square blocks of a sparse grid are."""

    side: int
    left: int
    bottom: int
    lookup: np.ndarray | None

    def locate(self, col: np.ndarray, row: np.ndarray) -> np.ndarray: ...
