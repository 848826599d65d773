import numpy as np
import pytest

from geofilament.core.ridges import alignment, heaps

RNG = np.random.default_rng(0)
NOISE = RNG.uniform(0, 1000, (2000, 2))
ROWS = np.c_[RNG.uniform(0, 1000, 500), 100 * RNG.integers(10, size=500) + RNG.normal(0, 0.5, 500)]


def round_heaps(centres):
    return RNG.permutation(
        np.repeat(centres, 80, axis=0) + RNG.normal(0, 5, (80 * len(centres), 2))
    )


@pytest.mark.parametrize("xy", [NOISE, NOISE**2, round_heaps(NOISE[:40])])
def test_noise_trends_and_clumps_show_no_rows(xy):
    assert alignment.measure(xy).of_layer(0.1) == 0


def test_sparse_rows_are_sure_and_keep_the_bandwidth_under_their_gaps():
    rows = alignment.measure(ROWS)
    assert rows.of_layer(3) == 1
    assert 2 < rows.bandwidth() < 20
    assert alignment.measure(NOISE).bandwidth() is None


def test_heaps_count_only_if_they_lie_at_random():
    x = np.arange(40) * 50.0 + RNG.uniform(0, 20, 40)
    assert heaps.share_in_heaps(round_heaps(NOISE[:40]), 7) > 0.9
    assert heaps.share_in_heaps(round_heaps(np.c_[x, 200 * np.sin(x / 600)]), 7) == 0
