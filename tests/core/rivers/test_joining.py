"""Bridges between reaches that are written out by hand. The bandwidth is 10."""

import numpy as np
import pytest
import shapely

from geofilament.core.progress import no_tick
from geofilament.core.projection.working_crs import Plane
from geofilament.core.rivers.ends import trim_ends
from geofilament.core.rivers.joining import Joining
from geofilament.core.structures.graph import components
from tests.core.rivers.drawn import SCALE, along, graph_of, records

WEST = [(-400, 0), (0, 0)]
NO_PLACES = np.zeros((0, 2))


def join(*lines, strays=NO_PLACES, outlets=None):
    known = records(np.vstack([along(*lines), strays]))
    return Joining(Plane(None, None, None), known, SCALE, outlets, no_tick).join(graph_of(*lines))


def networks(graph):
    assert len(graph.edges) < len(graph.xy)
    return components(len(graph.xy), graph.edges).max() + 1


def misses(graph, places):
    return shapely.distance(shapely.multilinestrings(graph.xy[graph.edges]), shapely.points(places))


@pytest.mark.parametrize(
    ("other", "count"),
    [
        ([(250, 20), (600, 20)], 1),  # ends that face each other
        ([(400, 20), (800, 20)], 2),  # too far for lines so short
        ([(70, -300), (70, 300)], 1),  # a tributary's mouth
        ([(250, -300), (250, 300)], 2),
        ([(-400, 100), (0, 100)], 2),  # side by side
    ],
)
def test_an_end_is_joined_to_what_it_points_at(other, count):
    assert networks(join(WEST, other)) == count


def test_long_reaches_are_joined_over_long_gaps_but_not_to_scraps():
    long = [(-4000, 0), (0, 0)]
    assert networks(join(long, [(1000, 0), (3000, 0)])) == 1
    assert networks(join(long, [(1000, 0), (1200, 0)])) == 2


def test_no_loop_is_closed():
    ring = [(100, 0), (400, 0), (400, 400), (-400, 400), *WEST]
    assert len(join(ring).edges) == len(graph_of(ring).edges)


def test_tributaries_on_both_banks_end_at_the_river():
    graph = join([(70, -500), (70, 500)], WEST, [(140, 0), (600, 0)])
    assert networks(graph) == 1 and (graph.degrees() - 2).clip(0).sum() == 2
    assert shapely.is_simple(shapely.multilinestrings(graph.xy[graph.edges]))


def test_stray_records_lead_over_a_long_gap_and_round_its_bend():
    far, strays = [(600, 200), (900, 400)], np.array([(220, 10), (420, 80)])
    assert networks(join(WEST, far)) == 2
    graph = join(WEST, far, strays=strays)
    assert networks(graph) == 1 and misses(graph, strays).max() < 1


def test_strays_lead_nowhere_among_background():
    noise = np.random.default_rng(0).uniform((-900, -600), (1500, 600), (1500, 2))
    lines = WEST, [(600, 0), (1000, 0)]
    assert len(join(*lines, strays=noise).edges) == len(graph_of(*lines).edges)


@pytest.mark.parametrize(("count", "end"), [(2, 0), (6, 200)])
def test_only_a_heap_of_strays_can_end_a_line(count, end):
    assert join(WEST, strays=np.tile((200, 5), (count, 1))).xy[:, 0].max() == pytest.approx(end)


def test_a_heap_beside_another_line_is_left_to_that():
    lines = [(-4000, 0), (0, 0)], [(1000, -500), (1000, 500)]
    assert len(join(*lines, strays=np.tile((950, 0), (9, 1))).edges) == len(graph_of(*lines).edges)


def test_a_river_that_must_drain_is_joined_over_gaps_like_those_it_has():
    lines = [(-900, 0), (-600, 0)], WEST, [(700, 0), (1000, 0)]
    mouth = np.array([(-900.0, 0)])
    assert networks(join(*lines)) == 2
    assert networks(join(*lines, outlets=mouth)) == 1
    assert networks(join([(-900, 0), (0, 0)], lines[2], outlets=mouth)) == 2


def test_networks_with_an_outlet_each_stay_apart():
    lines = WEST, [(100, 0), (300, 0)], [(450, 0), (800, 0)]
    graph = join(*lines, outlets=np.array([(-400.0, 0), (800, 0)]))
    assert networks(graph) == 2 and misses(graph, [(50, 0), (375, 0)]).tolist() == [0, 75]


@pytest.mark.parametrize(("last", "end"), [([], 0), ([150], 0), ([40], 40), ([140, 150], 150)])
def test_a_line_ends_at_its_last_record_that_is_not_alone(last, end):
    xy = np.vstack([along(WEST), *([(x, 0)] for x in last)])
    graph = trim_ends(graph_of([(-400, 0), (200, 0)]), records(xy))
    assert (graph.xy[:, 0].min(), graph.xy[:, 0].max()) == pytest.approx((-400, end))


@pytest.mark.parametrize(("spacing", "south"), [(2, 0), (40, -80)])
def test_a_turn_to_two_strays_is_cut_unless_records_are_as_scarce_on_the_river(spacing, south):
    xy = np.vstack([along(WEST, spacing=spacing), [(0, -40), (0, -80)]])
    graph = trim_ends(graph_of([*WEST, (0, -80)]), records(xy))
    assert graph.xy[:, 1].min() == south
