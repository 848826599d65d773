"""Loops, islands and doubled lines, on networks written out by hand."""

import numpy as np
import pytest

from geofilament.core.progress import no_tick
from geofilament.core.rivers.channels import single_channels
from geofilament.core.structures.graph import components
from tests.core.rivers.drawn import SCALE, along, graph_of, records

STEM = [(0, 0), (400, 0), (800, 0), (1200, 0)]
ARM = [(400, 0), (500, 100), (700, 100), (800, 0)]


def channels(lines, xy, metres=True):
    return single_channels(graph_of(*lines), records(xy), metres, no_tick)


def loops(graph):
    return len(graph.edges) - len(graph.xy) + components(len(graph.xy), graph.edges).max() + 1


def test_a_clear_island_stays():
    assert loops(channels([STEM, ARM], along(STEM, ARM, spacing=5, scatter=4))) == 1


def test_a_loop_is_opened_where_it_has_no_records():
    graph = channels([STEM, ARM], along(STEM, [*ARM[:2], (550, 100)], [(650, 100), *ARM[2:]]))
    assert loops(graph) == 0
    assert graph.xy[(graph.xy[:, 0] == 600), 1].tolist() == [0]


def test_a_loop_with_few_records_on_one_arm_is_opened():
    xy = np.vstack([along(STEM), along(ARM, spacing=40)[1:-1]])
    assert loops(channels([STEM, ARM], xy)) == 0


def test_a_loop_full_of_records_is_one_wide_river():
    between = np.random.default_rng(0).uniform((430, 0), (770, 100), (900, 2))
    graph = channels([STEM, ARM], np.vstack([along(STEM, ARM), between]))
    assert loops(graph) == 0 and graph.degrees().max() == 2
    assert graph.values["scale"].max() == pytest.approx(50, abs=5)


@pytest.mark.parametrize(
    ("apart", "metres", "length"), [(100, True, 1200), (100, False, 2400), (400, True, 2400)]
)
def test_lines_side_by_side_are_banks_only_if_a_river_is_that_wide(apart, metres, length):
    lines = [STEM, [(0, apart), (1200, apart)]]
    assert channels(lines, along(*lines), metres).lengths().sum() == pytest.approx(length)


def test_a_bank_that_runs_on_into_a_tributary_leaves_the_tributary():
    lines = [STEM, [(0, 100), (800, 100), (800, 900)]]
    graph = channels(lines, np.vstack([along(STEM, spacing=1), along(lines[1])]))
    assert set(graph.xy[graph.xy[:, 1] > 0, 0]) == {800}
    assert graph.xy[:, 1].max() == 900


@pytest.mark.parametrize("head", [(400, 60), (900, 130), (1100, 700)])
def test_a_tributary_stays_however_short_or_acute(head):
    lines = [STEM, [(400, 0), head]]
    graph = channels(lines, along(*lines, scatter=4))
    assert len(graph.edges) == len(graph_of(*lines).edges)
    assert (graph.values["scale"] == SCALE).all()


def test_a_tributary_inside_a_bend_is_not_the_other_bank():
    lines = [[(-50, 200), (0, 0), (-30, -100), (80, -140), (80, -400)]]
    lines.append([(0, 0), (120, 0), (180, -50)])
    graph = channels(lines, along(*lines, spacing=1, scatter=8))
    assert len(graph.edges) == len(graph_of(*lines).edges)


def test_a_faint_line_alongside_does_not_draw_the_river_from_its_records():
    lines = [STEM, [(0, 100), (1200, 100)]]
    graph = channels(lines, np.vstack([along(STEM), along(lines[1], spacing=60)]))
    assert (graph.xy[:, 1] == 0).all() and (graph.values["scale"] == SCALE).all()
