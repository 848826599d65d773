"""Nothing is lost: outputs are checked first, and arrive whole or not at all."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio

import geofilament
from tests.qgis.checks import assert_same_layer, assert_same_shapes, read, refused, succeeded


def extract(qgis, points, interrupt=None, disk=None, **values):
    values = {"INPUT": points, "OUTPUT": "TEMPORARY_OUTPUT", "BANDWIDTH": 18, **values}
    return qgis.run("extractfilaments", values, interrupt=interrupt, disk=disk)


def table(path, name):
    """What QGIS's 'Save to GeoPackage' makes."""
    path, name = str(path).replace("'", "\\'"), name.replace('"', '\\"')
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def layers(path):
    return set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


@pytest.mark.parametrize("name", ["l.gpkg", "l.shp", "l.geojson", "l.fgb", "l.sqlite", "a: ü'"])
def test_formats_written_twice(qgis, fork, points, tmp_path, name):
    succeeded(extract(qgis, points, OUTPUT=tmp_path / name, BANDWIDTH=40))
    written = read(succeeded(extract(qgis, points, OUTPUT=tmp_path / name))["OUTPUT"])
    expected = geofilament.extract(fork, bandwidth=18).filaments
    assert_same_layer(written, expected)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("suffix", ["gml", "kml", "tab", "csv"])
def test_formats_that_only_qgis_writes(qgis, fork, points, tmp_path, suffix):
    results = succeeded(extract(qgis, points, OUTPUT=tmp_path / f"l.{suffix}"))
    seen = qgis.look_at_file(results["OUTPUT"])
    lines = gpd.GeoSeries.from_wkt(seen["wkt"], crs=seen["crs"] or fork.crs).to_crs(fork.crs)
    assert_same_shapes(lines, geofilament.extract(fork, bandwidth=18).filaments.geometry, 0.02)


def test_side_files_of_an_earlier_result_go_with_it(qgis, points, tmp_path):
    stale = [tmp_path / name for name in ("d.tif.aux.xml", "d.tif.ovr", "l.qix")]
    for path in [*stale, tmp_path / "d.qml"]:
        path.write_text("old")
    succeeded(extract(qgis, points, OUTPUT=tmp_path / "l.shp", DENSITY=tmp_path / "d.tif"))
    assert not any(path.exists() for path in stale)
    assert (tmp_path / "d.qml").read_text() == "old", "a style of the user's was replaced"


def test_layers_are_added_to_the_inputs_own_geopackage(qgis, fork, points):
    name, layer = 'it\'s "new"; drop table points; <b>', qgis.add_layer(points)
    for bandwidth in (40, 18):
        outputs = {"OUTPUT": table(points, name), "NODES": table(points, "nodes")}
        results = succeeded(extract(qgis, layer, BANDWIDTH=bandwidth, **outputs))
    expected = geofilament.extract(fork, bandwidth=18)
    assert_same_shapes(
        qgis.look_at_file(results["OUTPUT"])["wkt"], expected.filaments.geometry, 0.01
    )
    qgis.reset()
    assert layers(points) == {"points", name, "nodes"}
    assert_same_layer(read(points, layer="nodes"), expected.nodes)
    assert_same_layer(read(points, layer="points"), fork)


def test_two_layers_in_one_new_geopackage(qgis, points, tmp_path):
    new = tmp_path / "o'new.gpkg"
    succeeded(extract(qgis, points, OUTPUT=table(new, "lines"), NODES=table(new, "nodes")))
    assert layers(new) == {"lines", "nodes"}


