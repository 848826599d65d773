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
    scale = read_scale(depth, width, "auto", UTM)
    assert (scale.unit, scale.warnings) == (unit, ())


@pytest.mark.parametrize(
    ("depth", "width", "info", "heading", "unit", "rival"),
    [
        (CRUST / 5 - 2.2, 4e3, UTM, "depth", "km", "-km"),  # a volcano
        (-50 * CRUST, 2e3, UTM, "depth", "-m", "m"),
        (50 * CRUST, 2e3, UTM, "Elevation", "-m", "m"),  # a mine
        (50 * CRUST, 2e3, UTM, "Z", "-m", "m"),
        (CRUST / 5, 9e3, UTM, "z", "km", "-km"),
        (CRUST - 7, 50e3, UTM, "depth", "km", "-km"),
        (45 * CRUST, 60e3, UTM, "depth", "km", "m"),
        (CRUST, 100, UTM, "depth", "m", "km"),
        (1000 * CRUST, 50e3, FEET, "depth", "ft", "m"),
    ],
)
def test_doubt_takes_the_likelier_reading_and_names_the_other(
    depth, width, info, heading, unit, rival
):
    scale = read_scale(depth, width, "auto", info, heading=heading)
    (warning,) = scale.warnings
    assert scale.unit == unit
    assert f"`depth_unit` '{rival}'" in warning
    settled = read_scale(depth, width, unit, info, heading=heading)
    assert (settled.unit, settled.warnings) == (unit, ())


@pytest.mark.parametrize(
    ("depth", "width", "info", "cause"),
    [(1e9 + CRUST, 50e3, UTM, "names the right field"), (CRUST, 1e8, None, "no CRS")],
)
def test_what_no_reading_fits_is_refused_with_the_cure(depth, width, info, cause):
    with pytest.raises(InputError, match=f"{cause}.*depth_unit"):
        read_scale(depth, width, "auto", info)


@pytest.mark.parametrize(
    ("depth", "stated", "option", "warned"),
    [
        (CRUST / 0.0003048, 0.3048, "auto", False),
        (CRUST / -0.0003048, np.nan, "-ft", False),
        (CRUST / 1.609344, 1609.344, "auto", False),
        (1000 * CRUST, 1000, "auto", True),  # headings that are wrong
        (CRUST, 1, "auto", True),
        (1000 * CRUST, 0.3048, "m", True),
    ],
)
def test_the_unit_of_the_file_holds_unless_it_cannot_or_is_overruled(depth, stated, option, warned):
    stated = np.full(len(depth), stated)
    scale = read_scale(depth, 50e3, option, UTM, stated)
    assert scale.below(depth, stated) == pytest.approx(1000 * CRUST)
    assert ["The file says" in warning for warning in scale.warnings] == [True] * warned


@pytest.mark.parametrize("option", ["auto", "km"])
def test_each_row_may_state_its_own_unit_or_none(option):
    stated = np.resize([1000, 1000, 1, np.nan, 0.3048], len(CRUST))
    depth = 1000 * CRUST / np.nan_to_num(stated, nan=1000)
    scale = read_scale(depth, 50e3, option, UTM, stated)
    assert scale.below(depth, stated) == pytest.approx(1000 * CRUST)
    assert not scale.warnings


@pytest.mark.parametrize(("most", "few", "unit"), [(1, 1000, "km"), (1000, 1, "m")])
def test_a_few_rows_in_another_unit_leave_the_rest_alone(most, few, unit):
    depth = CRUST * np.resize([most] * 4 + [few], len(CRUST))
    assert read_scale(depth, 50e3, "auto", UTM).unit == unit


@pytest.mark.parametrize("code", [-99, -9, 99, 999, 12345.6])
@pytest.mark.parametrize("repeats", [5, 2000])
def test_any_value_repeated_far_off_is_a_code(code, repeats):
    scale = read_scale(np.r_[np.tile(np.arange(2.0, 15), 50), [code] * repeats], 50e3, "auto", UTM)
    assert (scale.unit, scale.fixed) == ("km", (code,))


def test_a_stated_unit_settles_the_doubt():
    scale = read_scale(45 * CRUST, 60e3, "m", UTM)
    assert scale.below(np.array([450.0])) == pytest.approx([450])


def test_missing_fixed_and_impossible_depths_are_not_placed():
    below = DepthScale(-1000, fixed=(-10.0,)).below(np.array([-2, 1, -10, np.nan, -999, 99]))
    np.testing.assert_array_equal(below, [2000, -1000, *[np.nan] * 4])


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_only_true_heaps_of_depths_are_fixed(decimals):
    for seed in range(10):
        depth = np.random.default_rng(seed).gamma(4, 3, 4000).round(decimals)
        assert not len(fixed_depths(depth))
        heaped = np.r_[depth, np.repeat([0, 5, 10, 33], 600)]
        assert fixed_depths(heaped).tolist() == [0, 5, 10, 33]
