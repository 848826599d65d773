import numpy as np
import pytest
import shapely

from geofilament.core.output import bands


@pytest.mark.parametrize("radii", [(1, 1), (0.5, 2), (3, 1), (0, 1), (0, 0), (20, 1)])
def test_a_piece_of_the_band_is_the_hull_of_two_discs(radii):
    ends = np.array([[10.0, 20.0], [7.0, 24.0]])
    (piece,) = shapely.polygons(bands.band(ends, np.array([[0, 1]]), np.array(radii, float)))
    discs = shapely.buffer(shapely.points(ends), np.maximum(radii, 0.005), quad_segs=64)
    assert piece.is_valid
    assert piece.exterior.is_ccw
    assert piece.area == pytest.approx(piece.convex_hull.area)
    assert piece.hausdorff_distance(shapely.union_all(discs).convex_hull) < 0.1 * max(*radii, 0.01)
