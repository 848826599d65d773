"""Ground that no track and no line links to other ground, and that can be mended alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..structures.arrays import as_pairs, find, quick_tree
from ..structures.cell_index import group, pack, unpack
from ..structures.graph import components, tidy

# Units. Fixes and lines in squares of this side that touch are mended together.
SIDE = 12.0
# Sampled fixes that are mended at once, unless one town has more. Each takes about a kilobyte.
AT_ONCE = 100_000


def ties(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """(m, 2): the keys of the squares in which steps or edges start and end, each pair once."""
    keys, square = group(*_squares(np.append(start, end)))
    pairs = tidy(square.reshape(2, -1).T)
    return np.vstack([keys[pairs], np.column_stack([keys, keys])])


class Regions(NamedTuple):
    """The sorted keys of squares, and the region that each is in."""

    keys: np.ndarray
    number: np.ndarray

    @classmethod
    def of(cls, tied: np.ndarray, z: np.ndarray, fixes: np.ndarray) -> Regions:
        """From all the `ties`, and places in their squares that each stand for so many fixes."""
        keys, square = group(*unpack(tied.ravel()))
        squares = quick_tree(np.column_stack(unpack(keys)))
        touching = squares.query_pairs(1, np.inf, output_type="ndarray")
        town = components(len(keys), np.vstack([square.reshape(-1, 2), touching]))
        sizes = np.bincount(cls(keys, town).at(z), fixes, town.max() + 1)
        region = np.unique((np.cumsum(sizes) - sizes) // AT_ONCE, return_inverse=True)[1]
        return cls(keys, region[town])

    def at(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.number[find(self.keys, pack(*_squares(z)))[0]])


def _squares(z: np.ndarray) -> np.ndarray:
    """(2, n): the column and row of each place."""
    return np.floor(as_pairs(z) / SIDE).astype(np.int64).T
