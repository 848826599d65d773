import numpy as np
import pytest
import shapely
from scipy import ndimage

from geofilament.core.level_set import contours
from tests.core.rasters import far_apart, from_array, ring, rough_ground


def outline(raster, level):
    xy, *offsets = contours.polygons(raster, level)
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy, offsets)


def test_one_cell_gives_a_diamond_interpolated_to_its_neighbours():
    (diamond,) = outline(from_array([[0, 0, 0], [0, 4, 2], [0, 0, 0]], cell=10), 3)
    assert diamond.exterior.coords[:] == [(20, 15), (15, 17.5), (12.5, 15), (15, 12.5), (20, 15)]


def test_a_ring_gives_two_smooth_circles():
    (annulus,) = outline(from_array(ring(30, 4), block=16), np.exp(-0.5))
    (hole,) = annulus.interiors
    for circle, radius in [(annulus.exterior, 34), (hole, 26)]:
        assert np.hypot(*(np.array(circle.coords) - 50).T) == pytest.approx(radius, abs=0.02)
    assert annulus.exterior.is_ccw
    assert not hole.is_ccw


def test_an_island_in_a_hole_is_its_own_polygon_with_its_own_hole():
    outer, inner = outline(from_array(ring(35, 2) + ring(15, 2)), np.exp(-0.5))
    assert [outer.area, inner.area] == pytest.approx(8 * np.pi * np.array([35, 15]), rel=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("smoothness", "level"), [(0, 0), (0, 1), (0.7, 0.3), (2, 0.5)])
def test_polygons_are_valid_and_hold_just_the_cells_above_the_level(seed, smoothness, level):
    values = rough_ground(seed, smoothness).round(1)  # Rounded, so that some equal the level.
    above = values > np.float32(level)
    raster = from_array(values, block=8)
    found = shapely.multipolygons(outline(raster, level))
    assert found.is_valid
    assert len(found.geoms) == ndimage.label(above, np.ones((3, 3)))[1]
    x, y = np.meshgrid(np.arange(75) + 0.5, np.arange(60)[::-1] + 0.5)
    np.testing.assert_array_equal(shapely.contains_xy(found, x, y), above)
    assert shapely.box(*raster.bounds).covers(found)


@pytest.mark.parametrize("block", [1, 7, 32])
def test_blocks_leave_no_trace(block):
    values = rough_ground(0, 2)
    whole = contours.polygons(from_array(values), 0.8)
    for ours, expected in zip(contours.polygons(from_array(values, block), 0.8), whole):
        np.testing.assert_array_equal(ours, expected)


def test_empty_ground_costs_nothing():
    (alone,) = outline(from_array(ring()), 0.5)
    areas = shapely.area(outline(far_apart(ring()), 0.5))
    assert areas == pytest.approx([alone.area] * 2)


@pytest.mark.parametrize("value", [0, 1])
def test_nothing_above_the_level_gives_no_polygon(value):
    assert len(outline(from_array(np.full((4, 4), value)), 1)) == 0
