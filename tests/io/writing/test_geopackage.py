import sqlite3
import struct
from contextlib import closing

import geopandas
import pyogrio
import pyproj
import pytest
import shapely

from geofilament.core.errors import OutputError
from geofilament.io.writing import geopackage
from geofilament.io.writing.targets import Inputs

THEIRS = "+proj=tmerc +lon_0=9.25 +datum=WGS84"
OURS = "+proj=tmerc +lon_0=14.5 +x_0=500000 +datum=WGS84"


def add_points(path, layer="survey", crs="EPSG:4326"):
    frame = geopandas.GeoDataFrame({"name": ["well"]}, geometry=[shapely.Point(8, 47)], crs=crs)
    frame.to_file(path, layer=layer, VERSION="1.2")


def sql(path, query, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query, values).fetchall()


@pytest.fixture
def project(tmp_path):
    """A GeoPackage of the user's, with one layer."""
    add_points(tmp_path / "project.gpkg")
    return tmp_path / "project.gpkg"


def test_other_layers_stay_and_the_new_ones_are_indexed(project, write_vectors, gdal):
    write_vectors(project, count=5)
    write_vectors(project, count=4, overwrite=True)

    assert geopandas.read_file(project, layer="survey")["name"].tolist() == ["well"]
    assert "Feature Count: 4" in gdal("ogrinfo", "-ro", "-so", project, "filaments")
    box = (500_009, 4e6, 500_014, 6e6)
    assert geopandas.read_file(project, layer="filaments", bbox=box)["id"].tolist() == [2]
    assert sql(project, "PRAGMA integrity_check") == [("ok",)]
    assert sql(project, "PRAGMA foreign_key_check") == []
    gdal("ogrinfo", project, "-sql", "DELETE FROM filaments WHERE id = 2")
    assert sql(project, "SELECT count(*) FROM rtree_filaments_geom") == [(3,)]


def test_refusal_names_the_layers_whatever_their_case(project, write_vectors, contents):
    add_points(project, "Nodes")
    before = contents(project.parent)
    with pytest.raises(OutputError, match=r"already has the layer 'Nodes'. Use `overwrite`"):
        write_vectors(project)
    assert contents(project.parent) == before


def test_a_layer_of_the_input_is_never_replaced(project, write_vectors):
    write_vectors(project, inputs=Inputs((project,)))
    write_vectors(project, inputs=Inputs((project,)), overwrite=True, count=2)
    with pytest.raises(OutputError, match=r"'survey' .* part of the input"):
        write_vectors(project, inputs=Inputs((project,)), overwrite=True, name="survey")
    with pytest.raises(OutputError, match=r"'nodes' .* part of the input"):
        write_vectors(project, inputs=Inputs((project,), ("survey", "nodes")), overwrite=True)
    assert len(geopandas.read_file(project, layer="nodes")) == 2


def test_a_table_that_is_no_layer_is_never_replaced(project, write_vectors):
    sql(project, "CREATE TABLE nodes (note TEXT)")
    with pytest.raises(OutputError, match="not a vector layer"):
        write_vectors(project, overwrite=True)


def test_another_kind_of_database_is_never_replaced(tmp_path, write_vectors):
    sql(tmp_path / "out.gpkg", "CREATE TABLE accounts (name TEXT)")
    with pytest.raises(OutputError, match="not a GeoPackage"):
        write_vectors(tmp_path / "out.gpkg", overwrite=True)


@pytest.mark.parametrize("content", [b"", b"some notes, under a misleading name" * 9])
def test_a_file_that_is_no_database_is_replaced_only_if_asked(tmp_path, write_vectors, content):
    (tmp_path / "out.gpkg").write_bytes(content)
    with pytest.raises(OutputError, match="exists"):
        write_vectors(tmp_path / "out.gpkg")
    write_vectors(tmp_path / "out.gpkg", overwrite=True)
    assert len(geopandas.read_file(tmp_path / "out.gpkg", layer="filaments")) == 3


@pytest.mark.parametrize("name", ['a"; DROP TABLE survey; --', "it's", "Straßen 2024 %_", "a[x].y"])
def test_a_layer_name_stays_text(project, write_vectors, name):
    write_vectors(project, name=name)
    write_vectors(project, name=name, overwrite=True, count=2)
    names = set(pyogrio.list_layers(project)[:, 0])
    assert names == {"survey", name, f"{name}_nodes", "layer_styles"}
    assert len(geopandas.read_file(project, layer=name)) == 2


