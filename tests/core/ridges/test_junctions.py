from geofilament.core.ridges import junctions
from tests.core.ridges.drawn import net


def degrees(*lines):
    merged = junctions.merge_forks(net(*lines))
    return merged.degree[merged.degree > 2].tolist()


def test_two_forks_whose_arms_run_straight_through_are_one_crossing():
    left, right = [-20 + 7j, -2, -20 - 7j], [20 + 7j, 2, 20 - 7j]
    assert degrees(left, right, [-2, 2]) == [4]


def test_a_staggered_junction_stays_two():
    assert degrees([-20, -3, 3, 20], [-3, -3 + 20j], [3, 3 - 20j]) == [3, 3]
