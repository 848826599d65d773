"""A sparse raster's overviews, each level from the filled blocks of the one before.

GDAL's own visits every tile, filled or not, which takes minutes for two towns far apart.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from .raster import BLOCK, Block


def coarser(block: tuple) -> tuple[int, int]:
    """Row and column of the next level's block that covers the block at (row, column, ...)."""
    return block[0] // (2 * BLOCK) * BLOCK, block[1] // (2 * BLOCK) * BLOCK


def halved(blocks: Iterable[Block]) -> Iterator[Block]:
    """The mean of each 2 by 2 cells, or of fewer at an odd edge.

    `blocks` must be sorted by `coarser`. The results are whole blocks, not cut to the raster.
    """
    for (top, left), group in groupby(blocks, key=coarser):
        coarse = np.zeros((BLOCK, BLOCK), np.float32)
        for row, column, values in group:
            if values.shape != (BLOCK, BLOCK):
                values = np.pad(values, [(0, size % 2) for size in values.shape], mode="edge")
            pairs = values[::2] + values[1::2]
            place = coarse[row // 2 - top :, column // 2 - left :]
            place[: len(pairs), : values.shape[1] // 2] = (pairs[:, ::2] + pairs[:, 1::2]) / 4
        yield top, left, coarse
