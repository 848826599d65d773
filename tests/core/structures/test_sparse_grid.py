import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geofilament.core.structures import sparse_grid as blocking
from geofilament.core.structures.sparse_grid import SparseGrid
from tests.core.estimates import NUMBA, NUMPY, error

twins = pytest.mark.parametrize("kernels", [NUMPY, NUMBA], ids=["numpy", "numba"])
SIDE = 10
RANDOM = np.random.default_rng(0)
POSITION = np.vstack([RANDOM.uniform(-25, 25, (200, 2)), RANDOM.uniform(300, 310, (20, 2))])
MASS = RANDOM.uniform(1, 2, len(POSITION))


@pytest.fixture(params=["by table", "by search"])
def blocks(request, monkeypatch):
    if request.param == "by search":
        monkeypatch.setattr(blocking, "TABLE_LIMIT", 0)
    return SparseGrid(POSITION, SIDE)


def nodes(blocks):
    """Column and row of every entry of a padded array."""
    shape = len(blocks), SIDE + 2, SIDE + 2
    return blocks.node(np.arange(np.prod(shape)).reshape(shape))


def test_only_occupied_blocks_and_their_neighbours_are_kept():
    blocks = SparseGrid(np.array([[3.0, 3.0], [-1e9, 1e9]]), SIDE)
    assert len(blocks) == 1 + 2 * 9
    found = blocks.find(np.array([0, 1, -1, 2, 0]), np.array([0, 1, 0, 0, -5]))
    assert (found > 0).tolist() == [True, True, True, False, False]


def test_nodes_are_found_again_and_other_ground_is_block_0(blocks):
    col, row = np.rint(POSITION.T).astype(int)
    assert np.array_equal(blocks.node(blocks.locate(col, row)), (col, row))
    far = blocks.locate(np.array([150, -(10**9), 10**9, 0]), np.array([150, 0, 0, -(10**9)]))
    assert (far < (SIDE + 2) ** 2).all()


@twins
def test_a_deposit_keeps_the_mass_and_the_mean_and_adds_a_known_variance(kernels):
    blocks = SparseGrid(np.array([[9.4, -0.3]]), SIDE)
    shares = blocks.deposit(np.array([2.0]), np.array([0.1]), kernels).ravel()
    places = np.reshape(nodes(blocks), (2, -1))
    assert shares.sum() == pytest.approx(2)
    assert np.average(places, 1, shares) == pytest.approx([9.4, -0.3])
    assert np.cov(places, aweights=shares, bias=True) == pytest.approx(np.eye(2) * 0.35, abs=1e-6)


@twins
def test_smoothing_gives_the_sum_of_gaussians_across_block_edges(blocks, kernels, monkeypatch):
    monkeypatch.setattr(blocking, "BATCH", 700)
    found = blocks.padded(blocks.smooth(blocks.deposit(MASS, 0 * MASS, kernels), 2))
    places = np.reshape(nodes(blocks), (2, -1)).T
    expected = (np.exp(-cdist(places, POSITION, "sqeuclidean") / 8) @ MASS).reshape(found.shape)
    assert error(found[1:], expected[1:]) < 0.003
    assert not found[0].any()


@twins
def test_sampling_is_bilinear_in_any_shape_and_0_on_other_ground(blocks, kernels):
    col, row = nodes(blocks)
    values = (col * row + 2.0 * col)[:, 1:-1, 1:-1]
    values[0] = 0
    x, y = POSITION.T.reshape(2, 20, 11)
    padded = blocks.padded(values)
    assert blocks.sample(padded, x + 1j * y, kernels) == pytest.approx(x * y + 2 * x, 1e-5, 1e-3)
    far = np.array([150 + 150j, -1e9, 1e9j, 1e9 - 1e9j])
    assert blocks.sample(padded, far, kernels).tolist() == [0] * 4
    assert blocks.sample(padded, np.zeros((0, 3), complex), kernels).shape == (0, 3)
