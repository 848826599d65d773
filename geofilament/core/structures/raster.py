"""A sparse north-up raster, read block by block, and how both front ends store it as a GeoTIFF."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..compute.memory import available_bytes, format_bytes
from ..errors import LimitError

# Cells along a block's side: the usual GeoTIFF tile, so that each block is written once.
BLOCK = 256

# Raised when the meaning of a tag, a field or the values changes.
FORMAT_VERSION = 1

# GDAL creation options. No nodata value is set: 0 is a density, and unwritten tiles read as 0.
GEOTIFF_OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": str(BLOCK),
    "BLOCKYSIZE": str(BLOCK),
    "COMPRESS": "DEFLATE",
    "PREDICTOR": "3",
    "SPARSE_OK": "TRUE",
    "BIGTIFF": "IF_SAFER",
}

# Cells kept to estimate quantiles for a colour ramp; far more than a ramp can show.
_STRETCH_CELLS = 1 << 20

Block = tuple[int, int, np.ndarray]


@dataclass(frozen=True)
class Raster:
    """One float32 band. Cells outside every block are 0.

    `geotransform` is in GDAL's order and in the units of `crs`, which is None if the points have
    none. `shape` is (rows, columns). `tags` hold the unit and the settings, as text.
    """

    crs: str | None
    geotransform: tuple[float, float, float, float, float, float]
    shape: tuple[int, int]
    tags: dict[str, str]
    read: Callable[[], Iterator[Block]]

    def blocks(self) -> Iterator[Block]:
        """(row, column, values) of each block that is not all 0, in a fixed order.

        Row and column are those of its top-left cell, multiples of BLOCK. Blocks at the right and
        bottom edges are cut to the raster. Do not write to the arrays.
        """
        return self.read()

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """xmin, ymin, xmax, ymax of the outer cell edges."""
        left, width, _, top, _, height = self.geotransform
        return left, top + height * self.shape[0], left + width * self.shape[1], top

    def overview_factors(self) -> list[int]:
        """2, 4, 8, ... until the raster fits one block; at least one."""
        factors = [2]
        while max(self.shape) > BLOCK * factors[-1]:
            factors.append(2 * factors[-1])
        return factors

    def to_array(self) -> np.ndarray:
        """The whole raster, first row northmost. Raises LimitError if it cannot fit in memory."""
        rows, columns = self.shape
        needed, room = 4 * rows * columns, available_bytes()
        if needed > room // 2:  # whatever is done with the array needs room too
            raise LimitError(
                f"As one array, the {columns:,} by {rows:,} cells need {format_bytes(needed)}, "
                f"over half of the {format_bytes(room)} available. Write the raster to a file, "
                "which leaves out empty ground, or give a smaller `extent`."
            )
        array = np.zeros(self.shape, dtype=np.float32)
        for row, column, values in self.blocks():
            array[row : row + values.shape[0], column : column + values.shape[1]] = values
        return array

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        """Quantiles of the cells above 0, for a colour ramp; all 0 if there is no such cell.

        Large rasters are sampled evenly, but the share 1 is always the exact maximum.
        """
        kept, stride, highest = [np.zeros(0, np.float32)], 1, 0.0
        count = 0
        for _, _, values in self.blocks():
            highest = max(highest, float(values.max()))
            kept.append(values[values > 0][::stride].copy())
            count += len(kept[-1])
            if count > 2 * _STRETCH_CELLS:
                kept, stride, count = [np.concatenate(kept)[::2]], 2 * stride, count // 2
        if count == 0:
            return [0.0] * len(shares)
        found = np.quantile(np.concatenate(kept), shares)
        return [highest if share == 1 else float(value) for share, value in zip(shares, found)]
