"""A doubtful map says so, and a sound one does not."""

import numpy as np
import pytest

from benchmarks import cases

pytestmark = pytest.mark.filterwarnings("ignore::geofilament.GeofilamentWarning")
RNG = np.random.default_rng(0)


def summary(xy, **options):
    return cases.Case(xy + np.array([4e5, 5e6]), "EPSG:32633", [], None).extract(**options).summary


def test_the_outline_of_a_cloud():
    (warning,) = summary(RNG.uniform(0, (4000, 1000), (600, 2)))["warnings"]
    assert "outline of the cloud" in warning and "`bandwidth`" in warning


def test_points_too_far_apart():
    x = np.repeat(np.arange(60) * 100.0, 4) + RNG.normal(0, 2, 240)
    found = summary(np.c_[x, RNG.normal(0, 2, 240)], bandwidth=12)
    assert found["guessed"] > 0.8 and "too sparse" in found["warnings"][0]


def test_towns_of_many_sizes():
    centres, size = RNG.uniform(0, 1e4, (300, 2)), RNG.pareto(1.2, 300) + 1
    town = RNG.choice(300, 10_000, p=size / size.sum())
    xy = centres[town] + RNG.normal(0, 1, (10_000, 2)) * 25 * np.sqrt(size)[town, None]
    assert "round clusters" in summary(xy)["warnings"][0]


def test_swarms_are_reported_as_clusters():
    found = cases.load("swarms").extract().summary
    assert found["n_filaments"] == 0 and 25 <= found["n_clusters"] <= 42


def test_the_shares_of_points_on_lines_and_of_guessed_length():
    x = RNG.uniform(0, 4000, 4000)
    x = x[np.abs(x - 2000) > 60]
    line = np.c_[x, RNG.normal(0, 8, len(x))]
    found = summary(
        np.vstack([line, RNG.uniform((0, 500), (4000, 9000), line.shape)]), bandwidth=12
    )
    assert found["on_lines"] == pytest.approx(0.5, abs=0.03)
    assert found["guessed"] == pytest.approx(0.03, abs=0.01)
    assert found["warnings"] == []
