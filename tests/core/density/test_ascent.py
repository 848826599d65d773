"""Ascent paths against the iterates of equation 9. The bandwidth is 1."""

import numpy as np
import pytest
import shapely

from geofilament.core.density import ascent
from geofilament.core.structures.backends import Backend
from tests import brute_force
from tests.core.estimates import NUMPY, field_of, line

XY = line(np.random.default_rng(0), 300, 0.8)


@pytest.mark.parametrize("trim", [0, 3])
def test_paths_follow_the_iterates_to_the_mode(trim):
    vertices, offsets = ascent.paths(field_of(XY), XY, trim, NUMPY)
    found = np.split(vertices, offsets[1:-1])
    expected = [path[trim:] for path in brute_force.ascent_paths(XY, 1, 1)]
    assert max(np.abs(a[0] - b[0]).max() for a, b in zip(found, expected)) < 0.02
    apart = [
        shapely.hausdorff_distance(shapely.LineString(a), shapely.LineString(b))
        for a, b in zip(found, expected)
    ]
    assert np.quantile(apart, 0.98) < 0.03  # a start on a watershed may go either way


def test_where_a_path_ends_does_not_depend_on_its_last_step(monkeypatch):
    def ends():
        vertices, offsets = ascent.paths(field_of(XY), XY, 0, NUMPY)
        return vertices[offsets[1:] - 1]

    usual = ends()
    monkeypatch.setattr(ascent, "ARRIVED", ascent.ARRIVED / 2)
    assert np.abs(ends() - usual).max() < 5e-5


def test_a_path_that_has_arrived_still_has_two_vertices():
    vertices, offsets = ascent.paths(field_of(XY), XY[:3], 10**9, NUMPY)
    assert offsets.tolist() == [0, 2, 4, 6]
    assert vertices[::2] == pytest.approx(vertices[1::2], abs=1e-3)


def test_a_start_far_from_all_points_stays_where_it_is():
    far = np.array([[-900.0, 5.0], [1e7, 1e7]])
    assert ascent.paths(field_of(XY), far, 1, NUMPY)[0] == pytest.approx(far.repeat(2, axis=0))


def test_batches_and_threads_change_nothing(monkeypatch):
    whole = ascent.paths(field_of(XY), XY, 0, NUMPY)
    monkeypatch.setattr(ascent, "BATCH", 70)
    pieces = ascent.paths(field_of(XY), XY, 0, Backend("numpy", 3))
    assert all(map(np.array_equal, whole, pieces))


def test_no_starts_give_no_paths():
    vertices, offsets = ascent.paths(field_of(XY), XY[:0], 0, NUMPY)
    assert (vertices.shape, offsets.tolist()) == ((0, 2), [0])
