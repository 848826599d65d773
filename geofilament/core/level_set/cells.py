"""The paper's filament estimate: the cells where the path density exceeds one of its quantiles.

Rasters are read block by block, and only the cells of the set and those that touch it are kept,
in one list. What follows (`contours`, `thinning`) therefore sees no blocks and leaves no seams.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..compute.memory import available_bytes, format_bytes
from ..errors import LimitError
from ..progress import Tick, no_tick
from ..structures.raster import Raster

# Peak memory of outlining or thinning, per cell of the set.
BYTES_PER_CELL = 150

# Steps (row, column) to the eight neighbours, anticlockwise on the map from east.
AROUND = np.array([(0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1)])

# The area of a cell on the equator. Whole numbers add up exactly, and these are fine enough.
_EQUATOR_AREA = 1024


def _positive_bits(
    raster: Raster, in_degrees: bool, tick: Tick
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The bits of the values above 0, and the area of their cells as whole numbers."""
    _, _, _, top, _, height = raster.geotransform
    for row, _, block in raster.blocks():
        tick()
        area, positive = np.ones(len(block)), block > 0
        if in_degrees:
            lat = top + height * (row + 0.5 + np.arange(len(block)))
            area = np.ceil(_EQUATOR_AREA * np.cos(np.radians(lat)))
        bits = block[positive].astype(np.float32).view(np.int32)
        yield bits, np.repeat(area, positive.sum(axis=1))


def level(raster: Raster, quantile: float, tick: Tick = no_tick, in_degrees: bool = False) -> float:
    """Return a quantile of the cells that some path reaches, that is, of those above 0.

    The paper takes its quantile over a square that the points fill. Counting empty cells too
    would tie the level to the bounding box, and make it 0 on most real layers. Cells `in_degrees`
    count by their area on the ground.

    The result is the value of one cell (numpy's "lower" method), or 0 if all are 0. Positive
    floats sort as their bits do, so two histograms of 16 bits find it in constant memory.
    """
    half = 1 << 16
    counts = np.zeros(half)
    for bits, area in _positive_bits(raster, in_degrees, tick):
        counts += np.bincount(bits // half, area, half)
    if not counts.any():
        return 0.0
    rank = int(quantile * (counts.sum() - 1))
    high = int(np.searchsorted(np.cumsum(counts), rank, side="right"))
    rank -= int(counts[:high].sum())
    counts[:] = 0
    for bits, area in _positive_bits(raster, in_degrees, tick):
        chosen = bits // half == high
        counts += np.bincount(bits[chosen] % half, area[chosen], half)
    low = int(np.searchsorted(np.cumsum(counts), rank, side="right"))
    return float(np.int32(high * half + low).view(np.float32))


@dataclass(frozen=True)
class Cells:
    """Some cells of a raster, in row order. A cell's key is ``row * stride + column``.

    The stride leaves one unused column, so that a step off either side meets no cell.
    """

    keys: np.ndarray
    values: np.ndarray
    stride: int

    def take(self, which: np.ndarray) -> Cells:
        return Cells(self.keys[which], self.values[which], self.stride)

    @property
    def steps(self) -> np.ndarray:
        """What `AROUND` adds to a key."""
        return AROUND @ np.array([self.stride, 1], np.int64)

    def find(self, keys: np.ndarray) -> np.ndarray:
        """Return each key's place in the list, or -1."""
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[at] == keys, at, -1)

    def read(self, keys: np.ndarray) -> np.ndarray:
        """Return the values at keys, 0 for cells that are not in the list."""
        at = self.find(keys)
        return np.where(at >= 0, self.values[at], 0).astype(np.float64)

    def centres(self, keys: np.ndarray) -> np.ndarray:
        """Return (row, column) of the cells' centres, from the raster's top left corner."""
        return np.column_stack(np.divmod(keys, self.stride)) + 0.5


def cells_near(raster: Raster, level: float, tick: Tick = no_tick) -> Cells:
    """Collect the cells above `level`, and at least every non-zero cell beside one of them."""
    from scipy import ndimage  # slow to import, and most runs do without it

    stride, room = raster.shape[1] + 1, available_bytes()
    keys, values, count = [np.empty(0, np.int64)], [np.empty(0, np.float32)], 0
    for top, left, block in raster.blocks():
        tick()
        # A block's rim is always kept, as the set may lie just across it.
        near = ndimage.binary_dilation(block > np.float32(level), border_value=1)
        row, column = np.nonzero(near & (block > 0))
        keys.append((row.astype(np.int64) + top) * stride + column + left)
        values.append(block[row, column])
        count += len(row)
        if count * BYTES_PER_CELL > room:
            raise LimitError(
                f"The level set needs more than the {format_bytes(room)} of memory available. "
                "Give a higher `quantile` or a larger `cell_size`."
            )
    cells = Cells(np.concatenate(keys), np.concatenate(values), stride)
    return cells.take(np.argsort(cells.keys))


def to_map(raster: Raster, row_column: np.ndarray) -> np.ndarray:
    """Turn fractional (row, column) into x and y in the raster's CRS."""
    left, width, _, top, _, height = raster.geotransform
    return np.array([left, top]) + row_column[:, ::-1] * np.array([width, height])
