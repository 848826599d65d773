"""Planes from hypocentres: growing, fitting, refusing and choosing."""

import numpy as np
import pytest

from benchmarks import faults_scenes
from benchmarks.faults_scenes import Fault, angle_to
from geofilament.core.faults import slabs
from geofilament.core.faults.cells import pool
from geofilament.core.faults.planes import Slab, plane_axes
from geofilament.core.faults.search import Search
from geofilament.core.faults.sheets import Sheet, grow
from geofilament.core.faults.traces import trace_of
from tests.core.faults.catalogues import DIPPING, events_on, idle


def find(xyz):
    return slabs.find_slabs(xyz, np.ones(len(xyz)), Search(), idle)


def box(dip, top, bottom, thickness=1.0, evidence=0.0):
    """20 km long. Its upper edge runs north through (0, 0), and it dips to the east."""
    sine, cosine = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    width = (bottom - top) / sine
    centre = np.array([width / 2 * cosine, 0, (top + bottom) / 2])
    axes = plane_axes(np.array([sine, 0, -cosine]))
    return Slab(centre, axes, np.array([20, width, thickness]), evidence=evidence)


def test_a_sheet_grows_over_its_fault_from_a_seed_that_is_askew():
    xyz = events_on(DIPPING, each=2000)
    cells = pool(xyz, np.ones(len(xyz)), 0.4)
    (sheet,) = grow(cells, np.array([[2, 7, 5.5]]), np.array([[1.0, 0, 0]]), 0, [], idle)
    assert abs(sheet.axes[2] @ box(60, 2, 12).axes[2]) > np.cos(np.radians(2))
    assert sheet.patches.sum() * 1.2**2 == pytest.approx(20 * 11.5, rel=0.25)


@pytest.mark.parametrize("error", [0.1, 0.5])
def test_a_slab_has_the_size_of_its_fault_and_the_thickness_of_its_scatter(error):
    (slab,) = find(events_on(DIPPING, error=error))
    assert angle_to(slab, DIPPING) < 1.5
    assert slab.size[2] == pytest.approx(4 * error, rel=0.15)
    assert slab.size[0] == pytest.approx(20, abs=1.5)
    assert slab.corners[[0, 2], 2] == pytest.approx([2, 12], abs=1)


def test_the_errors_are_those_that_repeated_catalogues_show():
    fault = Fault(0, 0, 0, 30, 20, 2, 8)
    found = [find(events_on(fault, each=400, error=0.3, seed=seed))[0] for seed in range(16)]
    misses = [(np.degrees(np.arcsin(slab.axes[0, 0])), slab.dip - 30) for slab in found]
    stated = np.mean([(slab.strike_err, slab.dip_err) for slab in found], axis=0)
    assert stated == pytest.approx(np.sqrt(np.mean(np.square(misses), axis=0)), rel=0.5)


@pytest.mark.parametrize(("bottom", "error", "doubtful"), [(11, 0.2, False), (9, 0.7, True)])
def test_a_gentle_slab_is_doubtful_only_if_it_is_thick(bottom, error, doubtful):
    (slab,) = find(events_on(Fault(0, 0, 0, 10, 30, 5, bottom), each=2000, error=error))
    assert slab.doubtful == doubtful


def test_the_errors_grow_where_the_fault_is_warped():
    xyz = events_on(DIPPING, error=0.3)
    (flat,) = find(xyz)
    (warped,) = find(xyz + np.outer(0.4 * np.sin(xyz[:, 1] / 2.5), [1, 0, 0]))
    assert 0.03 < flat.strike_err < 0.3
    assert warped.strike_err > 2 * flat.strike_err


def test_the_upper_edge_of_a_thick_slab_is_not_in_the_air():
    xyz = events_on(Fault(0, 0, 0, 30, 40, -4, 14), each=3000, error=1.2)
    (slab,) = find(xyz[xyz[:, 2] > 0])
    assert 0 <= slab.corners[0, 2] < 1


def test_a_long_fault_in_a_thin_crust_is_a_plane_but_a_pipe_is_not():
    rng, ribbon = np.random.default_rng(0), Fault(0, 0, 0, 90, 80, 4, 12)
    (slab,) = find(events_on(ribbon, each=3000, error=1.5))
    assert angle_to(slab, ribbon) < 5
    assert not find(np.outer(rng.uniform(0, 80, 3000), [0, 1, 0]) + rng.normal(8, 1.5, (3000, 3)))


def test_a_level_layer_is_no_plane_but_a_gentle_thrust_is():
    thrust = Fault(0, 0, 0, 8, 30, 5, 9)
    xyz = events_on(thrust)
    assert [angle_to(slab, thrust) < 1 for slab in find(xyz)] == [True]
    xyz[:, 2] = np.random.default_rng(1).normal(7, 0.2, len(xyz))
    assert not find(xyz)


def test_swarms_that_happen_to_share_a_plane_are_not_one():
    centres = DIPPING.at(*np.indices((4, 3)).reshape(2, -1) / [[3], [2]])
    rng = np.random.default_rng(0)
    assert not find(rng.permutation(rng.normal(np.repeat(centres, 150, axis=0), 0.7)))


def test_a_sheet_across_the_corner_of_an_even_cloud_is_no_plane():
    xyz = np.random.default_rng(0).uniform(0, [60, 60, 18], (9000, 3))
    axes = plane_axes(np.array([0.6, 0, -0.8]))
    middle, patches = np.array([57, 30, 8]), np.ones((10, 2), dtype=bool)
    sheet = Sheet(middle - 6.3 * (5 * axes[0] + axes[1]), axes, patches, 10, 2.1)
    assert slabs.fit_slab(sheet, xyz, np.ones(len(xyz))) is None


def test_of_two_views_of_one_fault_the_better_is_kept():
    xyz = np.vstack([events_on(DIPPING), events_on(DIPPING, each=2000, error=1.5)])
    for thin, thick, kept in [(30, 10, 1), (10, 30, 6)]:
        views = [box(60, 2, 12, 1, thin), box(60, 2, 12, 6, thick)]
        assert [slab.size[2] for slab in slabs.choose(views, xyz, np.ones(len(xyz)))] == [kept]


@pytest.mark.parametrize("name", faults_scenes.WITH_PLANES)
def test_the_planes_of_the_scenes_are_found(name):
    xyz, faults = faults_scenes.make(name, 0)
    found = find(xyz)
    assert len(found) == len(faults)
    assert all(min(angle_to(slab, fault) for slab in found) < 5 for fault in faults)


@pytest.mark.parametrize("name", faults_scenes.WITH_NONE)
def test_noise_has_no_plane(name):
    assert not any(find(faults_scenes.make(name, seed).xyz) for seed in range(3))


@pytest.mark.parametrize(
    ("dip", "top", "bottom", "x", "surface"),
    [
        (45, 2, 12, -2, True),
        (90, 2, 12, 0, True),
        (20, 2, 12, 0, False),  # too gentle
        (60, 30, 90, 0, False),  # too deep
        (60, 8, 10, 0, False),  # too small for the way up
    ],
)
def test_the_trace_is_at_the_surface_only_where_that_means_something(dip, top, bottom, x, surface):
    ends, found = trace_of(box(dip, top, bottom), per_km=1)
    assert found == surface
    np.testing.assert_allclose(ends, [[x, -10], [x, 10]], atol=1e-9)
