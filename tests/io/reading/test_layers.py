import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import pyogrio.raw
import pytest
import shapely
from pyproj import CRS

from geofilament.io import open_points
from geofilament.io.reading.formats.gdal import layer as gdal_layer

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided", "error::RuntimeWarning")

POINTS = [[12.5, 48.25], [-71.125, -13.5]]
NOWHERE = [None, None]
LINE = shapely.LineString([(0, 0), (1, 1)])


def frame(shapes=None, crs=4326, **fields):
    return gpd.GeoDataFrame(fields, geometry=shapes or list(shapely.points(POINTS)), crs=crs)


def zipped(folder, name, inside=""):
    members = [path for path in folder.iterdir() if path.suffix != ".zip"]
    with zipfile.ZipFile(folder / name, "w") as archive:
        for path in members:
            archive.write(path, inside + path.name)
            archive.writestr(f"__MACOSX/{inside}._{path.name}", "resource fork")
    return folder / name


def collection(**changes):
    features = [
        {
            "type": "Feature",
            "properties": {"name": "Mühle", "Höhe": 2},
            "geometry": {"type": "Point", "coordinates": point},
        }
        for point in POINTS
    ]
    features[0].update(changes)
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "geojsonl", "fgb", "gdb"])
def test_formats(read, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    frame(other=["a", "b"], w=[2, 1.5]).to_file(path)
    points = read(path, weight="W")
    assert sorted(zip(points.weight, points.xy)) == [(1.5, POINTS[1]), (2, POINTS[0])]
    assert (points.crs, points.notes) == ("EPSG:4326", "")


@pytest.mark.parametrize("inside", ["", "données/v1/"])
def test_a_zipped_shapefile(read, tmp_path, inside):
    frame(crs=32633).to_file(tmp_path / "sites.shp")
    frame([LINE]).to_file(tmp_path / "roads.shp")
    (tmp_path / "codes.csv").write_text("code,meaning\n")
    points = read(zipped(tmp_path, "a.ZIP", inside))
    assert points[:3] == (POINTS, None, "EPSG:32633")
    assert f"'{inside}sites.shp' was used and not '{inside}roads.shp'" in points.notes


@pytest.mark.parametrize("name", ["a!b", "a;b", "a#b?c", "it's [1] 100%", "河 川", "{a}"])
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "zip"])
def test_odd_paths(read, tmp_path, name, suffix):
    plain = tmp_path / "plain"
    plain.mkdir()
    frame(w=[1, 2]).to_file(plain / f"a.{suffix.replace('zip', 'shp')}")
    zipped(plain, "a.zip")
    folder = plain.rename(tmp_path / name)
    for path in list(folder.iterdir()):
        path.rename(folder / (name + path.suffix))
    assert read(folder / f"{name}.{suffix}", weight="w") == (POINTS, [1, 2], "EPSG:4326", "")


def test_names_stay_text(read, refusal, tmp_path):
    path, layer, field = tmp_path / "a.gpkg", "a\"; DROP TABLE b; --'", 'w" FROM b; --'
    frame([LINE]).to_file(path, layer="b")
    frame(**{field: [2, 3]}).to_file(path, layer=layer)
    before = path.read_bytes()
    assert read(path, layer=layer, weight=field)[:2] == (POINTS, [2, 3])
    assert "has no layer" in refusal(path, layer="SELECT * FROM b")
    assert "has no field" in refusal(path, weight="1 + 1")
    assert path.read_bytes() == before


def test_the_only_point_layer_is_used_or_they_are_listed(read, refusal, tmp_path):
    path = tmp_path / "a.gpkg"
    frame([LINE]).to_file(path, layer="roads")
    assert read(path).xy == [[0, 0], [1, 1]]
    frame().to_file(path, layer="fixes")
    frame().iloc[:0].to_file(path, layer="none yet", geometry_type="Point")
    pyogrio.write_dataframe(frame(a=[1, 2])[["a"]], path, layer="notes")
    assert read(path).xy == POINTS
    frame([shapely.Point(1, 2)]).to_file(path, layer="2024")
    assert "'fixes', '2024'. Choose one with `layer`" in refusal(path)
    assert read(path, layer="2024").xy == [[1, 2]]
    assert read(path, layer="none yet").xy == []
    assert read(path, layer="roads").xy == [[0, 0], [1, 1]]


def test_the_nodes_of_an_earlier_run_are_passed_over(read, tmp_path):
    path = tmp_path / "a.gpkg"
    frame().to_file(path, layer="fixes")
    frame([shapely.Point(1, 2)]).to_file(path, layer="nodes", DESCRIPTION="geofilament 0.1")
    assert read(path).xy == POINTS
    assert read(path, layer="nodes").xy == [[1, 2]]


