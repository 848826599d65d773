"""Layers as QGIS users have them give the lines of the clean points."""

import geopandas as gpd
import pyproj
import pytest
import rasterio
import shapely

import geofilament
from tests.qgis.checks import assert_same_shapes, refused, succeeded

UTM = "EPSG:32633"


def extract(qgis, layer, selected=False, **values):
    values = {"INPUT": layer, "OUTPUT": "TEMPORARY_OUTPUT", "BANDWIDTH": 18, **values}
    return qgis.run("extractfilaments", values, selected=selected)


def assert_lines_of(frame, answer, **options):
    expected = geofilament.extract(frame, bandwidth=18, **options).filaments
    assert_same_shapes(succeeded(answer)["OUTPUT"]["wkt"], expected.geometry, 0.01)


def rows(frame):
    return list(zip(frame.geometry.to_wkt(rounding_precision=-1), frame["w"]))


def test_selected_features_of_a_filtered_layer(qgis, fork, points):
    layer = qgis.add_layer(points, subset="w > 0.8", select="$y > 4999900")
    answer = extract(qgis, layer, selected=True)
    assert_lines_of(fork[(fork.w > 0.8) & (fork.geometry.y > 4_999_900)], answer)
    assert_lines_of(fork[fork.w > 0.8], extract(qgis, layer))


def test_a_geopackage_is_read_as_qgis_shows_it_and_not_as_it_is_stored(qgis, fork, points):
    moved = fork.set_geometry(fork.translate(300, 0))
    assert_lines_of(moved, extract(qgis, qgis.add_layer(points, move=(300, 0))))

    answer = extract(qgis, qgis.add_layer(points, virtual="w^3"), WEIGHT="v")
    assert_lines_of(fork.assign(v=fork.w**3), answer, weight="v")

    values = {"INPUT": qgis.add_layer(points), "OUTPUT": "TEMPORARY_OUTPUT", "BANDWIDTH": 18}
    assert_lines_of(fork.head(700), qgis.run("extractfilaments", values, limit=700))


def test_unsaved_edits(qgis, fork):
    layer = qgis.add_memory_layer("Point?field=w:double", rows(fork), UTM, unsaved=True)
    assert_lines_of(fork, extract(qgis, layer))


def test_multipoints_with_z_and_m_give_each_point_the_weight(qgis, fork):
    fork["w"] = fork.index // 3 % 4 + 1
    members = [f"({point.x!r} {point.y!r} 7 9)" for point in fork.geometry]
    trios = [
        (f"MultiPointZM ({','.join(members[i : i + 3])})", int(fork.w[i]))
        for i in range(0, len(fork), 3)
    ]
    layer = qgis.add_memory_layer("MultiPointZM?field=w:integer", trios, UTM)
    assert_lines_of(fork, extract(qgis, layer, WEIGHT="w"), weight="w")


def test_nulls_are_skipped_and_counted(qgis, fork):
    odd = [(None, 1.0), ("Point EMPTY", 1.0), ("Point (500000 5000000)", None)]
    layer = qgis.add_memory_layer("Point?field=w:double", odd + rows(fork), UTM)
    answer = extract(qgis, layer, WEIGHT="w")
    assert_lines_of(fork, answer, weight="w")
    assert "Skipped 3 of 1,503" in answer["warnings"]


def test_delimited_text_with_odd_names(qgis, fork, tmp_path):
    field, path = 'Gewicht "ü" <i>', tmp_path / "点 & #1.csv"
    table = fork.get_coordinates().assign(**{field: fork.w})
    table.to_csv(path, index=False)
    layer = qgis.add_layer(f"{path.as_uri()}?type=csv&xField=x&yField=y&crs={UTM}", "delimitedtext")
    assert_lines_of(fork, extract(qgis, layer, WEIGHT=field), weight="w")


def test_a_custom_crs_in_feet_is_kept(qgis, fork, tmp_path):
    custom = "+proj=lcc +lat_1=44 +lat_2=46 +lon_0=14.5 +ellps=GRS80 +units=us-ft"
    frame = fork.to_crs(custom)
    layer = qgis.add_memory_layer("Point?field=w:double", rows(frame), f"PROJ:{custom}")
    answer = extract(qgis, layer, DENSITY=tmp_path / "d.tif")
    assert_lines_of(frame, answer)
    with rasterio.open(tmp_path / "d.tif") as raster:
        assert raster.res == pytest.approx((6 / 0.3048006,) * 2, rel=1e-3)
        for crs in (raster.crs, answer["results"]["OUTPUT"]["crs"]):
            to_custom = pyproj.Transformer.from_crs(crs, custom)
            assert to_custom.transform(1e4, 2e6) == pytest.approx((1e4, 2e6))
    assert "Use .gpkg" in refused(extract(qgis, layer, OUTPUT=tmp_path / "lines.geojson"))


@pytest.mark.filterwarnings("ignore:.*(crs|CRS)")
@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_no_crs(qgis, fork, tmp_path, suffix):
    bare, path = fork.set_crs(None, allow_override=True), tmp_path / f"bare.{suffix}"
    bare.to_file(path)
    answer = extract(qgis, path, DENSITY=tmp_path / "d.tif")
    assert_lines_of(bare, answer)
    assert "no CRS" in answer["warnings"]
    assert answer["results"]["OUTPUT"]["crs"] is None
    assert answer["results"]["WORKING_CRS"] == ""

    answer = extract(qgis, path, CRS=UTM)
    assert pyproj.CRS(succeeded(answer)["OUTPUT"]["crs"]).to_epsg() == 32633
    assert not answer["warnings"]


def test_a_stray_is_left_out_and_reported(qgis, fork):
    lonlat = fork.to_crs(4326)
    layer = qgis.add_memory_layer(
        "Point?field=w:double", [*rows(lonlat), ("Point (0 0)", 1.0)], "EPSG:4326"
    )
    answer = extract(qgis, layer)
    expected = geofilament.extract(lonlat, bandwidth=18).filaments
    assert_same_shapes(succeeded(answer)["OUTPUT"]["wkt"], expected.geometry, 1e-7)
    assert "1 stray point" in answer["warnings"]


def test_unusable_layers_and_fields(qgis, fork, tmp_path):
    table = [(wkt, -w, "a") for wkt, w in rows(fork)]
    layer = qgis.add_memory_layer("Point?field=w:double&field=name:string", table, UTM)
    assert "negative" in refused(extract(qgis, layer, WEIGHT="w"))
    assert "not numeric" in refused(extract(qgis, layer, WEIGHT="name"))
    assert "numeric fields: 'w'." in refused(extract(qgis, layer, WEIGHT="mag"))
    assert "'CRS of the points'" in refused(extract(qgis, layer, CRS="EPSG:4326"))
    assert "no " in refused(extract(qgis, layer, selected=True)).lower()

    mixed = gpd.GeoSeries([*fork.geometry, shapely.LineString([(0, 0), (1, 1)])], crs=UTM)
    mixed.to_file(tmp_path / "mixed.geojson")
    assert "Points along geometry" in refused(extract(qgis, tmp_path / "mixed.geojson"))


def test_a_table_without_geometry(qgis, fork, tmp_path):
    fork.get_coordinates().to_csv(tmp_path / "table.csv")
    assert "Create points layer from table" in refused(extract(qgis, tmp_path / "table.csv"))
