import numpy as np
import pytest

from geofilament.core.ridges import measures
from geofilament.core.ridges.pattern import DISPERSION
from tests.core.ridges.drawn import graph, masses, noise, row


def test_support_and_width_leave_the_background_out():
    line = row(-50, 50, 20)
    line += 1j * np.random.default_rng(0).normal(0, 0.8, len(line))
    values = measures.describe(graph([-50, 50]), masses(line, noise(2, 60)), DISPERSION).values
    assert np.median(values["support"]) == pytest.approx(20, rel=0.1)
    assert np.median(values["width"]) == pytest.approx(3.92 * 0.8, rel=0.15)


def test_a_gap_runs_from_one_point_to_the_next():
    points = masses(row(0, 10, 4), row(22, 40, 4), 16 + 4j)
    found = measures.describe(graph([0, 40]), points, DISPERSION)
    inside = np.abs(found.xy[:, 0] - 16) < 5.9
    assert found.values["gap"][inside] == pytest.approx(12)
    assert found.values["gap"][np.abs(found.xy[:, 0] - 16) > 6.1].max() <= 0.25
