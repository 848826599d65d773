import numpy as np
import pyarrow as pa
import pytest
import shapely

from geofilament.io.reading.decoding import geometry

XY = np.array([[1.5, -2.0], [3.0, 4.25], [5.0, 6.0]])


@pytest.mark.parametrize("multi", [False, True])
@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("z", [None, 9.0])
@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary()])
def test_uniform_wkb_is_read_without_shapely(monkeypatch, multi, flavor, z, kind):
    shapes = shapely.points(*XY.T, z)
    shapes = shapely.multipoints(shapes[:, None]) if multi else shapes
    first, *rest = shapely.to_wkb(shapes, flavor=flavor)
    monkeypatch.delattr(geometry, "to_shapely")
    np.testing.assert_array_equal(
        geometry.from_wkb(pa.array([first, *rest], kind)[1:], "").xy, XY[1:]
    )
    xy = geometry.from_wkb(pa.array([first, None, *rest], kind), "").xy
    np.testing.assert_array_equal(xy, np.insert(XY, 1, np.nan, axis=0))


def test_other_wkb_gives_the_same():
    a, b, c = shapely.points(XY)
    big_endian = [shapely.to_wkb(point, byte_order=0) for point in (a, b, c)]
    mixed = [a.wkb, shapely.force_3d(b).wkb, shapely.to_wkb(c, byte_order=0)]
    for values in (big_endian, mixed, [a.wkb, b.wkb, big_endian[2]]):
        np.testing.assert_array_equal(geometry.from_wkb(pa.array(values), "").xy, XY)


def test_collections_give_their_points_in_order():
    shapes = shapely.from_wkt(
        [
            "GEOMETRYCOLLECTION (POINT (1 1), GEOMETRYCOLLECTION (MULTIPOINT (2 2, 3 3)))",
            "POINT (4 4)",
            "LINESTRING (0 0, 1 1)",
            "LINESTRING EMPTY",
        ]
    )
    vertices = geometry.from_shapely(shapes)
    np.testing.assert_array_equal(vertices.xy[:, 0], [1, 2, 3, 4, np.nan])
    assert vertices.owner.tolist() == [0, 0, 0, 1, 3]
    assert vertices.others == ("LineString",)
