"""The estimator from points to a plain array, in units of the bandwidth, for its tests."""

import numpy as np

from geofilament.core.density import path_density
from geofilament.core.density.bins import bin_points, bin_size
from geofilament.core.density.mean_shift import step_field
from geofilament.core.structures.backends import Backend

NUMPY, NUMBA = Backend("numpy"), Backend("numba")
NU = 1 / 3


class Grid:
    """Cells round some points. Rows run upwards."""

    def __init__(self, xy, cell=NU, margin=2.0):
        low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
        self.origin, self.cell = tuple(low), cell
        self.x, self.y = (np.arange(a + cell / 2, b, cell) for a, b in zip(low, high))

    def paste(self, patches):
        out = np.zeros((len(self.y), len(self.x)))
        for patch in patches:
            rows, cols = np.indices(patch.values.shape)
            rows, cols = rows + patch.row, cols + patch.col
            inside = (rows >= 0) & (rows < len(self.y)) & (cols >= 0) & (cols < len(self.x))
            out[rows[inside], cols[inside]] += patch.values[inside]
        return out

    def draw(self, field, xy, weight, nu=NU, trim=0, bounds=None, kernels=NUMBA, tick=None):
        """The sum over the paths, then the places and weights of those that left `bounds`."""
        patches, *left = path_density.path_density(
            field,
            xy,
            weight,
            path_bandwidth=nu,
            origin=self.origin,
            cell=self.cell,
            trim=trim,
            bounds=bounds,
            backend=kernels,
            tick=tick,
        )
        return self.paste(patches), *left

    def estimate(self, xy, weight=None, nu=NU, trim=0, kernels=NUMBA, h=1.0, finer=1):
        bins = bin_points(xy, weight, bin_size(h, nu) / finer, kernels)
        field = step_field(bins, h, kernels)
        return self.draw(field, *bins.starts(), nu, trim, kernels=kernels)[0] / bins.weight.sum()


def field_of(xy, weight=None):
    return step_field(bin_points(xy, weight, bin_size(1, NU), NUMPY), 1.0)


def error(found, expected):
    """The summed absolute difference, as a share of the whole."""
    return np.abs(found - expected).sum() / expected.sum()


def line(rng, n, scatter, length=15):
    xy = np.column_stack([rng.uniform(0, length, n), rng.normal(0, scatter, n)])
    return xy @ [[0.8, 0.6], [-0.6, 0.8]]