@pytest.mark.parametrize("kind", ["POINT Z", "POINT M", "POINT ZM", "MULTIPOINT ZM"])
@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_z_and_m(read, tmp_path, gdal, kind, suffix):
    extra = " 7" * len(kind.split()[1])
    rows = "".join(f"{kind} ({x} {y}{extra}),1\n" for x, y in POINTS)
    (tmp_path / "a.csv").write_text("WKT,w\n" + rows)
    path = tmp_path / f"b.{suffix}"
    gdal("ogr2ogr", "-a_srs", "EPSG:4326", "-nlt", kind.replace(" ", ""), path, tmp_path / "a.csv")
    assert read(path, weight="w") == (POINTS, [1, 1], "EPSG:4326", "")


def test_multipoints_nulls_and_missing_weights(read, tmp_path):
    shapes = [None, shapely.MultiPoint(POINTS), shapely.MultiPoint(), shapely.MultiPoint([(1, 2)])]
    frame(shapes, w=[1, 2, 3, None]).to_file(tmp_path / "a.gpkg")
    points = read(tmp_path / "a.gpkg", weight="w")
    assert points[:2] == ([NOWHERE, *POINTS, NOWHERE, [1, 2]], [1, 2, 2, 3, None])


def test_weights_stored_as_text(read, refusal, tmp_path):
    path = tmp_path / "a.gpkg"
    day = gpd.pd.to_datetime(["2024-01-01"] * 2)
    frame(w=["2,5", "n/a"], kind=["1", "big"], day=day).to_file(path)
    assert read(path, weight="w").weight == [2.5, None]
    assert "row 2: 'big' in 'kind'" in refusal(path, weight="kind")
    assert "not plain numbers" in refusal(path, weight="day")


def test_points_among_lines_are_used_with_a_warning(read, refusal, tmp_path):
    frame([LINE, shapely.Point(1, 2)], w=[5, 6]).to_file(tmp_path / "a.geojson")
    points = read(tmp_path / "a.geojson", weight="w")
    assert points[:2] == ([[1, 2]], [6])
    assert "1 other geometries" in points.notes
    frame([LINE.buffer(1), shapely.MultiPolygon([LINE.buffer(1)])]).to_file(tmp_path / "b.geojson")
    assert "Centroids" in refusal(tmp_path / "b.geojson")


def test_a_shapefile_with_files_missing(read, refusal, tmp_path):
    path = tmp_path / "a.shp"
    frame().to_file(path)
    path.with_suffix(".prj").unlink()
    assert read(path).crs is None
    assert ".prj" in read(path).notes
    assert read(path, crs=4326) == (POINTS, None, "EPSG:4326", "")
    path.with_suffix(".shx").unlink()
    assert "lacks its .shx" in refusal(path)


@pytest.mark.parametrize("srs_id", [0, -1, None])
def test_an_undefined_crs_in_a_geopackage_is_none(read, tmp_path, srs_id):
    path = tmp_path / "a.gpkg"
    frame(crs=None).to_file(path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET srs_id = ifnull(?, srs_id)", [srs_id])
    assert read(path)[::2] == (POINTS, None)


def test_crs_replaces_the_files_own_with_a_warning(read, tmp_path):
    custom = CRS("+proj=laea +lat_0=50 +lon_0=10 +ellps=GRS80")
    frame(crs=custom).to_file(tmp_path / "a.gpkg")
    assert CRS(read(tmp_path / "a.gpkg").crs).equals(custom)
    assert read(tmp_path / "a.gpkg", crs=custom).notes == ""
    points = read(tmp_path / "a.gpkg", crs="EPSG:3035")
    assert (points.xy, points.crs) == (POINTS, "EPSG:3035")
    assert "does not reproject" in points.notes


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.dbf", "a.fgb", "a.geojson"])
def test_a_file_cut_short_is_refused(refusal, tmp_path, name):
    path = tmp_path / name.replace("dbf", "shp")
    frame([shapely.Point(i / 100, 1) for i in range(3000)], w=range(3000)).to_file(path)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 3 // 4])
    assert "cannot be read" in refusal(path, weight="w")


@pytest.mark.parametrize(
    "content",
    [
        collection().encode("utf-8-sig"),
        collection().encode("utf-16"),
        collection().encode("cp1252"),
        "// exported today\n" + collection(),
        collection(type="FEATURE "),
        collection(geometry={"type": "Point", "coordinates": ["12.5", "48.25"]}),
        collection(properties={"Höhe": "2"}),
    ],
    ids=["mark", "utf-16", "cp1252", "comment", "case", "quoted coordinates", "quoted weight"],
)
def test_geojson_saved_in_other_ways(read, write, content):
    assert read(write(content, "a.geojson"), weight="Höhe") == (POINTS, [2, 2], "EPSG:4326", "")


def test_geojson_features_that_gdal_drops_are_reported(read, write):
    assert "Only 1 of the 2" in read(write(collection(type="Site"), "a.json")).notes


def test_kml_and_kmz(read, write, tmp_path):
    marks = "".join(
        f"<Placemark><Point><coordinates>{x},{y},0</coordinates></Point></Placemark>"
        for x, y in POINTS
    )
    line = "<Placemark><LineString><coordinates>0,0 1,1</coordinates></LineString></Placemark>"
    path = write(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        f"<Folder><name>ways</name>{line}</Folder><Folder><name>sites</name>{marks}</Folder>"
        "</Document></kml>",
        "doc.kml",
    )
    for points in (read(path), read(zipped(tmp_path, "a.kmz"))):
        assert points[:3] == (POINTS, None, "EPSG:4326")
        assert "For its ways, give `layer`" in points.notes


def test_gpx(read, write):
    def gpx(body):
        start = '<?xml version="1.0"?><gpx version="1.1" creator="test">'
        return write(f"{start}{body}</gpx>", "a.gpx")

    fixes = "".join(f'<trkpt lon="{x}" lat="{y}"><ele>5</ele></trkpt>' for x, y in POINTS)
    track, waypoint = f"<trk><trkseg>{fixes}</trkseg></trk>", '<wpt lon="1" lat="2"/>'
    assert read(gpx(track), weight="ele") == (POINTS, [5, 5], "EPSG:4326", "")
    assert read(gpx(waypoint)).xy == [[1, 2]]
    both = gpx(waypoint + track)
    assert read(both).xy == POINTS
    assert "For its waypoints, give `layer`" in read(both).notes
    assert read(both, layer="waypoints").xy == [[1, 2]]


def test_layers_come_in_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(gdal_layer, "BATCH_ROWS", 4)
    frame([shapely.Point(i, 0) for i in range(10)], w=range(10)).to_file(tmp_path / "a.gpkg")
    [part] = open_points(tmp_path / "a.gpkg", weight="w").parts
    batches = list(part())
    assert [batch.xy[:, 0].tolist() for batch in batches] == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9]]
    assert batches[2].weight.tolist() == [8, 9]


