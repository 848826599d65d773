import pytest

from geofilament.core.structures.crossings import with_nodes_at_crossings
from tests.core.ridges.drawn import graph


def test_lines_that_cross_share_a_vertex_there():
    found = with_nodes_at_crossings(graph([-5, 5], [0.2 - 4.9j, 0.2 + 5.1j]))
    assert found.xy[found.degrees() > 2].ravel() == pytest.approx([0.2, 0])
    assert found.shares().sum() == pytest.approx(20)


def test_lines_that_only_come_close_stay_apart():
    assert with_nodes_at_crossings(graph([-5, 5], [0.2 + 0.1j, 5j])).degrees().max() == 2
