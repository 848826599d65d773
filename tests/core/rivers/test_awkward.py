"""Synthetic rivers on which a plain search, or one more option, once went wrong."""

import numpy as np
import pytest

from tests.core.rivers.drawn import along
from tests.core.rivers.test_refine import by_elevation, outlets_of
from tests.core.runs import CORNER, run


def farthest(result):
    return np.nanmax(result.nodes.fields["outlet_m"])


@pytest.mark.parametrize("seed", range(10, 13))
@pytest.mark.parametrize(("width", "scatter", "count"), [(70, 8, 1500), (180, 18, 700)])
def test_one_line_runs_between_two_banks(width, scatter, count, seed):
    rng = np.random.default_rng(seed)
    y = rng.choice([-width / 2, width / 2], count) + rng.normal(0, scatter, count)
    result = run(np.c_[rng.uniform(0, 2500, count), y] + CORNER, outlet=CORNER, bandwidth=None)
    assert farthest(result) == pytest.approx(2500, rel=0.1)
    assert np.median(np.abs(result.filaments.coords[:, 1] - CORNER[1])) < width / 5


@pytest.mark.parametrize("seed", range(10, 13))
def test_one_line_crosses_a_lake(seed):
    rng = np.random.default_rng(seed)
    lake = rng.uniform((2000, -400), (4000, 400), (2000, 2))
    river = along([(0, 0), (2000, 0)], [(4000, 0), (6000, 0)], spacing=4, scatter=20, seed=seed)
    result = run(np.vstack([lake, river]) + CORNER, outlet=CORNER, bandwidth=None)
    assert farthest(result) == pytest.approx(6000, rel=0.1)
    assert result.summary["length_m"] < 7000


@pytest.mark.parametrize("seed", range(4))
def test_heights_that_err_together_make_no_divide(seed):
    rng = np.random.default_rng(seed)
    xy = along([(0, 0), (8000, 0)], spacing=5, scatter=10, seed=seed)
    shared = rng.normal(0, 8, 30)[(xy[:, 0] // 300).astype(int)]
    result = by_elevation(xy, 100 + xy[:, 0] / 150 + shared + rng.normal(0, 2, len(xy)))
    np.testing.assert_allclose(outlets_of(result), [(0, 0)], atol=50)


def test_an_outlet_leaves_the_next_basin_its_own_mouth():
    xy = along([(0, 0), (3000, 0)], [(3200, 0), (6000, 0)], scatter=8)
    result = by_elevation(xy, 50 + 0.02 * np.minimum(xy[:, 0], 6000 - xy[:, 0]), outlet=CORNER)
    np.testing.assert_allclose(np.sort(outlets_of(result)[:, 0]), [0, 6000], atol=50)


def test_an_outlet_at_the_top_is_followed_with_a_warning():
    xy = along([(0, 0), (3000, 0)], scatter=8)
    result = by_elevation(xy, 200 - 0.02 * xy[:, 0], outlet=CORNER)
    np.testing.assert_allclose(outlets_of(result), [(0, 0)], atol=50)
    assert "runs uphill" in result.warnings[0]


def test_min_length_keeps_the_reach_to_the_mouth():
    lines = [(0, 0), (3000, 0)], [(400, 0), (1500, 1500)], [(2000, 0), (2100, -400)]
    result = run(along(*lines, scatter=8) + CORNER, outlet=CORNER, min_length=800)
    assert len(result.filaments) == 3 and farthest(result) == pytest.approx(3000, rel=0.03)


def test_an_outlet_on_a_lone_record_is_joined_by_a_guess():
    mouth = np.array([-2500.0, 300])
    result = run(
        np.vstack([along([(0, 0), (2000, 0)], scatter=8), mouth]) + CORNER, outlet=CORNER + mouth
    )
    assert farthest(result) == pytest.approx(4518, rel=0.02)
    assert result.filaments.fields["gap_m"].max() > 2400
