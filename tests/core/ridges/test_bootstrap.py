import numpy as np
import pytest

from geofilament.core.density.bins import bin_points
from geofilament.core.errors import Cancelled
from geofilament.core.ridges import bootstrap, network
from geofilament.core.ridges.counts import Masses
from geofilament.core.structures.backends import Backend
from geofilament.core.structures.graph import Graph
from geofilament.core.structures.stability import offsets

KERNELS = Backend()
SETTINGS = network.Settings(bandwidth=1.5)


def binned(xy, weight=None):
    return bin_points(xy, weight, SETTINGS.bandwidth / 3, KERNELS)


def along_x_axis(seed, n, background=0):
    """Points with a scatter of 1 along y = 0, from x = 0 to 150."""
    rng = np.random.default_rng(seed)
    line = np.c_[rng.uniform(0, 150, n), rng.normal(0, 1, n)]
    return np.vstack([line, rng.uniform([-20, -60], [170, 60], (background, 2))])


def found_and_trusted(xy, weight=None, n=20, seed=0):
    bins = binned(xy, weight)
    graph = network.find(Masses.of(bins, False), SETTINGS, KERNELS)[0]
    return graph, bootstrap.assess(bins, graph, SETTINGS, n, seed, KERNELS)


def straight(start, end, n=50):
    ones = np.ones(n)
    edges = np.c_[np.arange(n - 1), np.arange(1, n)]
    return Graph(
        np.linspace(start, end, n),
        edges,
        dict(
            zip(
                ("evidence", "support", "width", "scale"),
                (ones, ones, ones, ones * SETTINGS.bandwidth),
            )
        ),
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_resampled_weight_has_the_mean_and_variance_of_a_fresh_sample(weighted):
    rng = np.random.default_rng(0)
    weight = rng.lognormal(0, 1, 400) if weighted else np.ones(400)
    bins = binned(rng.uniform(0, 5, (400, 2)), weight)
    drawn = [bootstrap.resample(bins, True, rng) for _ in range(1500)]
    totals = [part.weight.sum() for part in drawn]
    assert np.mean(totals) == pytest.approx(weight.sum(), rel=0.01)
    assert np.var(totals) == pytest.approx(weight @ weight, rel=0.12)
    # The noise that the search for lines expects is no more and no less than in the data.
    assert np.mean([part.weight2.sum() for part in drawn]) == pytest.approx(
        weight @ weight, rel=0.02
    )


def test_a_repeated_position_is_drawn_as_one_and_two_draws_count_as_two():
    xy = np.random.default_rng(0).uniform(0, 1000, (4000, 2))
    drawn = bootstrap.resample(binned(np.repeat(xy, 10, axis=0)), False, np.random.default_rng(1))
    assert len(drawn) == pytest.approx(4000 * (1 - np.exp(-1)), rel=0.04)
    assert drawn.distinct().sum() == pytest.approx(4000, rel=0.05)


def test_resamples_neither_inflate_nor_deflate_a_lines_evidence():
    def evidence(bins):
        graph = network.find(Masses.of(bins, False), SETTINGS, KERNELS)[0]
        return np.median(graph.values["evidence"][np.abs(graph.xy[:, 1]) < 2])

    bins, rng = binned(along_x_axis(0, 500, background=1500)), np.random.default_rng(0)
    again = [evidence(bootstrap.resample(bins, False, rng)) for _ in range(10)]
    assert np.mean(again) == pytest.approx(evidence(bins), rel=0.1)


def test_the_band_holds_a_straight_line_about_nine_times_in_ten():
    held = []
    for seed in range(8):
        graph, trust = found_and_trusted(along_x_axis(seed, 1000))
        inner = np.abs(graph.xy[:, 0] - 75) < 65
        assert trust.stability[inner].mean() > 0.98
        held.append(np.mean(np.abs(graph.xy[inner, 1]) <= trust.error[inner]))
    assert 0.82 < np.mean(held) < 0.98


def test_more_points_narrow_the_band_and_repeats_do_not():
    def error(xy):
        return np.median(found_and_trusted(xy)[1].error)

    few = along_x_axis(0, 600)
    assert error(along_x_axis(0, 9600)) < 0.5 * error(few)
    assert error(np.repeat(few, 16, axis=0)) == pytest.approx(error(few), rel=0.2)


def test_a_line_that_the_points_do_not_have_is_not_found_again():
    bins = binned(along_x_axis(0, 1500))
    for line in (straight([20, 30], [60, 30]), straight([75, -2], [75, 2], n=7)):
        trust = bootstrap.assess(bins, line, SETTINGS, 5, 0, KERNELS)
        assert trust.stability.max() == 0
        assert trust.error == pytest.approx(1.5 * bootstrap.CALIBRATION * SETTINGS.bandwidth)


def test_the_seed_decides_the_answer_and_the_unit_of_weight_does_not():
    xy = along_x_axis(0, 600)
    weight = np.random.default_rng(0).uniform(1, 3, len(xy))
    error = found_and_trusted(xy, weight, n=4, seed=7)[1].error
    np.testing.assert_array_equal(found_and_trusted(xy, weight, n=4, seed=7)[1].error, error)
    assert found_and_trusted(xy, 8 * weight, n=4, seed=7)[1].error == pytest.approx(error, abs=1e-3)
    assert not np.allclose(found_and_trusted(xy, weight, n=4, seed=8)[1].error, error)


def test_no_lines_need_no_resamples_and_a_tick_can_cancel():
    def cancel():
        raise Cancelled

    bins = binned(along_x_axis(0, 100))
    trust = bootstrap.assess(bins, Graph.empty(), SETTINGS, 100, 0, KERNELS, cancel)
    assert len(trust.stability) == len(trust.error) == 0
    with pytest.raises(Cancelled):
        bootstrap.assess(bins, straight([0, 0], [9, 0]), SETTINGS, 100, 0, KERNELS, cancel)


def test_offsets_are_distances_to_the_line_not_to_its_vertices():
    ours, theirs = straight([0, 0], [8, 0], n=3), straight([3, 0.3], [-7, 0.3], n=2)
    assert offsets(ours, theirs, 0.8) == pytest.approx([0.3, np.hypot(3, 0.3)])
