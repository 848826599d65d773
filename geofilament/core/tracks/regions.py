"""Ground that no track and no line links to other ground, and that can be mended alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..structures.arrays import as_pairs, quick_tree
from ..structures.cell_index import group, unpack
from ..structures.graph import components

# Sampled fixes that are mended at once, unless one town has more. Each takes about a kilobyte.
AT_ONCE = 200_000


class Regions(NamedTuple):
    """The middles of squares, in units of their `side`, and the region that each is in."""

    side: float
    squares: np.ndarray
    number: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, fixes: np.ndarray, side: float) -> Regions:
        """From places that each stand for so many fixes. Those a `side` apart stay together."""
        keys, square = group(*np.floor(as_pairs(z) / side).astype(np.int64).T)
        squares = np.column_stack(unpack(keys)) + 0.5
        # Two squares apart, as the places are only near their fixes.
        town = components(len(keys), quick_tree(squares).query_pairs(2.9, output_type="ndarray"))
        sizes = np.bincount(town[square], fixes)
        region = np.unique((np.cumsum(sizes) - sizes) // AT_ONCE, return_inverse=True)[1]
        return cls(side, squares, region[town])

    def at(self, z: np.ndarray) -> np.ndarray:
        if not self.number.any():
            return np.zeros(len(z), dtype=np.int64)
        return np.asarray(self.number[quick_tree(self.squares).query(as_pairs(z) / self.side)[1]])
