import numpy as np
import pytest

from geofilament.core.errors import InputError
from geofilament.core.faults.depths import DepthScale, fixed_depths, read_scale
from geofilament.io import PyprojGeodesy

UTM, FEET = (PyprojGeodesy().describe(crs) for crs in ("EPSG:32633", "EPSG:2277"))
CRUST = np.linspace(1, 15, 200)


@pytest.mark.parametrize(
    ("depth", "width", "unit"),
    [
        (CRUST, 50e3, "km"),
        (-CRUST, 50e3, "-km"),
        (1000 * CRUST, 50e3, "m"),
        (-1000 * CRUST, 50e3, "-m"),
        (CRUST - 3, 50e3, "km"),  # under a volcano
        (45 * CRUST, 2000e3, "km"),  # a subducting slab
        (45 * CRUST, 2e3, "m"),  # the same numbers in a mine
    ],
)
def test_the_unit_and_the_sign_follow_from_the_values(depth, width, unit):
    assert read_scale(depth, width, "auto", UTM).unit == unit


@pytest.mark.parametrize(
    ("depth", "width", "info", "cause"),
    [
        (CRUST - 8, 50e3, UTM, "either way may be down"),
        (45 * CRUST, 60e3, UTM, "may be kilometres or metres"),
        (1000 * CRUST, 50e3, FEET, "may be feet"),
        (1e9 + CRUST, 50e3, UTM, "names the right field"),
        (CRUST, 1e8, None, "no CRS"),
    ],
)
def test_doubt_is_refused_with_the_cure(depth, width, info, cause):
    with pytest.raises(InputError, match=f"{cause}.*depth_unit"):
        read_scale(depth, width, "auto", info)


def test_a_stated_unit_settles_the_doubt():
    scale = read_scale(45 * CRUST, 60e3, "m", UTM)
    assert scale.below(np.array([450.0])) == pytest.approx([450])


def test_missing_fixed_and_impossible_depths_are_not_placed():
    below = DepthScale("-km", fixed=(-10.0,)).below(np.array([-2, 1, -10, np.nan, -999, 99]))
    np.testing.assert_array_equal(below, [2000, -1000, *[np.nan] * 4])


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_only_true_heaps_of_depths_are_fixed(decimals):
    for seed in range(10):
        depth = np.random.default_rng(seed).gamma(4, 3, 4000).round(decimals)
        assert not len(fixed_depths(depth))
        heaped = np.r_[depth, np.repeat([0, 5, 10, 33], 600)]
        assert fixed_depths(heaped).tolist() == [0, 5, 10, 33]
