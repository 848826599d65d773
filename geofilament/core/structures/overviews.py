"""A sparse raster's overviews, each level from the filled blocks of the one before.

GDAL's own visits every tile, filled or not, which takes minutes for two towns far apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from itertools import groupby

import numpy as np

from .raster import BLOCK, Block, Raster

Corner = tuple[int, int]
Shape = tuple[int, int]
# write(row, column, values), and read(row, column, height, width) -> values.
BlockWriter = Callable[[int, int, np.ndarray], None]
BlockReader = Callable[[int, int, int, int], np.ndarray]


def write_levels(
    raster: Raster,
    writing: Callable[[int, Shape], AbstractContextManager[BlockWriter]],
    reading: Callable[[int], AbstractContextManager[BlockReader]],
) -> None:
    """Write the raster as level 0, then a level for each of its `overview_factors`.

    `writing(level, (rows, columns))` and `reading(level)` open a level of the file. Blocks of 0
    are not written. All others are read back, and OSError is raised if one is lost: GDAL only
    logs a failure while it closes a file.
    """
    rows, columns = raster.shape
    shapes = [(-(-rows // by), -(-columns // by)) for by in (1, *raster.overview_factors())]
    with writing(0, shapes[0]) as write:
        filled = _fill(write, shapes[0], raster.blocks())
    for level, (finer, shape) in enumerate(zip(shapes, shapes[1:])):
        with reading(level) as read, writing(level + 1, shape) as write:
            filled = _fill(write, shape, halved(_read_back(read, finer, filled)))
    with reading(len(shapes) - 1) as read:
        list(_read_back(read, shapes[-1], filled))


def _fill(write: BlockWriter, shape: Shape, blocks: Iterable[Block]) -> list[Corner]:
    filled = []
    for row, column, values in blocks:
        values = np.asarray(values[: shape[0] - row, : shape[1] - column], dtype=np.float32)
        if values.any():
            write(row, column, values)
            filled.append((row, column))
    return filled


def _read_back(read: BlockReader, shape: Shape, filled: list[Corner]) -> Iterator[Block]:
    for row, column in sorted(filled, key=coarser):
        values = read(row, column, min(BLOCK, shape[0] - row), min(BLOCK, shape[1] - column))
        if not values.any():
            raise OSError("part of it did not reach the disk, which may be full")
        yield row, column, values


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
