import pytest

from geofilament.core.ridges import gaps
from tests.core.ridges.drawn import graph, net


def bridges(*lines):
    made = net(*lines)
    return [set(pair) for pair in made.z[gaps.links(made)].tolist()]


@pytest.mark.parametrize(("gap", "expected"), [(5, [{5j, 0}]), (8, [])])
def test_an_end_is_led_to_the_line_that_it_points_at_if_that_is_near(gap, expected):
    assert bridges([-30, 30], [gap * 1j, 40j]) == expected


@pytest.mark.parametrize(("gap", "expected"), [(16, [{0, 16}]), (28, [])])
def test_ends_that_face_each_other_are_joined_from_further_off(gap, expected):
    assert bridges([-40, 0], [gap, 60]) == expected


def test_ends_that_meet_at_an_angle_stay_apart():
    assert bridges([40 + 46j, 6j], [40 - 46j, -6j]) == []


def test_short_pieces_are_not_joined_across_more_than_their_own_length():
    assert bridges([-6, 0], [16, 22]) == []


def test_a_bridge_that_would_close_a_tiny_loop_is_not_made():
    assert bridges([-30, 0, 30], [0, 3j, 4 + 3j, 4 + 1j]) == []


def test_an_end_that_points_at_a_junction_is_joined_from_further_off():
    assert bridges([-30, 0, 30], [0, -30j], [12j, 60j]) == [{12j, 0}]


@pytest.mark.parametrize(("support", "joined"), [(5.0, False), (0.6, True)])
def test_a_sparse_line_is_carried_over_a_longer_gap(support, joined):
    lines = graph([-30, 30], [9j, 60j])
    lines.values["support"] = lines.values["scale"] * support
    assert (len(gaps.bridge(lines).edges) > len(lines.edges)) == joined
