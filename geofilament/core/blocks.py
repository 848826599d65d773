"""Grids kept as square blocks near the points, so that cost follows the ground they cover."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .kernels import Kernels
from .lattice import group, pack, unpack

# Entries. A bounding box of up to this many blocks is looked up in a table, others by search.
TABLE_LIMIT = 1 << 22

# Deviations. Beyond this a Gaussian is cut off, before its tail turns into slow subnormal floats.
CUT_OFF = 6.5


@dataclass(frozen=True)
class Patch:
    """Part of a raster whose rows run upwards, from cell (`row`, `col`). Patches add up."""

    row: int
    col: int
    values: np.ndarray


class Blocks:
    """The blocks of `side` x `side` nodes that hold given positions, and their neighbours.

    Node (c, r) lies at position (c, r). Block 0 stands for all other ground and holds zeros.
    """

    def __init__(self, position: np.ndarray, side: int) -> None:
        self.side = side
        node = np.rint(position)
        self._offset = position - node
        col, row = node.T.astype(np.int64)
        occupied, self._source = group(col // side, row // side)
        self._index = (self._source * (side + 2) + row % side + 1) * (side + 2) + col % side + 1
        step = np.arange(-1, 2)
        around = pack(step, step[:, None])
        self.keys = np.unique(occupied[:, None] + around.ravel())
        self._occupied = 1 + np.searchsorted(self.keys, occupied)
        col, row = unpack(self.keys)
        self.col, self.row = np.append(col[0], col), np.append(row[0], row)
        # The table has a rim of empty blocks, on to which positions outside it are clamped.
        self.left, self.bottom = int(col.min()) - 1, int(row.min()) - 1
        self._shape = int(row.max()) - self.bottom + 2, int(col.max()) - self.left + 2
        self._table = self.table() if self._shape[0] * self._shape[1] <= TABLE_LIMIT else None
        self.around = self.find(
            self.col[:, None, None] + step, self.row[:, None, None] + step[:, None]
        )
        self.around[0] = 0

    def __len__(self) -> int:
        return len(self.keys) + 1

    def table(self) -> np.ndarray:
        """The index of the block at each (row - bottom, col - left)."""
        table = np.zeros(self._shape, dtype=np.int64)
        table[self.row[1:] - self.bottom, self.col[1:] - self.left] = np.arange(1, len(self))
        return table

    def find(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The index of each block, or 0."""
        if self._table is not None:
            rows, cols = self._shape
            at = np.clip(row - self.bottom, 0, rows - 1) * cols + np.clip(
                col - self.left, 0, cols - 1
            )
            return self._table.reshape(-1)[at]
        key = pack(col, row)
        at = np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
        return np.where(self.keys[at] == key, at + 1, 0)

    def deposit(self, mass: np.ndarray, spread: np.ndarray, kernels: Kernels) -> np.ndarray:
        """Masses at the positions, shared among nodes: (blocks, side + 2, side + 2).

        This blurs by a variance of exactly 1/4 + `spread` wherever in its cell a position lies.
        """
        wide = self.side + 2
        flat = kernels.loops.deposit(
            self._index, self._offset, spread, mass, wide, len(self._occupied) * wide * wide
        )
        out = np.zeros((len(self), wide, wide), dtype=np.float32)
        out[self._occupied] = flat.reshape(-1, wide, wide)
        return out

    def gaussian(self, deviation: float, at: np.ndarray, slope: bool = False) -> np.ndarray:
        """The matrix that blurs a row of three deposited blocks on to positions `at` of the middle.

        With the deposit's own blur the kernel has this `deviation` and a peak of 1. With `slope`
        it gives the derivative.
        """
        nodes = (np.arange(-1, 2)[:, None] * self.side + np.arange(-1, self.side + 1)).ravel()
        own = np.sqrt(deviation**2 - 0.25)
        u = (nodes[:, None] - at) / own
        matrix = np.where(np.abs(u) < CUT_OFF, np.exp(-u * u / 2), 0) * deviation / own
        return (matrix * u / own if slope else matrix).astype(np.float32)

    def along_x(self, deposited: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        wide = self.side + 2
        out = deposited @ matrix[wide:-wide]
        out += deposited[self.around[:, 1, 0]] @ matrix[:wide]
        out += deposited[self.around[:, 1, 2]] @ matrix[-wide:]
        return out

    def along_y(
        self, rows: np.ndarray, matrix: np.ndarray, part: slice = slice(None)
    ) -> np.ndarray:
        stacked = rows[self.around[part, :, 1]]
        return np.ascontiguousarray(matrix.T) @ stacked.reshape(len(stacked), -1, rows.shape[2])

    def smooth(self, deposited: np.ndarray, deviation: float) -> np.ndarray:
        """The Gaussian sum at every node: (blocks, side, side)."""
        matrix = self.gaussian(deviation, np.arange(self.side))
        return self.along_y(self.along_x(deposited, matrix), matrix)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Each block with a rim of one node from its neighbours."""
        out = np.empty((len(self), self.side + 2, self.side + 2), dtype=values.dtype)
        targets = slice(0, 1), slice(1, -1), slice(-1, None)
        sources = slice(-1, None), slice(None), slice(0, 1)
        for i in range(3):
            for j in range(3):
                out[:, targets[i], targets[j]] = values[
                    self.around[:, i, j], sources[i], sources[j]
                ]
        return out

    def locate(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The flat index of each node in a padded array."""
        block_col, block_row = col // self.side, row // self.side
        wide = self.side + 2
        inside = (row - block_row * self.side + 1) * wide + (col - block_col * self.side + 1)
        return self.find(block_col, block_row) * (wide * wide) + inside

    def node(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Column and row of each flat index into a padded array."""
        wide = self.side + 2
        block, inside = np.divmod(index, wide * wide)
        row, col = np.divmod(inside, wide)
        return self.col[block] * self.side + col - 1, self.row[block] * self.side + row - 1

    def sample(self, padded: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Bilinear values of a padded array at complex positions."""
        col, row = np.floor(z.real), np.floor(z.imag)
        u, v = (z.real - col).astype(np.float32), (z.imag - row).astype(np.float32)
        at = self.locate(col.astype(np.int64), row.astype(np.int64))
        flat = padded.reshape(-1)
        low, high = flat[at], flat[at + (self.side + 2)]
        low += u * (flat[at + 1] - low)
        high += u * (flat[at + (self.side + 3)] - high)
        return low + v * (high - low)
