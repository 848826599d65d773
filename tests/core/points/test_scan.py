"""Rows that cannot be used, stray points, and inputs with next to nothing in them."""

import re

import numpy as np
import pytest
import shapely

from geofilament.core import pipeline
from geofilament.core.errors import InputError
from geofilament.core.points import outliers
from tests.core.runs import CORNER, UTM, about, apart, convert, run, scatter, shapes

LONLAT = "EPSG:4326"


def same_result(found, expected):
    assert (found.working_crs, found.bandwidth) == (expected.working_crs, expected.bandwidth)
    assert found.density.geotransform == expected.density.geotransform
    np.testing.assert_array_equal(found.density.to_array(), expected.density.to_array())
    np.testing.assert_array_equal(found.filaments.coords, expected.filaments.coords)
    return len(found.filaments) > 0


def test_unusable_rows_are_skipped_counted_and_reported():
    xy = convert(scatter(), about(15, 60), LONLAT)
    bad = [(np.nan, 60), (15, np.inf), (-3.4e38, -3.4e38), (181, 91), *[(15, 60)] * 3]
    rows, weight = np.r_[bad, xy], np.r_[1, 1, -1, 1, np.nan, np.inf, 0, np.ones(len(xy))]
    before = rows.copy()
    found = run(rows, LONLAT, weight)
    np.testing.assert_array_equal(rows, before)
    skipped = {"no_geometry": 3, "impossible": 1, "no_weight": 2, "zero_weight": 1, "stray": 0}
    assert found.summary["skipped"] == skipped
    assert (found.summary["n_rows"], found.summary["n_points"]) == (len(rows), len(xy))
    assert len(found.warnings) == 1
    assert found.warnings[0].startswith(f"Skipped 7 of {len(rows):,} rows")
    assert same_result(found, run(xy, LONLAT))


@pytest.mark.parametrize(
    ("xy", "crs", "weight", "words"),
    [
        (np.zeros((0, 2)), UTM, None, "no points"),
        ([(np.nan, 1), (2, 2)], UTM, [1, 0], "None of the 2 rows.*missing.*weight of 0"),
        ([(1, 1), (2, 2)], UTM, [3, -0.4], r"1 of the 2 weights are negative.*-0\.4.*magnitude"),
        (scatter()[:3] + CORNER, UTM, [1, 2, 3.4e38], "no data"),
        ([(37.7, -122.4), (37.8, -122.3)], LONLAT, None, "swapped"),
        (scatter() + CORNER, LONLAT, None, "cannot be in EPSG:4326.*`crs`"),
        (scatter() + 9e7, UTM, None, "cannot be in EPSG:32633"),
        (scatter() + 9e8, "EPSG:3857", None, "cannot be in EPSG:3857"),
    ],
)
def test_impossible_input_is_refused_with_its_cause(xy, crs, weight, words):
    with pytest.raises(InputError, match=words):
        run(xy, crs, weight)


@pytest.mark.parametrize(
    ("xy", "crs", "bandwidth", "words"),
    [
        (scatter(), None, 12, "no CRS, so distances are in their own units"),
        (scatter() / 1e4 + (15, 60), None, 12e-4, "no CRS.*look like degrees"),
        (scatter() / 1e4 + (15, 60), UTM, 12e-4, "EPSG:32633.*look like degrees"),
        (scatter() + CORNER[::-1], UTM, 12, "far outside the area"),
    ],
)
def test_a_doubtful_crs_is_named(xy, crs, bandwidth, words):
    (warning,) = run(xy, crs, bandwidth=bandwidth, lines=False).warnings
    assert re.search(words, warning)


def test_longitudes_up_to_360_are_the_same_places():
    xy = convert(scatter(), about(180, -17), LONLAT)
    found, expected = run(np.c_[xy[:, 0] % 360, xy[:, 1]], LONLAT), run(xy, LONLAT)
    assert found.warnings == []
    np.testing.assert_allclose(found.filaments.coords, expected.filaments.coords, 0, 1e-7)


