"""Parting the basins of several outlets."""

import numpy as np

from geofilament.core.rivers.outlets import part_basins
from geofilament.core.rivers.records import clearance
from tests.core.rivers.drawn import along, at, graph_of, records

LINE = [(0, 0), (1000, 0)]
TWO_GAPS = along([(0, 0), (200, 0)], [(400, 0), (700, 0)], [(800, 0), (1000, 0)])


def removed(lines, xy, *outlets, height=lambda x: np.nan * x):
    """x of the middle of each edge that is cut out."""
    graph = graph_of(*lines)
    clear, heights = clearance(graph, records(xy)), height(graph.xy[:, 0])
    parted, _ = part_basins(graph, at(graph, *outlets), clear, heights)
    middles = [{*map(tuple, g.xy[g.edges].mean(axis=1))} for g in (graph, parted)]
    return sorted(x for x, _ in middles[0] - middles[1])


def test_the_divide_is_the_widest_gap():
    cut = removed([LINE], TWO_GAPS, *LINE)
    assert (cut[0], cut[-1]) == (225, 375)


def test_with_heights_the_divide_is_the_highest_gap():
    cut = removed([LINE], TWO_GAPS, *LINE, height=lambda x: -abs(x - 690))
    assert (cut[0], cut[-1]) == (725, 775)


def test_a_line_with_an_outlet_at_each_end_is_halved():
    assert removed([LINE], along(LINE), *LINE) == [505]


def test_a_delta_stays_whole():
    lines = [[(0, 0), (500, 100), (1000, 0)], [(500, 100), (500, 900)]]
    assert removed(lines, along(*lines), *LINE) == []


def test_a_ring_is_opened_so_that_it_can_drain():
    ring = [(0, 0), (300, 200), (300, -100), (0, 0)]
    assert removed([ring], along(ring[:2], ring[2:]), (0, 0)) == [300] * 26
