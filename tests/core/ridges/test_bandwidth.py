"""The automatic bandwidth follows the lines, and nothing else."""

import numpy as np
import pytest
import shapely

from geofilament.core.ridges import alignment, bandwidth
from tests.core.runs import CORNER, SCATTER, run, scatter

XY = scatter()


def chosen(xy):
    return run(xy + CORNER, bandwidth=None, lines=False).bandwidth


@pytest.mark.parametrize("deviation", [3, 8, 20])
def test_it_follows_the_scatter(deviation):
    rng = np.random.default_rng(0)
    xy = np.c_[rng.uniform(0, 3000, 6000), rng.normal(0, deviation, 6000)]
    assert 1.1 < chosen(xy) / deviation < 2


def test_it_follows_the_gaps_where_points_are_sparse():
    rng = np.random.default_rng(0)
    assert 10 < chosen(np.c_[rng.uniform(0, 9000, 300), rng.normal(0, 1, 300)]) < 90


@pytest.mark.parametrize(
    "more",
    [
        scatter(seed=1) + 50_000,
        np.array([[4e5, -3e5]]),
        np.repeat(XY[:10], 2000, axis=0),
        np.repeat(XY[::700], 400, axis=0) + np.random.default_rng(0).normal(0, 1, (4000, 2)),
    ],
    ids=["a wider map", "an outlier", "parked vehicles", "heaps at stops"],
)
def test_other_points_do_not_move_it(more):
    assert chosen(np.vstack([XY, more])) == pytest.approx(chosen(XY), rel=0.15)


@pytest.mark.parametrize("distance", [8e3, 3e4, 1e5, 2e5, 3e5])
def test_towns_that_look_like_clusters_from_afar_are_looked_into(distance):
    town = scatter(shapely.linestrings([[(0, at), (900, at)] for at in range(0, 600, 100)]))
    assert 1.1 < chosen(np.vstack([town, town + distance])) / SCATTER < 2


def test_many_more_points_do_not_move_it():
    assert chosen(scatter(per_metre=60)) == pytest.approx(chosen(XY), rel=0.2)


def test_the_candidates_surround_the_choice():
    choice = bandwidth.choose(XY, None, alignment.measure(XY))
    tried = [row["bandwidth"] for row in choice.candidates]
    best = max(choice.candidates, key=lambda row: row["evidence"])
    assert tried == sorted(tried)
    assert tried[0] < choice.bandwidth < tried[-1]
    assert choice.bandwidth == pytest.approx(best["bandwidth"], rel=0.4)
    assert best["length"] == pytest.approx(4210, rel=0.15)


def test_with_clusters_alone_it_follows_their_scatter():
    rng = np.random.default_rng(0)
    xy = np.repeat([(0, 0), (900, 100), (300, 800)], 300, axis=0) + rng.normal(0, SCATTER, (900, 2))
    assert 0.7 < bandwidth.choose(xy, None, alignment.measure(xy)).bandwidth / SCATTER < 2.5


def test_faint_streets_beside_busy_ones_make_it_finer_and_stray_points_do_not():
    streets = shapely.linestrings([[(-700, at), (700, at)] for at in range(700, 2700, 200)])
    faint = scatter(streets, 0.06)
    stray = np.random.default_rng(0).uniform((-700, 700), (700, 2700), faint.shape)
    assert chosen(np.vstack([XY, faint])) < 0.8 * chosen(XY)
    assert chosen(np.vstack([XY, stray])) == pytest.approx(chosen(XY), rel=0.1)


def test_clumps_within_a_wide_line_do_not_pass_for_its_width():
    rng = np.random.default_rng(0)
    centres = np.c_[rng.uniform(0, 3000, 400), rng.normal(0, 40, 400)]
    xy = np.repeat(centres, 30, axis=0) + rng.normal(0, 6, (12_000, 2))
    assert chosen(xy) > 30


def test_it_does_not_jump_to_the_outline_as_the_points_thin_out():
    streets = [[(0, at), (3000, at)] for at in range(0, 3001, 300)]
    grid = shapely.linestrings([*streets, *np.flip(streets, axis=2)])
    found = np.array([chosen(scatter(grid, per_metre)) for per_metre in (0.2, 0.06, 0.02, 0.012)])
    assert found.max() < 40 and (found[1:] / found[:-1]).max() < 2.5


def test_turning_and_moving_the_points_changes_nothing():
    few = scatter(per_metre=0.1)
    turned = (few @ [1, 1j] * np.exp(0.7j) + 123).view(np.float64).reshape(-1, 2)
    assert chosen(turned) == pytest.approx(chosen(few), rel=0.02)
