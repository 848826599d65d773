"""What a cartographer expects of the lines, on small synthetic patterns and with no options."""

import numpy as np
import pytest
import shapely

from tests.core.runs import CORNER, LINES, SCATTER, apart, kinds, run, scatter, shapes

STRAIGHT = shapely.LineString([(0, 0), (1200, 500)])


def automatic(xy, **options):
    return run(xy + CORNER, **{"bandwidth": None, **options})


def lines(found):
    return shapes(found.filaments, lambda xy: xy - CORNER)


def stray(n, seed=0):
    return np.random.default_rng(seed).uniform((-400, -700), (1600, 1200), (n, 2))


@pytest.mark.parametrize("seed", range(3))
def test_a_straight_line_is_one_filament_that_ends_where_the_points_end(seed):
    found = automatic(np.vstack([scatter([STRAIGHT], 2, seed), stray(300, seed)]))
    (line,) = lines(found)
    assert apart([line], [STRAIGHT], 0.9) < SCATTER / 3
    assert apart([line], [STRAIGHT]) < 2 * SCATTER
    assert len(line.coords) < STRAIGHT.length / found.bandwidth / 2


def test_width_and_support_are_those_of_the_points():
    xy = scatter([STRAIGHT], 2)
    fields = automatic(np.vstack([xy, stray(2000)])).filaments.fields
    assert fields["width_m"] == pytest.approx([3.92 * SCATTER], rel=0.15)
    assert fields["n_points"] == pytest.approx([len(xy)], rel=0.1)


@pytest.mark.parametrize("degrees", [90, 60, 40])
def test_a_crossing_is_one_node(degrees):
    other = shapely.affinity.rotate(STRAIGHT, degrees)
    nodes = automatic(scatter([STRAIGHT, other], 2)).nodes
    assert sorted(nodes.fields["degree"]) == [1, 1, 1, 1, 4]
    (centre,) = nodes.coords[nodes.fields["degree"] == 4] - CORNER
    assert np.hypot(*(centre - (600, 250))) < 1.5 * SCATTER


def test_a_ring_is_closed_and_keeps_its_radius():
    (ring,) = lines(automatic(scatter(LINES[3:], 2)))
    assert ring.is_closed
    assert shapely.Polygon(ring).area == pytest.approx(np.pi * 170**2, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_lines_six_scatters_apart_stay_two_with_no_rung_between(seed):
    twins = [STRAIGHT, STRAIGHT.offset_curve(6 * SCATTER)]
    found = automatic(scatter(twins, 2, seed))
    assert (len(found.filaments), found.summary["n_components"]) == (2, 2)
    assert apart(lines(found), twins, 0.9) < SCATTER / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_line_beside_a_thin_one_is_one_line(seed):
    middle = STRAIGHT.offset_curve(480)
    wide = scatter([middle], 1.2, seed + 10)
    wide += np.random.default_rng(seed).normal(0, 8 * SCATTER, wide.shape)
    xy = np.vstack([scatter([STRAIGHT], 3, seed), wide])
    found = automatic(xy)
    assert sorted(found.filaments.fields["width_m"]) == pytest.approx([31, 253], rel=0.25)
    assert apart(lines(found), [STRAIGHT, middle], 0.9) < 4 * SCATTER


def test_the_reported_bandwidth_gives_the_same_lines_again():
    wide = STRAIGHT.offset_curve(480)
    xy = np.vstack([scatter([STRAIGHT], 3), scatter([wide], 1) + stray(1300) / 10 - 60, stray(300)])
    found = automatic(xy)
    again = automatic(xy, bandwidth=found.summary["bandwidth"])
    assert len(found.filaments) == 2
    np.testing.assert_array_equal(again.filaments.coords, found.filaments.coords)
    np.testing.assert_array_equal(again.density.to_array(), found.density.to_array())


def test_a_bridge_is_reported_as_a_guess():
    parts = shapely.linestrings([[(0, 0), (900, 0)], [(1050, 0), (2000, 0)]])
    found = automatic(scatter([*parts, STRAIGHT.offset_curve(-900)], 1)).filaments
    assert found.fields["gap_m"][0] == pytest.approx(150, abs=3 * SCATTER)
    assert found.fields["gap_m"][1] < 2 * SCATTER
    assert found.fields["guessed"][1] is None
    shares = np.array(found.fields["guessed"][0].split("-"), dtype=float)
    ends = shapely.line_interpolate_point(shapes(found)[0], shares, normalized=True)
    assert sorted(shapely.get_x(ends) - CORNER[0]) == pytest.approx([900, 1050], abs=3 * SCATTER)


@pytest.mark.parametrize(("gap", "networks"), [(60, 1), (200, 1), (900, 2)])
def test_only_short_gaps_are_closed(gap, networks):
    parts = shapely.linestrings([[(0, 0), (900, 0)], [(900 + gap, 0), (1800 + gap, 0)]])
    assert automatic(scatter(parts, 1)).summary["n_components"] == networks


@pytest.mark.parametrize("seed", range(4))
def test_even_lines_that_end_near_each_other_at_an_angle_stay_apart(seed):
    parts = shapely.linestrings([[(700, 800), (0, 110)], [(0, -110), (700, -700)]])
    assert automatic(scatter(parts, 1, seed)).summary["n_components"] == 2


def test_a_round_cluster_is_a_node_with_its_points_and_width():
    swarm = np.random.default_rng(0).normal((300, 800), 15, (400, 2))
    found = automatic(np.vstack([scatter([STRAIGHT], 2), swarm, stray(300)]))
    assert kinds(found) == {"end": 2, "fork": 0, "cluster": 1}
    nodes = found.nodes
    (at,) = np.flatnonzero(nodes.fields["kind"] == "cluster")
    assert nodes.coords[at] - CORNER == pytest.approx([300, 800], abs=4)
    assert nodes.fields["n_points"][at] == pytest.approx(400, rel=0.15)
    assert nodes.fields["width_m"][at] == pytest.approx(4.9 * 15, rel=0.2)


def test_uniform_points_are_neither_a_line_nor_a_cluster():
    found = automatic(stray(4000))
    assert (len(found.filaments), len(found.nodes)) == (0, 0)
    assert "chance" in found.message


def test_sensitivity_gives_more_or_fewer_lines():
    faint = scatter([STRAIGHT.offset_curve(300)], 0.07)
    xy = np.vstack([scatter([STRAIGHT], 2), faint, stray(3000)])
    found = [automatic(xy, sensitivity=value) for value in (0.5, 1.5, 3)]
    lengths = [each.summary["length_m"] for each in found]
    assert lengths[0] == pytest.approx(STRAIGHT.length, rel=0.03)
    assert lengths[0] + 300 < lengths[1] < lengths[2]
    assert len({each.bandwidth for each in found}) == 1


@pytest.mark.parametrize("degrees", [0, 30, 45])
@pytest.mark.parametrize("even", [False, True])
def test_points_exactly_on_a_straight_line_give_that_line(degrees, even):
    along = np.linspace(0, 1000, 800) if even else np.random.default_rng(0).uniform(0, 1000, 800)
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    (line,) = lines(automatic(along[:, None] * way))
    assert apart([line], [shapely.LineString([(0, 0), 1000 * way])]) < 10
