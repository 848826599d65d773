import numpy as np
import pytest
from scipy import ndimage
from skimage import measure, morphology

from geofilament.core.level_set import cells as levelset
from geofilament.core.level_set import thinning
from tests.core.rasters import far_apart, from_array, ring, rough_ground


def degrees(edges):
    return np.bincount(edges.ravel())


@pytest.mark.parametrize("smoothness", [0, 1, 4])
def test_peeling_agrees_with_scikit_image(smoothness):
    mask = rough_ground(3, smoothness) > 0.2
    cells = levelset.cells_near(from_array(mask, block=16), 0.5)
    remain = thinning.thin(thinning._neighbours(cells))
    np.testing.assert_array_equal(remain, morphology.thin(mask.copy())[mask])


def test_a_ring_gives_one_smooth_closed_line():
    xy, edges, width = thinning.skeleton(from_array(ring(30, 4), 16, cell=10), np.exp(-0.5))
    assert set(degrees(edges)) == {2}
    assert np.hypot(*(xy - 500).T) == pytest.approx(300, abs=8)
    length = np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T).sum()
    assert length == pytest.approx(2 * np.pi * 300, rel=0.01)  # Stair-steps would add 5 %.
    assert np.median(width) == pytest.approx(80, abs=15)


def test_a_cross_keeps_its_arms_and_a_bump_gives_no_whisker():
    mask = np.zeros((81, 81))
    mask[36:45, 2:79] = mask[2:79, 36:45] = mask[33:36, 15:18] = 1
    xy, edges, _ = thinning.skeleton(from_array(mask), 0.5)
    assert sorted(degrees(edges)[degrees(edges) != 2]) == [1, 1, 1, 1, 4]
    assert xy[degrees(edges) == 4].tolist() == [[40.5, 40.5]]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("smoothness", [0, 1.5])
def test_lines_have_one_loop_for_each_hole_in_the_set(seed, smoothness):
    mask = rough_ground(seed, smoothness) > 0.2
    cells = levelset.cells_near(from_array(mask), 0.5)
    thinned = cells.take(thinning.thin(thinning._neighbours(cells)))
    assert len(thinned.keys) - len(
        thinning.links(thinning._neighbours(thinned))
    ) == measure.euler_number(mask, 2)


def test_blocks_leave_no_trace():
    values = rough_ground(0, 2)
    whole = thinning.skeleton(from_array(values), 0.5)
    assert len(whole[1]) > 100
    for ours, expected in zip(thinning.skeleton(from_array(values, block=7), 0.5), whole):
        np.testing.assert_array_equal(ours, expected)


def test_empty_ground_costs_nothing():
    alone = thinning.skeleton(from_array(ring()), 0.5)[1]
    assert len(thinning.skeleton(far_apart(ring()), 0.5)[1]) == 2 * len(alone) > 0


@pytest.mark.parametrize(
    "values", [np.zeros((5, 5)), ring(0, 10), ndimage.zoom(ring(0, 10), (1, 1.1))]
)
def test_nothing_or_a_round_patch_gives_no_line(values):
    xy, edges, width = thinning.skeleton(from_array(values), 0.5)
    assert (xy.shape, edges.shape, width.shape) == ((0, 2), (0, 2), (0,))


def test_support_adds_up_to_the_points_near_the_lines():
    near, far = np.array([[80.0, 50.0], [50.0, 17.0]]), np.array([[50.0, 50.0]])
    points = [(near, np.array([3.0, 4.0])), (far, np.array([100.0]))]
    graph = thinning.centre_lines(from_array(ring(30, 4)), 0.5, 3.0, points)
    step = np.hypot(*(graph.xy[graph.edges[:, 0]] - graph.xy[graph.edges[:, 1]]).T)
    assert step @ graph.values["support"][graph.edges].mean(axis=1) == pytest.approx(7)
    assert np.isnan(graph.values["evidence"]).all()
