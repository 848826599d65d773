"""The kernel density of the binned points, and the mean-shift step that it gives everywhere."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..structures.backends import Backend
from ..structures.backends.formulas import FIELD_BLOCK, FIELD_WIDE, LONGEST_STEP
from ..structures.backends.with_numpy import interpolate
from ..structures.sparse_grid import Patch, SparseGrid
from .bins import Bins

# Nodes per bandwidth: with a cubic spline between them, steps are right to 0.1 % of a bandwidth.
NODES = 3

# Bandwidths. Points further away than this have no say in the field.
REACH = 7.0

# The density of empty ground, so that it has a logarithm. The lightest point weighs 1e-15.
EMPTY = 1e-30


@dataclass(frozen=True)
class StepField:
    """Equation 9 less its starting point, h² ∇g / g, which is the gradient of h² log g.

    That `potential` is a cubic B-spline, in units of `spacing`: blocks of coefficients, each with
    a rim. `table` holds indices into it, and its block 0 is level. Positions are complex numbers.
    """

    bandwidth: float
    origin: complex
    table: np.ndarray
    potential: np.ndarray

    @property
    def spacing(self) -> float:
        return self.bandwidth / NODES

    def to_nodes(self, xy: np.ndarray) -> np.ndarray:
        return (xy[:, 0] + 1j * xy[:, 1] - self.origin) / self.spacing

    def to_ground(self, z: np.ndarray) -> np.ndarray:
        binned = z * self.spacing + self.origin
        return np.column_stack([binned.real, binned.imag])

    def step(self, z: np.ndarray) -> np.ndarray:
        """One mean-shift step from each position."""
        x, y, *_ = interpolate(self.table, self.potential, z)
        return (x + 1j * y) * (LONGEST_STEP / np.maximum(np.hypot(x, y), LONGEST_STEP))

    def to_mode(self, z: np.ndarray, within: float) -> np.ndarray:
        """Newton's step to a mode that is `within` reach of each position, and else 0."""
        x, y, xx, xy, yy = interpolate(self.table, self.potential, z)
        determinant = (xx * yy - xy * xy).astype(np.float64)
        scaled = (xy * y - yy * x) + 1j * (xy * x - xx * y)
        near = (xx < 0) & (np.abs(scaled) < within * determinant)
        return np.where(near, scaled, 0) / np.where(near, determinant, 1)

    def covers(self, z: np.ndarray) -> np.ndarray:
        """Which positions lie in the table. Steps point at the points, so paths stay in it."""
        rows, cols = np.array(self.table.shape) * FIELD_BLOCK
        return (z.real >= 0) & (z.real < cols) & (z.imag >= 0) & (z.imag < rows)


def step_field(
    bins: Bins, bandwidth: float, backend: Backend | None = None, sums: type = np.float32
) -> StepField:
    """The step h² ∇g / g. Memory follows the covered ground, plus a table of the bounding box.

    With `sums` in float64 it is slower, and does not show how this machine's BLAS rounds.
    """
    backend = backend or Backend()
    if not len(bins):
        blank = np.zeros((1, FIELD_WIDE, FIELD_WIDE), dtype=np.float32)
        return StepField(bandwidth, 0j, np.zeros((1, 1), dtype=np.int64), blank)
    cell = bandwidth / NODES
    xy, weight, spread = bins.stand_ins()
    blocks = SparseGrid(xy / cell, FIELD_BLOCK)
    deposited = blocks.deposit(weight, spread / cell**2, backend)
    blur = blocks.gaussian(NODES, np.arange(-2, FIELD_BLOCK + 3))
    density = blocks.blur(deposited, blur.astype(sums), backend)
    del deposited
    # A B-spline blurs its coefficients by (1, 4, 1) / 6. This undoes that, and multiplies by h.
    eye: np.ndarray = np.eye(FIELD_WIDE + 2, dtype=sums)
    sharpen = (8 * eye[1:-1] - eye[:-2] - eye[2:]) * np.float32(NODES / 6)
    turned = np.ascontiguousarray(sharpen.T)
    potential = np.empty((len(blocks), FIELD_WIDE, FIELD_WIDE), dtype=np.float32)

    def fill(part: slice) -> None:
        level = np.log(density[part] + np.float32(EMPTY))
        np.matmul(sharpen, level @ turned, out=potential[part])

    list(backend.map(fill, blocks.batches()))
    origin = complex(blocks.left, blocks.bottom) * FIELD_BLOCK * cell
    return StepField(bandwidth, origin, blocks.table(), potential)


def kernel_density(
    bins: Bins, bandwidth: float, origin: tuple[float, float], cell: float
) -> list[Patch]:
    """The sum of weight x Gaussian at the cell centres `origin` + (col + ½, row + ½) cell."""
    if not len(bins):
        return []
    # Nodes are a whole number to the cell or the other way round, so that blocks hold whole cells.
    ratio = cell * NODES / bandwidth
    nodes, cells = (math.ceil(ratio - 1e-9), 1) if ratio > 1 else (1, math.floor(1 / ratio + 1e-9))
    spacing = cell * cells / nodes
    deviation = bandwidth / spacing
    side = nodes * math.ceil(FIELD_BLOCK / NODES * deviation / nodes - 1e-9)
    blocks = SparseGrid((bins.xy - np.asarray(origin) - cell / 2) / spacing, side)
    deposited = blocks.deposit(bins.weight, bins.spread() / spacing**2, Backend())
    width = side * cells // nodes
    blur = blocks.gaussian(deviation, np.arange(width) * nodes / cells)
    values = blocks.blur(deposited, blur)
    values *= np.float32(1 / (2 * math.pi * bandwidth**2))
    return [
        Patch(int(row) * width, int(col) * width, block)
        for row, col, block in zip(blocks.row, blocks.col, values)
        if block.any()
    ]