@pytest.mark.parametrize("crs", [UTM, LONLAT, "EPSG:3857", None])
@pytest.mark.parametrize("case", ["null island", "fifty"])
def test_strays_change_nothing_and_are_reported(crs, case):
    xy = scatter(per_metre=0.5) + CORNER
    far = xy[:50] + np.array([3e5, -4e5])
    if crs:
        xy, far = convert(xy, UTM, crs), convert(far, UTM, crs)
    far = far if case == "fifty" else np.zeros((3000, 2))
    found = run(np.r_[far, xy], crs, bandwidth=None)
    assert found.summary["skipped"]["stray"] == len(far)
    assert f"{len(far):,} stray points" in found.warnings[-1]
    assert same_result(found, run(xy, crs, bandwidth=None))


def test_strays_that_the_sample_misses_are_left_out_too():
    xy = convert(scatter(per_metre=25), about(15, 60), LONLAT)
    found = run(np.r_[xy, [(0, 0), (-165, -60), (100, 3), (15, 90)]], LONLAT)
    assert found.summary["skipped"]["stray"] == 4
    assert same_result(found, run(xy, LONLAT))


def test_glitches_of_all_sizes_do_not_spread_a_town_over_the_world():
    rng = np.random.default_rng(0)
    glitches = 10 ** rng.uniform(3, 7, (100, 1)) * np.exp(7j * rng.random((100, 1)))
    xy = convert(np.r_[scatter(), glitches.view(float)], about(15, 60), LONLAT)
    found = run(xy, LONLAT)
    assert 60 < found.summary["skipped"]["stray"] < 100
    assert max(found.density.shape) * found.cell_size < 50_000


def test_a_second_town_is_no_stray():
    big, small = scatter(per_metre=4), scatter(per_metre=0.4) + 3e5
    found = run(np.r_[big, small, [(-4e6, 0)]], None)
    assert found.summary["skipped"]["stray"] == 1
    assert (found.filaments.coords[:, 0] > 2e5).any()


@pytest.mark.parametrize("crs", [LONLAT, UTM, None])
@pytest.mark.parametrize("sample", [20_000, 40])
def test_a_far_short_line_is_data_even_if_the_sample_misses_it(monkeypatch, crs, sample):
    monkeypatch.setattr(pipeline, "PATHS", sample)
    reach = shapely.LineString([(0, 0), (250, 0)])
    far = convert(scatter([reach], per_metre=0.6), about(50, 45), crs or UTM)
    near = convert(scatter(per_metre=3), about(15, 60), crs or UTM)
    found = run(np.r_[near, far], crs)
    assert found.summary["n_points"] == len(near) + 150
    assert found.summary["distortion"] < 0.02
    lines = shapes(found.filaments, lambda xy: convert(xy, crs or UTM, about(50, 45)))
    assert apart(lines[shapely.distance(lines, reach) < 1000], [reach]) < 25
    if sample > len(near):
        assert len(found.sample) == found.summary["n_points"]


@pytest.mark.parametrize("spread", [8, 20_000])
def test_a_far_heap_or_haze_stays_out(spread):
    far = np.random.default_rng(0).normal(4e5, spread, (150, 2))
    assert run(np.r_[scatter(), far], None, lines=False).summary["skipped"]["stray"] == 150


def test_an_extent_keeps_the_strays_inside_it():
    xy = np.r_[convert(scatter(), about(179.9, 60), LONLAT), [(-179, 60.2), (0, 0)]]
    assert "give an `extent` that holds them" in run(xy, LONLAT, lines=False).warnings[0]
    found = run(xy, LONLAT, extent=(179.99, 60.19, -178.99, 60.21), lines=False)
    assert found.warnings == ["Left out 1 stray point, far from all others, at (0, 0)."]
    assert found.density.to_array().max() > 0


