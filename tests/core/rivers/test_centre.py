"""Moving a straight line into the bends of its records, and not into their noise."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from geofilament.core.progress import no_tick
from geofilament.core.rivers.centre import centre
from tests.core.rivers.drawn import SCALE, along, graph_of, records

LINE = [(0, 0), (2000, 0)]


def length(xy):
    return centre(graph_of(LINE), records(xy), SCALE, no_tick).lengths().sum()


@pytest.mark.parametrize("scatter", [2, 5])
def test_meanders_that_the_records_show_are_followed(scatter):
    x = np.arange(2001.0)
    river = np.column_stack([x, 12 * np.sin(x / 10)])
    true = shapely.LineString(river).length
    assert true > 2550
    assert length(along(river[::3], spacing=9, scatter=scatter)) == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize("spacing", [0.3, 3, 20])
def test_noise_adds_no_length(spacing):
    assert length(along(LINE, spacing=spacing, scatter=7)) == pytest.approx(2000, rel=0.01)


def test_a_line_along_one_bank_moves_to_the_middle():
    graph = graph_of(LINE)
    wide = replace(graph, values={"scale": np.full(len(graph.xy), 50.0)})
    xy = along(LINE, [(0, 100), (2000, 100)], scatter=5)
    assert centre(wide, records(xy), SCALE, no_tick).xy[:, 1] == pytest.approx(50, abs=8)


def test_a_line_does_not_wind_between_heaps_on_both_banks():
    xy = np.random.default_rng(0).uniform((0, -40), (1000, 40), (6000, 2))
    xy = xy[np.abs(xy[:, 1]) > 20]
    banks = replace(records(xy), weight=np.full(len(xy), 30.0))
    moved = centre(graph_of([(0, 0), (9000, 0)]), banks, SCALE, no_tick)
    assert moved.lengths().sum() == pytest.approx(9000, abs=50)


def test_a_line_does_not_wind_between_heaps_on_side_channels():
    sides = zip(range(50, 1900, 100), [2.6 * SCALE, -2.6 * SCALE] * 10)
    heaps = along(*([(x, y), (x + 60, y)] for x, y in sides), spacing=0.5, scatter=1.5)
    xy = np.vstack([along(LINE, spacing=10, scatter=2), heaps])
    assert length(xy) == pytest.approx(2000, rel=0.01)


def test_junctions_and_the_values_of_vertices_are_kept():
    lines = [[(0, 0), (300, 0), (600, 0)], [(300, 0), (300, 400)]]
    graph = graph_of(*lines)
    graph.values["error"] = graph.xy[:, 0]
    moved = centre(graph, records(along(*lines, scatter=5)), SCALE, no_tick)
    assert np.bincount(moved.degrees())[[1, 3]].tolist() == [3, 1]
    assert moved.values["error"] == pytest.approx(moved.xy[:, 0], abs=8)
