import numpy as np
import pytest

from geofilament.core.density import bins as binning
from geofilament.core.density.bins import bin_points, merge
from geofilament.core.structures.cell_index import unpack
from tests.core.estimates import NUMBA, NUMPY

twins = pytest.mark.parametrize("kernels", [NUMPY, NUMBA], ids=["numpy", "numba"])
RANDOM = np.random.default_rng(0)
XY, WEIGHT = RANDOM.normal(0, 3, (3000, 2)), RANDOM.uniform(1, 9, 3000)


def assert_same(a, b):
    for name in "key", "count", "marks":
        assert np.array_equal(getattr(a, name), getattr(b, name))
    for name in "xy", "weight", "weight2", "scatter":
        np.testing.assert_allclose(getattr(a, name), getattr(b, name), rtol=1e-12, atol=1e-7)


@twins
def test_a_few_points_by_hand(kernels):
    xy = np.array([[2.0, 2.0], [-1.0, 10.0], [6.0, 4.0], [0.0, -0.5]])
    bins = bin_points(xy, np.array([1.0, 5.0, 3.0, 2.0]), 10, kernels)
    assert np.column_stack(unpack(bins.key)).tolist() == [[0, -1], [0, 0], [-1, 1]]
    assert bins.xy == pytest.approx(np.array([[0, -0.5], [5, 3.5], [-1, 10]]))
    assert bins.count.tolist() == [1, 2, 1]
    assert (bins.weight.tolist(), bins.weight2.tolist()) == ([2, 4, 5], [4, 10, 25])
    assert bins.scatter[1] == pytest.approx([0.03, 0.015, 0.0075])
    assert bins.spread() == pytest.approx([0, 1.875, 0], abs=1e-6)


@pytest.mark.parametrize("weight", [None, WEIGHT], ids=["plain", "weighted"])
@pytest.mark.parametrize("far", [0, 1e8], ids=["compact", "far apart"])
def test_numpy_and_numba_agree(weight, far):
    xy = XY + far * np.sign(XY)
    assert_same(bin_points(xy, weight, 1, NUMPY), bin_points(xy, weight, 1, NUMBA))


@twins
def test_any_layout_of_the_arrays_will_do(kernels):
    xy, weight = np.asfortranarray(XY.astype(np.float32)), np.arange(1, 6001)[::2]
    xy.flags.writeable = False
    plain = np.array(xy, np.float64, order="C"), np.array(weight, np.float64)
    assert_same(bin_points(xy, weight, 1, kernels), bin_points(*plain, 1, kernels))


@twins
def test_order_batches_and_merging_change_nothing(kernels, monkeypatch):
    whole = bin_points(XY, WEIGHT, 0.7, kernels)
    parts = [slice(1000, None), slice(0), slice(1000)]
    assert_same(merge([bin_points(XY[p], WEIGHT[p], 0.7, kernels) for p in parts]), whole)
    monkeypatch.setattr(binning, "BATCH", 100)
    assert_same(bin_points(XY[::-1], WEIGHT[::-1], 0.7, kernels), whole)


def test_no_points_make_no_bins():
    none = bin_points(XY[:0], None, 1, NUMPY)
    assert len(none) == len(merge([none, none])) == len(none.distinct()) == 0
    assert none.starts()[0].shape == (0, 2)


def in_own_bins(per_bin):
    corners = np.column_stack([np.arange(300), np.zeros(300)]).repeat(per_bin, axis=0)
    return corners + np.random.default_rng(0).uniform(0, 1, corners.shape)


@pytest.mark.parametrize("per_bin", [1, 2, 5, 40, 400, 3000])
def test_distinct_positions_all_count(per_bin):
    distinct = bin_points(in_own_bins(per_bin), None, 1, NUMPY).distinct()
    assert distinct.max() == per_bin
    assert distinct.mean() > 0.97 * per_bin


@pytest.mark.parametrize(("per_bin", "times"), [(1, 2), (1, 1000), (2, 3), (10, 3), (40, 3)])
def test_repeated_positions_count_once(per_bin, times):
    bins = bin_points(np.tile(in_own_bins(per_bin), (times, 1)), None, 1, NUMPY)
    assert bins.distinct().mean() == pytest.approx(per_bin, rel=0.03)


@twins
def test_minus_zero_is_zero(kernels):
    assert bin_points(np.array([[0.0, -0.0], [-0.0, 0.0]]), None, 1, kernels).distinct() == [1]


@pytest.mark.parametrize("squash", [(1, 1), (0, 1), (1, 0)], ids=["round", "upright", "level"])
def test_stand_ins_keep_the_weight_mean_and_covariance_of_the_points(squash):
    xy = np.random.default_rng(0).beta(2, 3, (50, 2)) @ [[1, 0.5], [0, 0.5]] * squash
    place, weight, spread = bin_points(xy, WEIGHT[:50], 1, NUMPY).stand_ins()
    assert (weight.sum(), spread.tolist()) == (pytest.approx(WEIGHT[:50].sum()), [0] * 4)
    assert place.mean(axis=0) == pytest.approx(np.average(xy, 0, WEIGHT[:50]))
    expected = np.cov(xy.T, aweights=WEIGHT[:50], bias=True)
    assert np.cov(place.T, bias=True) == pytest.approx(expected, abs=1e-7)


def test_only_the_heavier_of_many_bins_are_split():
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.uniform(0, 120, (100_000, 2)), rng.uniform(0, 5, (10_000, 2))])
    bins = bin_points(xy, None, 1, NUMPY)
    assert 3 * 25 <= len(bins.starts()[0]) - len(bins) < 0.1 * len(bins)