def test_far_points_that_are_kept_have_paths_and_count_in_the_distortion():
    far = np.random.default_rng(0).normal((5e6, 0), 5e4, (10, 2))
    xy = convert(np.r_[scatter(per_metre=0.3) * 1500, far], about(15, 40), LONLAT)
    found = run(xy, LONLAT, bandwidth="60km", lines=False)
    assert len(found.sample) == found.summary["n_points"] == len(xy)
    assert found.paths().coords[:, 0].max() > 60
    # A stereographic map's scale is 1 / cos² of half the angle from its centre.
    assert found.summary["distortion"] == pytest.approx(np.tan(5.1e6 / 6.371e6 / 2) ** 2, abs=0.02)
    assert f"by up to {100 * found.summary['distortion']:.1f} %" in found.warnings[0]


@pytest.mark.parametrize("draw", ["standard_normal", "standard_exponential", "random"])
def test_an_ordinary_tail_has_no_strays(draw):
    for seed in range(50):
        xy = getattr(np.random.default_rng(seed), draw)((500, 2))
        assert outliers.find_body(xy, 1.0).all()


@pytest.mark.parametrize("repeats", [1, 500])
def test_one_place_has_a_density_but_no_bandwidth_and_no_line(repeats):
    xy = np.tile(CORNER, (repeats, 1))
    with pytest.raises(InputError, match=r"only at \(500000, 6650000\).*`bandwidth`"):
        run(xy, bandwidth=None)
    found = run(xy)
    assert len(found.filaments) == len(found.paths()) == 0
    assert found.message.startswith("No filaments found")
    # The point is on a corner of four cells, whose centres are ν / √2 away.
    peak = np.sqrt(2 / np.pi) / 4 * np.exp(-1 / 4)
    assert found.density.to_array().max() == pytest.approx(peak, rel=0.01)


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (0.6, 0.8)])
def test_points_on_one_straight_line_give_that_line(direction):
    along = np.random.default_rng(0).uniform(0, 1000, (2000, 1))
    found = run(CORNER + along * direction, bandwidth=None)
    truth = [shapely.LineString(CORNER + np.array([[0], [1000]]) * direction)]
    assert len(found.filaments) == 1
    assert apart(shapes(found.filaments), truth) < 20


def test_a_coarse_lattice_sets_the_least_bandwidth_and_is_named_if_it_shows():
    lonlat = np.round(convert(scatter(per_metre=4), about(15, 60), LONLAT) / 2e-4) * 2e-4
    found = run(lonlat, LONLAT, bandwidth=None)
    assert 22 < found.bandwidth < 50  # 0.0002 degrees of latitude are 22.3 m
    assert found.summary["length_m"] == pytest.approx(4210, rel=0.05)
    assert "rounded to a lattice of about 22.3 m" in run(lonlat, LONLAT, bandwidth=5).warnings[0]


@pytest.mark.parametrize("mark", [(181, 91), (-9999, -9999), (15, 99), (999.999, 0)])
def test_marks_for_no_position_are_skipped_however_many(mark):
    xy = convert(scatter()[:600], about(15, 60), LONLAT)
    xy[:400] = mark
    summary = run(xy, LONLAT, bandwidth=50).summary
    assert (summary["n_points"], summary["skipped"]["impossible"]) == (200, 400)


@pytest.mark.parametrize("mark", [(-32768, 500), (15, 95)])
def test_a_minority_out_of_range_is_taken_for_no_data(mark):
    xy = convert(scatter()[:600], about(15, 60), LONLAT)
    xy[:21] = mark
    with pytest.raises(InputError, match=f"21 of 600 .*{mark[1]}.*remove those rows") as refusal:
        run(xy, LONLAT)
    assert "`crs`" not in str(refusal.value)


def test_a_minority_outside_a_projected_crs_is_taken_for_no_data():
    xy = scatter()[:40] + CORNER
    with pytest.raises(InputError, match=r"out of range for EPSG:32633.*remove those rows"):
        run(np.r_[xy, [(1e20, 1e20)]], UTM)


def test_scaled_degrees_are_named_as_a_cause():
    with pytest.raises(InputError, match=r"`crs`.*scaled degrees"):
        run(convert(scatter(), about(15, 60), LONLAT) * 1e7, LONLAT)
