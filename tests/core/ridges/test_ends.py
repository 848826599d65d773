import pytest

from geofilament.core.ridges import ends
from geofilament.core.ridges.background import Background
from tests.core.ridges.drawn import counts, graph, net, row


@pytest.mark.parametrize("drawn", [(-2, 32), (2, 28)], ids=["in the blur", "short"])
def test_an_end_moves_to_where_the_points_end(drawn):
    level = counts(row(0, 30, 20))
    placed = ends.place(net(list(drawn)), level, Background(level)).z.real
    assert (placed.min(), placed.max()) == pytest.approx((0, 30), abs=0.3)


def test_a_sparse_line_is_not_cut_back():
    level = counts(row(0, 24, 1), 29.5)
    assert ends.place(net([0, 31]), level, Background(level)).z.real.max() >= 31


def test_a_wide_line_gives_way_where_it_runs_on_top_of_a_fine_one():
    wide = graph([12 + 0.2j, 60 + 0.2j])
    wide.values["scale"][:] = 1.5
    found = ends.without_overlaps(graph([0, 20]).plus(wide))
    assert sorted(found.xy[found.degrees() == 1, 0]) == [0, 20, 21.5, 60]


def test_a_spur_that_lies_on_its_own_line_goes():
    assert ends.without_overlaps(graph([-20, 0, 20], [0, 4 + 0.4j])).degrees().max() == 2
