"""Grids kept as square blocks near the points, so that cost follows the ground they cover."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .backends import Backend
from .cell_index import group, pack, unpack

# Entries. A bounding box of up to this many blocks is looked up in a table, others by search.
TABLE_LIMIT = 1 << 22

# Deviations. Beyond this a Gaussian is cut off, before its tail turns into slow subnormal floats.
CUT_OFF = 6.5

# Nodes smoothed at a time.
BATCH = 1 << 15


@dataclass(frozen=True)
class Patch:
    """Part of a raster whose rows run upwards, from cell (`row`, `col`). Patches add up."""

    row: int
    col: int
    values: np.ndarray


class SparseGrid:
    """The blocks of `side` x `side` nodes that hold given positions, and their neighbours.

    Node (c, r) lies at position (c, r). Block 0 stands for all other ground and holds zeros.
    """

    def __init__(self, position: np.ndarray, side: int) -> None:
        self.side = side
        node = np.rint(position)
        self._offset = position - node
        col, row = node[:, 0].astype(np.int64), node[:, 1].astype(np.int64)
        block_col, block_row = col // side, row // side
        occupied, source = group(block_col, block_row)
        step = np.arange(-1, 2)
        self.keys = group(*unpack((occupied[:, None] + pack(step, step[:, None]).ravel()).ravel()))[
            0
        ]
        block = (1 + np.searchsorted(self.keys, occupied)).take(source)
        self._index = self._flat(block, col - block_col * side, row - block_row * side)
        col, row = unpack(self.keys)
        self.col, self.row = np.append(col[0], col), np.append(row[0], row)
        # The table has a rim of empty blocks, on to which positions outside it are clamped.
        self.left, self.bottom = int(col.min()) - 1, int(row.min()) - 1
        self._shape = int(row.max()) - self.bottom + 2, int(col.max()) - self.left + 2
        self.lookup = self.table() if self._shape[0] * self._shape[1] <= TABLE_LIMIT else None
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
        if self.lookup is not None:
            rows, cols = self._shape
            # As unsigned numbers, places before the table lie beyond it.
            row = np.minimum(
                np.asarray(row - self.bottom, np.int64).view(np.uint64), np.uint64(rows - 1)
            )
            col = np.minimum(
                np.asarray(col - self.left, np.int64).view(np.uint64), np.uint64(cols - 1)
            )
            return self.lookup.take(row.view(np.int64) * cols + col.view(np.int64))
        key = pack(col, row)
        at = np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
        return np.where(self.keys[at] == key, at + 1, 0)

    def deposit(self, mass: np.ndarray, spread: np.ndarray, backend: Backend) -> np.ndarray:
        """Masses at the positions, shared among nodes: (blocks, side + 2, side + 2).

        This blurs by a variance of exactly 1/4 + `spread` wherever in its cell a position lies.
        """
        wide = self.side + 2
        flat = backend.loops.deposit(
            self._index, self._offset, spread, mass, wide, len(self) * wide * wide
        )
        return flat.reshape(-1, wide, wide)

    def gaussian(self, deviation: float, at: np.ndarray) -> np.ndarray:
        """The matrix that blurs a row of three deposited blocks on to positions `at` of the middle.

        With the deposit's own blur the kernel has this `deviation` and a peak of 1.
        """
        nodes = (np.arange(-1, 2)[:, None] * self.side + np.arange(-1, self.side + 1)).ravel()
        own = np.sqrt(deviation**2 - 0.25)
        u = (nodes[:, None] - at) / own
        matrix = np.where(np.abs(u) < CUT_OFF, np.exp(-u * u / 2), 0) * deviation / own
        return matrix.astype(np.float32)

    def blur(
        self, deposited: np.ndarray, matrix: np.ndarray, backend: Backend | None = None
    ) -> np.ndarray:
        """Apply a `gaussian` matrix along both axes: (blocks, positions, positions)."""
        wide, positions = self.side + 2, matrix.shape[1]
        rows = np.empty((len(self), wide, positions), dtype=np.float32)
        out = np.empty((len(self), positions, positions), dtype=np.float32)
        turned, within = np.ascontiguousarray(matrix.T), np.arange(wide)[:, None]

        def along_x(part: slice) -> None:
            three = deposited.reshape(-1, wide).take(self.around[part, None, 1] * wide + within, 0)
            np.matmul(three.reshape(-1, wide, 3 * wide), matrix, out=rows[part])

        def along_y(part: slice) -> None:
            three = rows.take(self.around[part, :, 1], axis=0)
            np.matmul(turned, three.reshape(-1, 3 * wide, positions), out=out[part])

        for half in along_x, along_y:
            list((backend or Backend()).map(half, self.batches()))
        return out

    def batches(self) -> list[slice]:
        """Runs of blocks whose temporaries stay in the processor's cache."""
        step = max(BATCH // self.side**2, 1)
        return [slice(first, first + step) for first in range(0, len(self), step)]

    def smooth(self, deposited: np.ndarray, deviation: float) -> np.ndarray:
        """The Gaussian sum at every node: (blocks, side, side)."""
        return self.blur(deposited, self.gaussian(deviation, np.arange(self.side)))

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Each block with a rim of one node from its neighbours."""
        out = np.empty((len(self), self.side + 2, self.side + 2), dtype=values.dtype)
        targets = slice(0, 1), slice(1, -1), slice(-1, None)
        sources = slice(-1, None), slice(None), slice(0, 1)
        out[:, 1:-1, 1:-1] = values
        for i, j in np.ndindex(3, 3):
            if (i, j) != (1, 1):
                out[:, targets[i], targets[j]] = values[
                    self.around[:, i, j], sources[i], sources[j]
                ]
        return out

    def locate(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The flat index of each node in a padded array."""
        block_col, block_row = col // self.side, row // self.side
        block = self.find(block_col, block_row)
        return self._flat(block, col - block_col * self.side, row - block_row * self.side)

    def _flat(self, block: np.ndarray, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        wide = self.side + 2
        return (block * wide + row) * wide + col + (wide + 1)

    def node(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Column and row of each flat index into a padded array."""
        wide = self.side + 2
        block, inside = np.divmod(index, wide * wide)
        row, col = np.divmod(inside, wide)
        return self.col[block] * self.side + col - 1, self.row[block] * self.side + row - 1

    def sample(
        self, padded: np.ndarray, z: np.ndarray, backend: Backend | None = None
    ) -> np.ndarray:
        """Bilinear values of a padded array, as float32, at complex positions of any shape."""
        padded = np.ascontiguousarray(padded, dtype=np.float32)
        return (backend or Backend()).loops.sample(self, padded, np.ravel(z)).reshape(np.shape(z))
