import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pytest
import shapely

from geofilament.io.writing import drivers, geopackage, spatial_index


def sql(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def points(count, z=None):
    xy = np.random.default_rng(0).uniform(-1e6, 1e6, (count, 2))
    shapes = shapely.points(*xy.T, z)
    shapes[1::7] = None
    return geopandas.GeoDataFrame({"row": np.arange(count)}, geometry=shapes, crs=3857)


@pytest.fixture
def written(tmp_path, monkeypatch):
    def write(frame, packed=True):
        monkeypatch.setattr(spatial_index, "MIN_POINTS", 1 if packed else np.inf)
        path = tmp_path / f"{packed}.gpkg"
        drivers.write_geopackage({"nodes": frame}, {"nodes": "nodes"}, "test", "any", path)
        return path

    return write


# A node holds 51 entries: one node, a full one, two levels and three.
@pytest.mark.parametrize(("count", "z"), [(1, None), (60, None), (61, 5.0), (4000, None)])
def test_a_packed_index_serves_as_gdals_own(written, tmp_path, count, z):
    frame = points(count, z)
    ours, theirs = written(frame), written(frame, packed=False)
    assert sorted(tmp_path.iterdir()) == [theirs, ours]
    assert sql(ours, "SELECT rtreecheck('rtree_nodes_geom')") == [("ok",)]
    for query in (
        "SELECT name, sql FROM sqlite_master ORDER BY name",
        "SELECT * FROM gpkg_extensions",
        "SELECT * FROM nodes",
        "SELECT id FROM rtree_nodes_geom ORDER BY id",
    ):
        assert sql(ours, query) == sql(theirs, query)
    boxes = np.array(sql(ours, "SELECT * FROM rtree_nodes_geom ORDER BY id"))
    xy = shapely.get_coordinates(frame.geometry)
    assert ((boxes[:, 1::2] <= xy) & (xy <= boxes[:, 2::2])).all()
    found = geopandas.read_file(ours, layer="nodes", bbox=(-3e5, -5e5, 4e5, 1e5))
    assert sorted(found["row"]) == frame.cx[-3e5:4e5, -5e5:1e5]["row"].tolist()


def test_edits_keep_a_packed_index_up_to_date(written, gdal):
    path = written(points(4000))
    gdal("ogrinfo", path, "-sql", "DELETE FROM nodes WHERE fid > 100")
    gdal("ogrinfo", path, "-sql", "INSERT INTO nodes (geom) SELECT geom FROM nodes")
    assert sql(path, "SELECT rtreecheck('rtree_nodes_geom')") == [("ok",)]
    assert sql(path, "SELECT count(*) FROM rtree_nodes_geom") == [(2 * 85,)]


def test_gdal_makes_the_index_where_sqlite_cannot(written, monkeypatch):
    monkeypatch.setattr(spatial_index, "can_pack", lambda: False)
    monkeypatch.delattr(geopackage, "add_index")
    assert sql(written(points(8)), "SELECT count(*) FROM rtree_nodes_geom") == [(7,)]
