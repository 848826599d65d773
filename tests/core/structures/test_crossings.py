import numpy as np
import pytest

from geofilament.core.structures.crossings import with_nodes_at_crossings
from geofilament.core.structures.graph import Graph
from tests.core.ridges.drawn import graph


def test_lines_that_cross_share_a_vertex_there():
    found = with_nodes_at_crossings(graph([-5, 5], [0.2 - 4.9j, 0.2 + 5.1j]))
    assert found.xy[found.degrees() > 2].ravel() == pytest.approx([0.2, 0])
    assert found.shares().sum() == pytest.approx(20)


def test_lines_that_only_come_close_stay_apart():
    assert with_nodes_at_crossings(graph([-5, 5], [0.2 + 0.1j, 5j])).degrees().max() == 2


def test_the_edges_of_one_straight_line_do_not_cross_by_rounding():
    xy = 1234.567 + np.outer(np.cumsum(np.random.default_rng(0).uniform(1, 2, 300)), [0.7, 0.7])
    xy[:, 1] += np.random.default_rng(1).normal(0, 1e-13, 300)
    line = Graph(xy, np.c_[np.arange(299), np.arange(1, 300)], {})
    assert len(with_nodes_at_crossings(line).xy) == 300
