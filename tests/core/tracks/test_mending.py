"""Each test fails without one stage: adding, scatter, fitting, pruning or separating."""

import numpy as np
import pytest

from geofilament.core.options import Options
from geofilament.core.structures.graph import components
from geofilament.core.tracks.links import Links
from geofilament.core.tracks.mending import mend
from geofilament.core.tracks.pruning import MatchedFixes, prune
from tests.core.tracks.driven import along, distance, drawn, passes, roads_of, tick, tracks_of

MAIN = roads_of([0, 100])
CROSS = roads_of([-40, 0, 40], [-40j, 0, 40j])


def mended(roads, ways, sensitivity=1.0, **options):
    return mend(roads, tracks_of(ways), 40, Options(sensitivity=sensitivity, **options), tick)


def degrees(roads):
    return sorted(Links(roads).degree.tolist())


def networks(roads):
    return len(set(components(len(roads.xy), roads.edges)[roads.edges[:, 0]]))


def test_a_street_that_one_track_took_is_added_and_joined():
    roads = mended(MAIN, passes(10, 0, 100) + passes(1, 0, 50, 50 + 40j))
    assert degrees(roads) == [1, 1, 1, 3]
    assert max(distance(roads, z) for z in along(50 + 3j, 50 + 36j)) < 0.7


def test_a_street_that_many_took_is_added_once():
    roads = mended(MAIN, passes(10, 0, 100) + passes(9, 0, 50, 50 + 40j, step=8, scatter=0.5))
    assert degrees(roads) == [1, 1, 1, 3]
    assert drawn(roads).length == pytest.approx(140, abs=4)


def test_the_fixes_of_other_tracks_lead_long_steps_round_a_corner():
    roads = mended(MAIN.take_edges([]), passes(12, 0, 60, 60 + 60j, step=20, scatter=0.2))
    assert degrees(roads) == [1, 1]
    assert max(distance(roads, z) for z in along(10, 60, 60 + 50j)) < 2


def test_a_busy_road_is_not_given_up_for_a_side_way_that_is_dropped_too():
    roads = roads_of([0, 40, 50, 90], [40, 45 + 2.2j, 50])
    side = (roads.xy[roads.edges, 1] > 0).any(axis=1)
    for flow in roads.edge_values.values():
        flow[:] = np.where(side, 1, 50)
    z = np.r_[along(0, 38, step=0.1), along(52, 90, step=0.1), [45 + 2.2j] * 4]
    assert networks(prune(roads, MatchedFixes(z, np.full(len(z), 10.0)))) == 1


def test_a_gap_that_tracks_cross_is_closed():
    assert degrees(mended(roads_of([0, 45], [55, 100]), passes(5, 0, 100))) == [1, 1]


def test_a_short_dead_end_off_a_busy_street_is_kept():
    roads = mended(MAIN, passes(60, 0, 100) + passes(1, 0, 50, 50 + 6j, 50, 100, step=2))
    assert distance(roads, 50 + 5j) < 1


def test_a_track_beside_a_road_is_a_street_unless_others_drift_there():
    def beside(offset):
        return passes(1, 0, 25, 35 + offset, 65 + offset, 75, 100)

    sharp = passes(40, 0, 100) + beside(5j)
    drifting = sharp + beside(2.5j) + beside(3.7j) + beside(-2.5j)
    assert distance(mended(MAIN, sharp), 50 + 5j) < 1
    assert degrees(mended(MAIN, drifting)) == [1, 1]
    assert distance(mended(MAIN, drifting, sensitivity=100), 50 + 4.4j) < 1


def test_the_wide_scatter_of_a_busy_road_is_no_street():
    rng = np.random.default_rng(0)
    errors = [passes(1, 0, 100, seed=k)[0] + 1.2j * rng.standard_t(4) for k in range(150)]
    assert drawn(mended(MAIN, errors)).length < 110


def test_tracks_in_line_beside_a_road_are_a_service_road():
    service = passes(4, 0, 25, 35 + 3.5j, 65 + 3.5j, 75, 100)
    assert distance(mended(MAIN, passes(40, 0, 100) + service), 50 + 3.5j) < 0.5


@pytest.mark.parametrize("step", [3, 6])
def test_one_stray_fix_adds_nothing(step):
    stray = along(0, 100, step=step)
    stray[8] += 3.5j
    assert degrees(mended(MAIN, [*passes(10, 0, 100), stray])) == [1, 1]


def test_lines_move_to_the_middle_of_their_fixes_and_lose_their_zigzags():
    zigzag = np.arange(0, 101, 2) + 1j * (1 + 0.4 * (-1) ** np.arange(51))
    roads = mended(roads_of(zigzag), passes(6, 0, 100))
    assert np.abs(roads.xy[roads.edges, 1]).max() < 0.4
    assert drawn(roads).length < 101


def test_a_link_that_no_track_uses_is_dropped():
    ladder = roads_of([0, 50, 100], [6j, 50 + 6j, 100 + 6j], [50, 50 + 6j])
    roads = mended(ladder, passes(8, 0, 100) + passes(8, 6j, 100 + 6j))
    assert degrees(roads) == [1, 1, 1, 1]


