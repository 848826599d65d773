import numpy as np
import pytest

from geofilament.core.points import sample


def test_the_sample_is_the_same_for_any_order_and_split():
    rng = np.random.default_rng(0)
    xy = np.repeat(rng.normal(size=(5000, 2)), rng.integers(1, 4, 5000), axis=0)
    weight = rng.random(len(xy))
    whole = sample.draw(xy, weight, 300, 0)
    parts = np.array_split(rng.permutation(len(xy)), 7)
    merged = sample.merge([sample.draw(xy[rows], weight[rows], 300, 0) for rows in parts], 300)
    assert len(whole) == 300
    assert merged.rate == whole.rate == pytest.approx(300 / 5000, rel=0.2)
    np.testing.assert_array_equal(merged.xy, whole.xy)
    np.testing.assert_array_equal(merged.count, [(xy == p).all(axis=1).sum() for p in whole.xy])
    np.testing.assert_allclose(merged.weight, whole.weight)


def test_a_heap_of_repeats_takes_one_place():
    xy = np.r_[np.zeros((50_000, 2)), [[-0.0, 0.0]], np.arange(1.0, 41).reshape(20, 2)]
    drawn = sample.draw(xy, None, 100, 0).in_row_order()
    assert drawn.rate == 1
    assert drawn.count.tolist() == [50_001] + [1] * 20
    np.testing.assert_array_equal(drawn.xy, xy[-21:])


def test_a_lattice_is_sampled_evenly_and_without_collisions():
    xy = np.indices((400, 400)).reshape(2, -1).T.astype(float)
    assert len(sample.draw(xy, None, 10**6, 0)) == len(xy)
    for axis in sample.draw(xy, None, 8000, 0).xy.T.astype(int):
        assert np.bincount(axis).var() == pytest.approx(20, rel=0.3)  # as chance would have it