def test_json_that_is_not_geojson_is_named(refusal, write):
    assert "is not GeoJSON" in refusal(write('[{"lon": 1, "lat": 2}]', "records.json"))


def one_feature(kind="Feature", name="a"):
    feature = {"type": kind, "geometry": {"type": "Point", "coordinates": POINTS[0]}}
    whole = {"type": "FeatureCollection", "name": name, "features": [feature]}
    return json.dumps(whole, ensure_ascii=False)


def test_geojson_whose_features_are_all_dropped_is_not_called_empty(refusal, write):
    message = refusal(write(one_feature(kind="Site"), "a.geojson"))
    assert message.startswith("None of the 1 geometries")
    assert '"type": "Feature"' in message


def test_geojson_that_its_encoding_breaks_is_to_be_saved_as_utf8(read, refusal, write):
    path = write(one_feature(name="表示").encode("cp932"), "a.geojson")  # 表 ends in a backslash
    assert "Save it as UTF-8" in refusal(path)
    assert read(path, encoding="cp932").xy == POINTS[:1]
    broken = refusal(write(one_feature(name="?é").replace("?", "\\"), "b.geojson"))
    assert "b.geojson cannot be read (" in broken  # GDAL's reason varies with its version
    assert "\\x" not in broken
    assert "UTF-8" not in broken


@pytest.mark.parametrize("name", ["a.gpkg", "a.parquet", None])
def test_a_weight_field_of_words_is_called_not_numeric(refusal, tmp_path, name):
    points = frame(kind=[None, "oak"])
    if name:
        (points.to_parquet if name.endswith("parquet") else points.to_file)(tmp_path / name)
    message = refusal(tmp_path / name if name else points, weight="kind")
    assert "is not numeric: 'oak'" in message
    assert "row" not in message


def test_a_null_geometry_in_flatgeobuf(read, tmp_path):
    shapes = [shapely.Point(POINTS[0]), None, shapely.Point(POINTS[1])]
    frame(shapes).to_file(tmp_path / "a.fgb", SPATIAL_INDEX="NO")
    assert read(tmp_path / "a.fgb").xy == [POINTS[0], NOWHERE, POINTS[1]]


def test_a_field_with_a_coded_domain_gives_its_codes(read, tmp_path):
    path = tmp_path / "a.gpkg"
    frame(size=[5, 2]).astype({"size": "int32"}).to_file(path)
    with closing(sqlite3.connect(path)) as database:
        database.executescript("""
            CREATE TABLE gpkg_data_columns
                (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value,
                min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_extensions VALUES
                ('gpkg_data_columns', NULL, 'gpkg_schema', '', 'read-write'),
                ('gpkg_data_column_constraints', NULL, 'gpkg_schema', '', 'read-write');
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
                VALUES ('a', 'size', 'sizes');
            INSERT INTO gpkg_data_column_constraints
                (constraint_name, constraint_type, value, description)
                VALUES ('sizes', 'enum', '2', '100'), ('sizes', 'enum', '5', 'many');
        """)
    assert pyogrio.read_arrow(path)[1]["size"].to_pylist() == ["many", "100"]
    assert read(path, weight="size").weight == [5, 2]


def test_a_repeated_id_in_geojson_is_a_track_and_no_cause_for_a_warning(values, tmp_path, recwarn):
    frame(id=[7, 7]).to_file(tmp_path / "a.geojson")
    recwarn.clear()
    assert values(tmp_path / "a.geojson", track="id") == {"track": [0, 0]}
    assert not recwarn.list
