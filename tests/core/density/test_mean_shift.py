"""The step field and the kernel density against sums over every point. The bandwidth is 1."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geofilament.core.density.bins import bin_points
from geofilament.core.density.mean_shift import REACH, kernel_density
from tests.core.estimates import NU, NUMPY, Grid, error, field_of, line

RANDOM = np.random.default_rng(0)
XY = np.vstack([line(RANDOM, 3000, 0.5, 40), RANDOM.uniform(-5, 35, (500, 2))])
WEIGHT = RANDOM.lognormal(0, 1, len(XY))


def steps(field, xy):
    step = field.step(field.to_nodes(xy)) * field.spacing
    return np.column_stack([step.real, step.imag])


def test_the_step_is_equation_9():
    at = XY[::5]
    kernel = WEIGHT * np.exp(-cdist(at, XY, "sqeuclidean") / 2)
    expected = kernel @ XY / kernel.sum(axis=1, keepdims=True) - at
    off = np.linalg.norm(steps(field_of(XY, WEIGHT), at) - expected, axis=1)
    assert np.median(off) < 0.001
    assert off.max() < 0.05


def test_one_step_reaches_a_lone_point_from_any_side():
    point, angle = np.array([[0.4, -0.1]]), np.linspace(0, 2 * np.pi, 50)
    at = point + 3 * np.column_stack([np.cos(angle), np.sin(angle)])
    assert np.abs(at + steps(field_of(point), at) - point).max() < 0.03


def test_no_step_is_wild_where_the_kernels_are_cut_off():
    field = field_of(np.zeros((1, 2)), np.array([1e15]))
    at = np.column_stack([np.linspace(-12, 12, 1000), np.zeros(1000)])
    assert np.abs(steps(field, at)).max() <= REACH + 1e-3


def test_memory_follows_the_points_and_not_their_bounding_box():
    one, two = field_of(XY), field_of(np.vstack([XY, XY + 400]))
    assert two.potential.nbytes < 2.3 * one.potential.nbytes


def test_no_points_make_a_level_field():
    assert not steps(field_of(XY[:0]), np.ones((1, 2))).any()


@pytest.mark.parametrize("cell", [0.07, 0.25, NU, 0.5, 1, 2.5])
def test_the_kernel_density_at_any_cell_size(cell):
    grid, bins = Grid(XY, cell, 5), bin_points(XY, WEIGHT, NU, NUMPY)
    across, up = (np.exp(-((at - x[:, None]) ** 2) / 2) for at, x in zip((grid.x, grid.y), XY.T))
    expected = up.T * WEIGHT @ across / (2 * np.pi)
    assert error(grid.paste(kernel_density(bins, 1, grid.origin, cell)), expected) < 0.003


def test_no_points_have_no_kernel_density():
    assert kernel_density(bin_points(XY[:0], None, NU, NUMPY), 1, (0, 0), NU) == []
