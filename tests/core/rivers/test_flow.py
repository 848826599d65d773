"""Directions, stream orders and distances on networks written out by hand."""

import numpy as np
import pytest

from geofilament.core.projection.working_crs import Plane
from geofilament.core.rivers.flow import drain
from tests.core.rivers.drawn import at, graph_of


def drained(lines, *outlets):
    """Each line's order, negative if it runs against the way it is written; and the graph."""
    graph = graph_of(*lines)
    graph = drain(Plane(None, None, None), graph, at(graph, *outlets).astype(int))
    starts, ends = graph.xy[graph.edges.T]
    orders = []
    for line in np.array([line[:2] for line in lines], dtype=float):
        edge = np.linalg.norm((starts + ends) / 2 - line.mean(axis=0), axis=1).argmin()
        way = np.sign((ends - starts)[edge] @ (line[1] - line[0]))
        orders.append(way * graph.edge_values["stream_order"][edge])
    return orders, graph


TREE = [
    [(-300, 700), (0, 300)],
    [(300, 700), (0, 300)],
    [(0, 300), (0, 100)],
    [(200, 100), (0, 100)],
    [(0, 100), (0, 0)],
]


def test_the_order_rises_only_where_equals_meet():
    orders, graph = drained(TREE, (0, 0))
    assert orders == [1, 1, 2, 1, 2]
    distances = graph.values["outlet_m"][at(graph, (0, 0), (200, 100), (300, 700))]
    assert distances == pytest.approx([0, 300, 800])


def test_another_outlet_turns_the_reaches_between_the_two():
    assert drained(TREE, (300, 700))[0] == [1, -2, -2, 1, -1]


def test_an_island_raises_no_order():
    lines = [
        [(0, 500), (0, 400)],
        [(0, 400), (0, 100)],
        [(0, 400), (200, 250), (0, 100)],
        [(0, 100), (0, 0)],
    ]
    orders, graph = drained(lines, (0, 0))
    assert orders == [1, 1, 1, 1]
    assert graph.values["outlet_m"][at(graph, (0, 500))] == pytest.approx(500)


def test_the_long_arm_of_an_island_runs_downstream_above_its_tributary():
    lines = [
        [(0, 3000), (0, 400)],
        [(0, 400), (0, 100)],
        [(0, 400), (100, 400)],
        [(100, 500), (100, 400)],
        [(100, 400), (400, 400), (400, 100), (0, 100)],
        [(0, 100), (0, 0)],
    ]
    assert drained(lines, (0, 0))[0] == [1, 1, 1, 1, 2, 2]


def test_both_mouths_of_a_delta_run_to_the_sea():
    lines = [[(0, 900), (0, 300)], [(0, 300), (0, 200)], [(0, 300), (600, 0)]]
    assert drained(lines, (0, 200), (600, 0))[0] == [1, 1, 1]


def test_a_network_with_no_outlet_gets_nulls():
    orders, graph = drained([*TREE, [(900, 0), (900, 500)]], (0, 0))
    assert np.isnan(orders).tolist() == [False] * 5 + [True]
    assert (np.isnan(graph.values["outlet_m"]) == (graph.xy[:, 0] == 900)).all()
