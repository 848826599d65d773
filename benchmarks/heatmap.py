"""The usual recipe, as a baseline: heat map, threshold, thinning. It uses none of geofilament."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage
from skimage.morphology import skeletonize

CELLS_PER_BANDWIDTH = 2


def skeleton_lines(skeleton: np.ndarray, origin: np.ndarray, cell: float) -> np.ndarray:
    """Join the cells of a skeleton, indexed [x, y] with [0, 0] centred on `origin`, into lines."""
    padded = np.pad(skeleton, 1)
    cells = np.argwhere(skeleton)

    def at(dx: int, dy: int) -> np.ndarray:
        return padded[cells[:, 0] + 1 + dx, cells[:, 1] + 1 + dy]

    links = []
    for dx, dy in [(1, 0), (0, 1), (1, 1), (1, -1)]:
        joined = at(dx, dy) & ~(at(dx, 0) | at(0, dy)) if dx and dy else at(dx, dy)
        links.append(np.stack([cells[joined], cells[joined] + (dx, dy)], axis=1))
    steps = shapely.linestrings(origin + cell * np.concatenate(links))
    if len(steps) == 0:
        return steps
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(steps)))
    # Without this, stair-steps would count as false length.
    return shapely.simplify(merged, 0.75 * cell)


def lines(xy: np.ndarray, bandwidth: float, left_out: float) -> np.ndarray:
    """Thin the part of the heat map that holds all but the share `left_out` of the points."""
    cell = bandwidth / CELLS_PER_BANDWIDTH
    origin = xy.min(axis=0) - 4 * bandwidth
    index = tuple(np.rint((xy - origin) / cell).astype(int).T)
    heat = np.zeros(np.max(index, axis=1) + 4 * CELLS_PER_BANDWIDTH, np.float32)
    np.add.at(heat, index, 1)
    heat = ndimage.gaussian_filter(heat, CELLS_PER_BANDWIDTH)
    return skeleton_lines(skeletonize(heat > np.quantile(heat[index], left_out)), origin, cell)
