"""Cells of an endless square lattice, named by one integer each."""

from __future__ import annotations

import numpy as np

# Cells for each entry. Up to this, a table of the bounding box groups entries faster than a sort.
SPARSEST = 16


def pack(col: np.ndarray, row: np.ndarray) -> np.ndarray:
    """One int64 key per cell, which sorts by row and then column. Both must fit in 32 bits."""
    return (np.asarray(row, dtype=np.int64) << 32) + col


def unpack(key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Column and row of each key."""
    row = (key + (1 << 31)) >> 32
    return key - (row << 32), row


def group(col: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted keys of the distinct cells, and each entry's index into them."""
    if len(col):
        left, bottom = int(col.min()), int(row.min())
        width, height = int(col.max()) - left + 1, int(row.max()) - bottom + 1
        if width * height <= SPARSEST * len(col):
            flat = (row - bottom) * width + (col - left)
            seen = np.zeros(width * height, dtype=bool)
            seen[flat] = True
            used = np.flatnonzero(seen)
            rank = np.empty(len(seen), dtype=np.intp)
            rank[used] = np.arange(len(used))
            rows = used // width
            return pack(used - rows * width + left, rows + bottom), rank.take(flat)
    keys, inverse = np.unique(pack(col, row), return_inverse=True)
    return keys, inverse