@pytest.mark.parametrize("theirs", [THEIRS, "EPSG:4979"])
@pytest.mark.parametrize("ours", [OURS, "+proj=eqearth +lon_0=11 +datum=WGS84", "EPSG:32633"])
def test_each_layer_keeps_its_own_crs(tmp_path, write_vectors, theirs, ours):
    path = tmp_path / "out.gpkg"
    add_points(path, crs=theirs)
    write_vectors(path, crs=ours)

    assert pyproj.CRS(pyogrio.read_info(path, layer="survey")["crs"]).equals(theirs)
    assert pyproj.CRS(pyogrio.read_info(path, layer="filaments")["crs"]).equals(ours)
    ((number,),) = sql(path, "SELECT DISTINCT srs_id FROM gpkg_contents WHERE description > ''")
    ((blob,),) = sql(path, "SELECT geom FROM filaments LIMIT 1")
    assert struct.unpack("<i", blob[4:8]) == (number,)


def test_a_geopackage_with_only_a_raster_gains_layers(tmp_path, write_vectors, gdal):
    path = tmp_path / "out.gpkg"
    gdal("gdal_create", "-outsize", 8, 8, "-burn", 9, "-a_ullr", 0, 8, 8, 0, path)
    for register in ("gpkg_ogr_contents", "gpkg_geometry_columns", "gpkg_extensions"):
        sql(path, f"DROP TABLE IF EXISTS {register}")  # as other programs leave them out
    write_vectors(path)
    assert "Feature Count: 3" in gdal("ogrinfo", "-ro", "-so", path, "nodes")
    assert gdal("gdallocationinfo", "-valonly", "-b", 1, path, 1, 1) == "9\n"


def test_styles_are_default_unless_the_user_saved_one(tmp_path, write_vectors):
    path = tmp_path / "out.gpkg"
    write_vectors(path)
    query = "SELECT f_table_name, f_geometry_column, styleName FROM layer_styles WHERE useAsDefault"
    assert sql(path, query) == [(name, "geom", "geofilament") for name in ("filaments", "nodes")]
    assert "evidence" in sql(path, "SELECT styleQML FROM layer_styles")[0][0]

    sql(path, "UPDATE layer_styles SET styleName = 'mine' WHERE f_table_name = 'filaments'")
    write_vectors(path, overwrite=True)
    assert sql(path, query) == [("filaments", "geom", "mine"), ("nodes", "geom", "geofilament")]


def test_a_program_that_has_the_file_open_loses_no_edit(project, write_vectors):
    with closing(sqlite3.connect(project, isolation_level=None)) as other:
        other.execute("PRAGMA journal_mode = WAL")  # as QGIS does
        other.execute("CREATE TABLE notes (note TEXT)")
        other.execute("INSERT INTO notes VALUES ('before')")
        write_vectors(project)
        other.execute("INSERT INTO notes VALUES ('after')")
        assert other.execute("SELECT count(*) FROM filaments").fetchone() == (3,)
    assert sql(project, "SELECT note FROM notes") == [("before",), ("after",)]
    assert sql(project, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE", "BEGIN"])
def test_a_locked_file_is_named_and_left(project, write_vectors, contents, monkeypatch, lock):
    monkeypatch.setattr(geopackage, "LOCK_WAIT", 0.05)
    before = contents(project.parent)
    with closing(sqlite3.connect(project, isolation_level=None)) as other:
        other.execute(lock)
        other.execute("SELECT * FROM survey").fetchall()
        with pytest.raises(OutputError, match=r"project.gpkg.*another program has it locked"):
            write_vectors(project)
    assert contents(project.parent) == before


def test_the_log_of_a_deleted_file_is_not_replayed(project, write_vectors):
    log = project.with_name("project.gpkg-wal")
    with closing(sqlite3.connect(project, isolation_level=None)) as other:
        other.execute("PRAGMA journal_mode = WAL")
        other.execute("CREATE TABLE notes (note TEXT)")
        left_behind = log.read_bytes()
    project.unlink()
    log.write_bytes(left_behind)
    write_vectors(project)
    assert len(geopandas.read_file(project, layer="filaments")) == 3
