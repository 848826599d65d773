"""A doubtful map says so, and a sound one does not."""

import numpy as np
import pytest

from benchmarks import cases

pytestmark = pytest.mark.filterwarnings("ignore::geofilament.GeofilamentWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def summary(xy, **options):
    return cases.Case(xy + np.array([4e5, 5e6]), "EPSG:32633", [], None).extract(**options).summary


def test_the_outline_of_a_cloud(rng):
    (warning,) = summary(rng.uniform(0, (4000, 1000), (600, 2)))["warnings"]
    assert "outline of the cloud" in warning and "`bandwidth`" in warning


def test_points_too_far_apart(rng):
    x = np.repeat(np.arange(60) * 100.0, 4) + rng.normal(0, 2, 240)
    found = summary(np.c_[x, rng.normal(0, 2, 240)], bandwidth=12)
    assert found["guessed"] > 0.8 and "too sparse" in found["warnings"][0]


def test_towns_of_many_sizes(rng):
    centres, size = rng.uniform(0, 1e4, (300, 2)), rng.pareto(1.2, 300) + 1
    town = rng.choice(300, 10_000, p=size / size.sum())
    xy = centres[town] + rng.normal(0, 1, (10_000, 2)) * 25 * np.sqrt(size)[town, None]
    assert "round clusters" in summary(xy)["warnings"][0]


def test_swarms_are_reported_as_clusters():
    found = cases.load("swarms").extract().summary
    assert found["n_filaments"] == 0 and 25 <= found["n_clusters"] <= 42


def test_strays_beside_busy_streets_are_no_faint_lines():
    found = cases.load("roads", 2).extract()
    assert found.summary["faint_lines"] == 0
    assert (found.nodes["degree"] == 1).sum() <= 6


@pytest.mark.parametrize("bandwidth", [None, 100])
def test_no_line_runs_along_the_cut_of_a_steep_gradient(rng, bandwidth):
    xy = np.c_[rng.uniform(0, 10_000, 5000), rng.exponential(400, 5000)]
    assert summary(xy, bandwidth=bandwidth)["n_filaments"] == 0


def test_the_shares_of_points_on_lines_and_of_guessed_length(rng):
    x = rng.uniform(0, 4000, 4000)
    x = x[np.abs(x - 2000) > 60]
    line = np.c_[x, rng.normal(0, 8, len(x))]
    found = summary(
        np.vstack([line, rng.uniform((0, 500), (4000, 9000), line.shape)]), bandwidth=12
    )
    assert found["on_lines"] == pytest.approx(0.5, abs=0.03)
    assert found["guessed"] == pytest.approx(0.03, abs=0.01)
    assert found["warnings"] == []