def test_a_second_line_on_one_road_is_dropped():
    doubled = roads_of([0, 30, 70, 100], [30, 35 + 1.2j, 65 + 1.2j, 70])
    assert degrees(mended(doubled, passes(20, 0, 100) + passes(3, 1j, 100 + 1j))) == [1, 1]


def test_a_faint_line_in_the_fringe_of_a_busy_road_is_dropped():
    fringe = [30, 35 + 2.6j, 65 + 2.6j, 70]
    roads, few = roads_of([0, 30, 70, 100], fringe), passes(2, 0, *fringe, 100)
    assert degrees(mended(roads, passes(80, 0, 100) + few)) == [1, 1]
    assert degrees(mended(roads, passes(4, 0, 100) + few)) == [1, 1, 3, 3]


def test_a_short_cut_with_no_fixes_is_dropped():
    cut = roads_of([0, 30, 40, 40 + 10j, 40 + 40j], [30, 40 + 10j])
    ways = passes(10, 0, 40, 40 + 40j) + [[10, 29, 40 + 11j, 40 + 30j]] * 3
    assert degrees(mended(cut, ways)) == [1, 1]


def test_roads_cross_without_a_node_if_no_track_turns():
    straight = passes(10, -40, 40) + passes(10, -40j, 40j)
    ring = roads_of([-40, 0, 40, 40 + 40j, 40j, 0, -40j])
    round_the_block = passes(10, -40, 40, 40 + 40j, 40j, -40j)
    assert degrees(mended(ring, round_the_block)) == [1, 1]
    assert degrees(mended(ring, round_the_block, overpasses=False)) == [1, 1, 4]
    assert degrees(mended(ring, round_the_block + passes(1, -40, 0, -40j))) == [1, 1, 4]
    # Bus routes cross without turning, and are one network all the same.
    assert degrees(mended(CROSS, straight)) == [1, 1, 1, 1, 4]


def test_a_few_passes_do_not_prove_a_bridge():
    assert networks(mended(CROSS, passes(2, -40, 40) + passes(2, -40j, 40j))) == 1
    assert networks(mended(CROSS, passes(8, -40, 40) + passes(1, -40j, 40j))) == 1


@pytest.mark.parametrize(("apart", "lines"), [(0.5, 1), (1.8, 2)])
def test_carriageways_are_parted_if_their_fixes_are(apart, lines):
    east, west = (-0.5j * apart + np.array([0, 100]), 0.5j * apart + np.array([100, 0]))
    roads = mended(MAIN, passes(15, *east) + passes(15, *west, seed=1))
    assert drawn(roads).length == pytest.approx(100 * lines, rel=0.05)
    assert distance(roads, 50 + 0.5j * apart) < 0.4


@pytest.mark.parametrize(("straight_on", "expected"), [(3, [1, 1, 4]), (4, [1, 1])])
def test_a_crossing_within_one_network_is_a_bridge_only_after_enough_passes(straight_on, expected):
    ring = roads_of([-40, 0, 40, 40 + 40j, 40j, 0, -40j])
    ways = passes(straight_on, -40, 40, 40 + 40j, 40j, -40j)
    assert degrees(mended(ring, ways)) == expected


@pytest.mark.parametrize("reach", range(30, 42, 2))
def test_two_routes_that_only_cross_are_one_network_whatever_their_length(reach):
    ways = passes(10, -reach, 40) + passes(10, -1j * reach, 40j)
    assert networks(mended(CROSS, ways)) == 1


def test_one_pass_each_way_shows_no_carriageways():
    ways = passes(1, -0.9j, 100 - 0.9j) + passes(1, 100 + 0.9j, 0.9j, seed=1)
    assert drawn(mended(MAIN, ways)).length == pytest.approx(100, rel=0.05)


def pruned(*lines):
    """With traffic and fixes all along."""
    roads = roads_of(*lines)
    roads.edge_values["along"][:] = 10
    z = np.concatenate([along(*line, step=0.3) for line in lines])
    return prune(roads, MatchedFixes(z, np.full(len(z), 3.0)))


@pytest.mark.parametrize(("side", "expected"), [(2, [1, 1]), (5, [1, 3])])
def test_a_small_loop_at_a_dead_end_is_a_vehicle_turning_round(side, expected):
    loop = 50 + side * np.array([0, 1 + 1j, 2, 1 - 1j, 0]) / 2**0.5
    assert degrees(pruned([0, 50], loop)) == expected


@pytest.mark.parametrize(("apart", "junctions"), [(1, [4]), (6, [3, 3])])
def test_side_streets_that_all_but_meet_make_one_crossing(apart, junctions):
    roads = pruned([0, 50, 50 + apart, 100], [50, 50 + 30j], [50 + apart, 50 + apart - 30j])
    assert degrees(roads) == [1, 1, 1, 1, *junctions]