def test_the_input_is_never_the_output(qgis, fork, points, tmp_path, contents):
    fork.to_file(tmp_path / "s.shp")
    fork.get_coordinates().to_csv(tmp_path / "t.csv")
    text = f"{(tmp_path / 't.csv').as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32633"
    (tmp_path / "link.gpkg").symlink_to(points)
    before = contents(tmp_path)
    for source, output in [
        (points, points),
        (points, tmp_path / "points"),
        (points, tmp_path / "link.gpkg"),
        (points, table(points, "POINTS")),
        (f"{points}|layername=points", table(points, "points")),
        (tmp_path / "s.dbf", tmp_path / "s.shp"),
        (qgis.add_layer(text, "delimitedtext"), tmp_path / "t.csv"),
    ]:
        assert "would destroy the input" in refused(extract(qgis, source, OUTPUT=output))
    values = {"INPUT": qgis.add_layer(points, select="w > 1"), "OUTPUT": points}
    assert "destroy the input" in refused(qgis.run("ascentpaths", values, selected=True))
    qgis.reset()
    assert contents(tmp_path) == before


def test_a_geopackages_other_layers_are_kept_and_the_advice_works(qgis, fork, points, tmp_path):
    other = tmp_path / "work.gpkg"
    fork.to_file(other, layer="survey", VERSION="1.2")
    message = refused(extract(qgis, points, OUTPUT=other))
    assert "other layers (survey)" in message
    succeeded(extract(qgis, points, OUTPUT=message.split("type: ")[1]))
    assert layers(other) == {"survey", "new_layer"}


def test_a_geopackages_raster_is_kept(qgis, points, tmp_path):
    path, grid = tmp_path / "dem.gpkg", rasterio.Affine(1, 0, 0, 0, -1, 4)
    with rasterio.open(path, "w", "GPKG", 4, 4, 1, "EPSG:32633", grid, "uint8") as image:
        image.write(np.ones((1, 4, 4), "uint8"))
    assert "other layers (dem)" in refused(extract(qgis, points, OUTPUT=path))
    assert "other layers (dem)" in refused(extract(qgis, points, OUTPUT=table(path, "dem")))
    succeeded(extract(qgis, points, OUTPUT=table(path, "lines")))
    with rasterio.open(path) as image:
        assert image.shape == (4, 4)


def test_impossible_outputs_are_refused_before_the_work(qgis, points, tmp_path, contents):
    (tmp_path / "folder.gpkg").mkdir()
    (tmp_path / "notes.gpkg").write_text("not a GeoPackage")
    before = contents(tmp_path)
    for outputs, words in [
        ({"DENSITY": "d.png"}, "GeoTIFF"),
        ({"OUTPUT": "l.xlsx"}, "cannot write .xlsx"),
        ({"OUTPUT": "missing/l.gpkg"}, "there is no folder"),
        ({"OUTPUT": "layer_styles.gpkg"}, "keeps the name"),
        ({"OUTPUT": "folder.gpkg"}, "is a folder"),
        ({"OUTPUT": "notes.gpkg"}, "cannot be opened"),
        ({"OUTPUT": "l.gpkg|layername=l"}, "ogr:dbname="),
        ({"OUTPUT": "l.gpkg", "NODES": "l.gpkg"}, "'Filaments' also goes to"),
    ]:
        answer = extract(qgis, points, **{key: tmp_path / name for key, name in outputs.items()})
        assert words in refused(answer)
        assert not answer["bar"]
    assert contents(tmp_path) == before


@pytest.fixture
def earlier(qgis, points, tmp_path):
    """Outputs that an earlier run has filled, one of them inside the input's GeoPackage."""
    outputs = {"OUTPUT": tmp_path / "l.geojson", "DENSITY": tmp_path / "d.tif"}
    outputs["NODES"] = table(points, "nodes")
    succeeded(extract(qgis, points, BANDWIDTH=40, **outputs))
    return outputs


@pytest.fixture
def state(points, contents):
    """Gives the other files' bytes, and the rows of the input's GeoPackage."""

    def look():
        files = contents(points.parent)
        return {name: files[name] for name in files if name != points.name}, dump(points)

    return look


