"""The kernel density of the binned points, and the mean-shift step that it gives everywhere."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .bins import Bins
from .blocks import Blocks, Patch
from .kernels import Kernels
from .kernels.constants import FIELD_BLOCK

# Nodes per bandwidth. Masses go on the coarse ones; steps, which are interpolated, on the fine.
COARSE = 3
FINE = 6
SIDE = FIELD_BLOCK * COARSE // FINE

# Bandwidths. Points further away than this have no say in the field.
REACH = 7.0

# Blocks smoothed at a time, so that the temporaries stay in the processor's cache.
BATCH = 128


@dataclass(frozen=True)
class StepField:
    """Equation 9 less its starting point, as complex numbers in units of `spacing`.

    `table` holds indices into `steps` (blocks, 33, 33), whose block 0 is all zeros.
    """

    bandwidth: float
    origin: complex
    table: np.ndarray
    steps: np.ndarray

    @property
    def spacing(self) -> float:
        return self.bandwidth / FINE

    def to_nodes(self, xy: np.ndarray) -> np.ndarray:
        return (xy[:, 0] + 1j * xy[:, 1] - self.origin) / self.spacing

    def to_ground(self, z: np.ndarray) -> np.ndarray:
        ground = z * self.spacing + self.origin
        return np.column_stack([ground.real, ground.imag])

    def covers(self, z: np.ndarray) -> np.ndarray:
        """Which positions lie in the table. Steps point at the points, so paths stay in it."""
        rows, cols = np.array(self.table.shape) * FIELD_BLOCK
        return (z.real >= 0) & (z.real < cols) & (z.imag >= 0) & (z.imag < rows)


def step_field(bins: Bins, bandwidth: float, kernels: Kernels | None = None) -> StepField:
    """The step h² ∇g / g. Memory follows the covered ground, plus a table of the bounding box."""
    kernels = kernels or Kernels()
    if not len(bins):
        blank = np.zeros((1, FIELD_BLOCK + 1, FIELD_BLOCK + 1), dtype=np.complex64)
        return StepField(bandwidth, 0j, np.zeros((1, 1), dtype=np.int64), blank)
    cell = bandwidth / COARSE
    blocks = Blocks(bins.xy / cell, SIDE)
    deposited = blocks.deposit(bins.weight, bins.spread() / cell**2, kernels)
    at = np.arange(FIELD_BLOCK + 1) * COARSE / FINE
    blur = blocks.gaussian(COARSE, at)
    slope = blocks.gaussian(COARSE, at, slope=True) * np.float32(COARSE * FINE)
    level, tilt = kernels.map(lambda matrix: blocks.along_x(deposited, matrix), (blur, slope))
    steps = np.empty((len(blocks), len(at), len(at)), dtype=np.complex64)

    def fill(first: int) -> None:
        part = slice(first, first + BATCH)
        density = blocks.along_y(level, blur, part)
        density += np.float32(1e-30)
        np.divide(blocks.along_y(tilt, blur, part), density, out=steps[part].real)
        np.divide(blocks.along_y(level, slope, part), density, out=steps[part].imag)

    list(kernels.map(fill, range(0, len(blocks), BATCH)))
    origin = complex(blocks.left, blocks.bottom) * SIDE * cell
    return StepField(bandwidth, origin, blocks.table(), steps)


def kernel_density(
    bins: Bins, bandwidth: float, origin: tuple[float, float], cell: float
) -> list[Patch]:
    """The sum of weight x Gaussian kernel at the cell centres `origin` + (col + ½, row + ½) cell."""
    if not len(bins):
        return []
    # Nodes are a whole number to the cell or the other way round, so that blocks hold whole cells.
    ratio = cell * COARSE / bandwidth
    nodes, cells = (math.ceil(ratio - 1e-9), 1) if ratio > 1 else (1, math.floor(1 / ratio + 1e-9))
    spacing = cell * cells / nodes
    deviation = bandwidth / spacing
    side = nodes * math.ceil(SIDE / COARSE * deviation / nodes - 1e-9)
    blocks = Blocks((bins.xy - np.asarray(origin) - cell / 2) / spacing, side)
    deposited = blocks.deposit(bins.weight, bins.spread() / spacing**2, Kernels())
    width = side * cells // nodes
    blur = blocks.gaussian(deviation, np.arange(width) * nodes / cells)
    values = blocks.along_y(blocks.along_x(deposited, blur), blur)
    values *= np.float32(1 / (2 * math.pi * bandwidth**2))
    return [
        Patch(int(row) * width, int(col) * width, block)
        for row, col, block in zip(blocks.row, blocks.col, values)
        if block.any()
    ]
