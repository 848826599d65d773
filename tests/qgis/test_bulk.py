"""The quick reader gives a GeoPackage's points exactly, or leaves them to QGIS."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

FIELD = "a \"b' {c}"


def write(path, shapes, **columns):
    frame = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=32633)
    frame.to_file(path, layer='x"; {y}', VERSION="1.2", GEOMETRY_NAME="k")
    return path


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("rows", [1, 7, 20, 100])
def test_every_row_once_and_to_the_last_bit(qgis, tmp_path, dimensions, rows):
    rng = np.random.default_rng(0)
    xyz = rng.normal(0, 1e6, (20, dimensions))
    weights = np.r_[np.nan, 0, -1, 1e-30, 3, rng.uniform(0, 9, 15)]
    keys = (np.arange(20) - 3) * 2**33  # with gaps, below 0 and beyond 32 bits
    path = write(tmp_path / "p.gpkg", shapely.points(xyz), fid=keys, **{FIELD: weights})
    xy, found = qgis.read_in_bulk(path, [FIELD, "fid"], 20, rows)
    np.testing.assert_array_equal(xy, xyz[:, :2])
    np.testing.assert_array_equal(found, [weights, keys])
    assert qgis.read_in_bulk(path, [], 20, rows) == [xy, []]


@pytest.mark.parametrize(
    "odd", [None, "POINT EMPTY", "MULTIPOINT (1 2, 3 4)", "LINESTRING (0 0, 1 1)"]
)
@pytest.mark.parametrize("others", [0, 3])
def test_anything_but_plain_points_is_left_to_qgis(qgis, tmp_path, odd, others):
    path = write(tmp_path / "p.gpkg", shapely.from_wkt(["POINT (5 6)"] * others + [odd]))
    assert qgis.read_in_bulk(path, [], others + 1, 100) is None


@pytest.mark.parametrize("count", [1499, 1501])
def test_so_is_a_table_in_which_qgis_counts_other_rows(qgis, points, count):
    assert qgis.read_in_bulk(points, [], count, 1000) is None