@pytest.mark.parametrize("percent", [1, 30, 70, 89, 93, 97, 100])
def test_cancel_leaves_earlier_results(qgis, points, earlier, percent, state):
    """At 100 the layer is already in the GeoPackage's open transaction."""
    before = state()
    answer = extract(qgis, points, interrupt=(percent, "cancel"), **earlier)
    assert "Cancelled" in refused(answer)
    assert state() == before


def test_a_kill_leaves_earlier_results(profile, points, earlier, state):
    files, database = state()
    with profile.session() as doomed, pytest.raises(ChildProcessError):
        extract(doomed, points, interrupt=(100, "kill"), **earlier)
    assert dump(points) == database
    assert files.items() <= state()[0].items()


@pytest.mark.parametrize(
    ("disk", "values"),
    [(1000, {}), (150_000, {"CELL_SIZE": 1})],
    ids=["in the first output", "in the second"],
)
def test_a_full_disk_leaves_earlier_results(qgis, points, earlier, disk, values, state):
    before = state()
    assert "Could not write" in refused(extract(qgis, points, disk=disk, **earlier, **values))
    assert state() == before


@pytest.mark.parametrize("how", ["cancel", "full database", "full disk"])
def test_a_failed_run_leaves_no_file_open(qgis, points, tmp_path, how):
    """One that is closed later reports its errors into whatever is being written then."""
    values = {"INPUT": points, "OUTPUT": table(points, "lines"), "DENSITY": tmp_path / "d.tif"}
    options = {
        "cancel": {"interrupt": (100, "cancel")},
        "full database": {"disk": points.stat().st_size},
        "full disk": {"disk": 1000},
    }[how]
    error, files = qgis.left_open("extractfilaments", {**values, "BANDWIDTH": 18}, **options)
    assert error
    assert files == 0


def test_a_geopackage_that_cannot_grow_is_left_as_it_was(qgis, points, tmp_path, state):
    before = state()
    outputs = {"OUTPUT": table(points, "lines"), "DENSITY": tmp_path / "d.tif"}
    answer = extract(qgis, points, disk=points.stat().st_size, **outputs)
    assert f"Could not write {points}" in refused(answer)
    assert state() == before


@pytest.mark.parametrize("unit", ["us-ft", "km"])
def test_utm_in_another_unit_is_not_labelled_as_metres(qgis, fork, points, tmp_path, unit):
    """GDAL takes such a CRS for EPSG:32633, which puts the lines thousands of kilometres off."""
    custom = f"+proj=utm +zone=33 +datum=WGS84 +units={unit}"
    rows = [(wkt,) for wkt in fork.head(500).to_crs(custom).geometry.to_wkt(rounding_precision=-1)]
    layer = qgis.add_memory_layer("Point", rows, f"PROJ:{custom}")
    outputs = [tmp_path / f"l.{suffix}" for suffix in ("gpkg", "fgb", "shp", "sqlite", "tab")]
    for output in [*outputs, table(points, "lines")]:
        results = succeeded(extract(qgis, layer, OUTPUT=output, DENSITY=tmp_path / "d.tif"))
        seen = qgis.look_at_file(results["OUTPUT"])
        lines = gpd.GeoSeries.from_wkt(seen["wkt"], crs=seen["crs"]).to_crs(fork.crs)
        assert lines.distance(fork.union_all()).max() < 18, output
    with rasterio.open(tmp_path / "d.tif") as raster:
        assert raster.crs.linear_units_factor[1] == pytest.approx(
            1000 if unit == "km" else 0.3048006
        )


def test_a_format_that_cannot_hold_the_crs_is_refused(qgis, fork, tmp_path):
    custom = "+proj=igh +datum=WGS84"
    rows = [(wkt,) for wkt in fork.head(500).to_crs(custom).geometry.to_wkt()]
    layer = qgis.add_memory_layer("Point", rows, f"PROJ:{custom}")
    assert "cannot hold the points' CRS" in refused(extract(qgis, layer, OUTPUT=tmp_path / "l.tab"))
    assert not list(tmp_path.iterdir())
