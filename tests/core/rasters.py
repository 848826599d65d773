"""Small rasters for the tests of the level set."""

import numpy as np
from scipy import ndimage

from geofilament.core.structures.raster import Raster


def from_array(values, block=256, cell=1.0):
    """A raster whose bottom left corner is (0, 0), with its empty blocks left out."""
    values = np.asarray(values, np.float32)
    rows, columns = values.shape
    blocks = [
        (row, column, values[row : row + block, column : column + block])
        for column in range(0, columns, block)
        for row in range(0, rows, block)
    ]
    return Raster(
        None,
        (0.0, cell, 0.0, rows * cell, 0.0, -cell),
        values.shape,
        {},
        lambda: (b for b in blocks if b[2].any()),
    )


def rough_ground(seed, smoothness):
    """Random hills, half of them cut off at 0: islands, holes and saddles in every arrangement."""
    noise = np.random.default_rng(seed).normal(size=(60, 75))
    hills = ndimage.gaussian_filter(noise, smoothness)
    return np.maximum(hills / hills.std() + 0.5, 0).astype(np.float32)


def ring(radius=30.0, width=4.0):
    """A circular ridge of height 1 and normal profile, centred on (50, 50)."""
    x, y = np.meshgrid(np.arange(100) + 0.5, np.arange(100) + 0.5)
    return np.exp(-0.5 * ((np.hypot(x - 50, y - 50) - radius) / width) ** 2)


def far_apart(values):
    """The same block twice, at opposite corners of a raster of 10^18 cells."""
    side, values = 1 << 30, np.asarray(values, np.float32)
    blocks = [(0, 0, values), (side - 256, side - 256, values)]
    return Raster(None, (0.0, 1.0, 0.0, 0.0, 0.0, -1.0), (side, side), {}, lambda: iter(blocks))
