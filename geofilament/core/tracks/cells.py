"""A raster that holds only the blocks of cells near given places, so its cost follows them."""

from __future__ import annotations

import numpy as np

from ..structures.arrays import find
from ..structures.cell_index import group, unpack

# Cells along the side of a block.
BLOCK = 16


class SparseRaster:
    """Masses at places `z`, each spread over 3 x 3 cells of side `cell`, with a peak of 1."""

    def __init__(self, z: np.ndarray, mass: np.ndarray, cell: float) -> None:
        self._cell = cell
        cells, which = group(*self._cells(z))
        right, up = np.mgrid[-1:2, -1:2].reshape(2, -1)
        col, row = (np.add.outer(*pair).ravel() for pair in zip(unpack(cells), (right, up)))
        mass = np.outer(np.bincount(which, mass), np.exp(-(right**2 + up**2) / 2)).ravel()
        self._blocks, block = group(col // BLOCK, row // BLOCK)
        # One more block stands for all other ground.
        size = (len(self._blocks) + 1) * BLOCK**2
        self.values = np.bincount(_flat(block, col, row), mass, size).astype(np.float32)

    def index(self, z: np.ndarray) -> np.ndarray:
        """Where in `values` the cell of each place is."""
        col, row = self._cells(z.ravel())
        blocks, block = group(col // BLOCK, row // BLOCK)
        at, there = find(self._blocks, blocks)
        return _flat(np.where(there, at, len(self._blocks))[block], col, row).reshape(z.shape)

    def at(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[self.index(z)])

    def _cells(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        col, row = (np.rint(axis / self._cell).astype(np.int64) for axis in (z.real, z.imag))
        return col, row


def _flat(block: np.ndarray, col: np.ndarray, row: np.ndarray) -> np.ndarray:
    return np.asarray((block * BLOCK + row % BLOCK) * BLOCK + col % BLOCK)
