import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from geofilament.core.tracks import matching, routes
from geofilament.core.tracks.links import Links
from tests.core.tracks.driven import along, driven_on, matched, passes, roads_of


def test_a_step_round_a_corner_is_as_long_as_the_road():
    match = matched(roads_of([0, 20, 40], [20, 20 + 20j]), [[10, 20 + 10j]])[2]
    assert match.route[0] == pytest.approx(20)


def test_a_step_across_a_gap_has_no_route():
    match = matched(roads_of([0, 20], [30, 50]), [[5, 15, 35, 45]])[2]
    assert match.route[:3] == pytest.approx([10, np.inf, 10])


def test_a_fix_nearer_to_another_road_stays_with_its_track():
    way = along(0, 60)
    way[10] += 1.5j
    links, _, match = matched(roads_of([0, 60], [2.5j, 60 + 2.5j]), [way])
    assert (match.lane >= 0).all() and (links.middle[match.edge].imag == 0).all()


def test_tracks_between_two_carriageways_take_the_one_that_runs_their_way():
    roads = driven_on(roads_of([0, 60], [2j, 60 + 2j]), passes(20, 0, 60) + passes(20, 60 + 2j, 2j))
    links, _, match = matched(roads, [along(60 + 0.8j, 0.8j)])
    assert links.middle[match.edge].imag == pytest.approx(2)


def test_windows_and_batches_change_nothing(monkeypatch):
    roads, ways = roads_of([0, 90, 400], [90, 90 + 300j]), passes(3, 0, 90, 90 + 300j)
    whole = matched(roads, ways)[2]
    monkeypatch.setattr(matching, "BATCH", 50)
    assert matched(roads, ways)[2].route.tolist() == whole.route.tolist()


def test_routes_by_neighbourhood_are_those_of_the_whole_network(monkeypatch):
    monkeypatch.setattr("geofilament.core.structures.routes.SOURCES", 7)
    grid = 10 * (np.arange(9)[:, None] + 1j * np.arange(9))
    links = Links(roads_of(*grid, *grid.T))
    cost = np.repeat(links.length, 2) * np.random.default_rng(0).uniform(1, 2, 2 * len(links))
    expected = dijkstra(csr_matrix((cost, tuple(links.lanes.T.astype("i4")))), limit=45)
    start, end = np.indices(expected.shape).reshape(2, -1)
    assert routes.Routes(links, cost, 45).cost(start, end) == pytest.approx(expected.ravel())
