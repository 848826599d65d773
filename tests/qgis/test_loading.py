"""Results arrive named, styled and in order, with the plugin or without it."""

import pytest
import rasterio

import geofilament
from tests.qgis.checks import assert_same_shapes, read, succeeded

OUTPUTS = ("DENSITY", "UNCERTAINTY", "OUTPUT", "NODES")


def assert_width_follows_evidence(lines):
    assert lines["widths"] == sorted(lines["widths"])
    assert 0 < lines["widths"][0] < lines["widths"][-1] / 2


def assert_stretched(raster):
    """Most of the ramp is spent on values that a linear one would show as nearly nothing."""
    values = [value for value, _ in raster["ramp"]]
    assert raster["alpha_at_0"] == 0
    assert raster["smooth"]
    assert raster["ramp"][-1][1] == 255
    assert values == sorted(set(values))
    assert values[len(values) // 2] < values[-1] / 4


def test_temporary_results(qgis, points):
    qgis.add_layer(points)
    values = {"INPUT": points, "BANDWIDTH": 18, "BOOTSTRAP": 3}
    values |= dict.fromkeys(OUTPUTS, "TEMPORARY_OUTPUT")
    succeeded(qgis.run("extractfilaments", values, load=OUTPUTS))
    shown = [layer for layer in qgis.look_at_project() if layer["name"] != "<b>points</b>"]
    assert [each["name"] for each in shown] == ["Nodes", "Filaments", "Uncertainty", "Path density"]
    nodes, lines, _, raster = shown
    assert nodes["renderer"] == "categorizedSymbol"
    assert_width_follows_evidence(lines)
    assert_stretched(raster)


@pytest.mark.parametrize("names", [("a.gpkg", "b.tif"), ("b.gpkg", "a.tif")])
def test_a_second_run_into_open_files_shows_the_new_result(qgis, points, tmp_path, names):
    outputs = {key: tmp_path / name for key, name in zip(("OUTPUT", "DENSITY"), names)}
    for bandwidth in (40, 18):
        values = {"INPUT": points, "BANDWIDTH": bandwidth, **outputs}
        succeeded(qgis.run("extractfilaments", values, load=list(outputs)))
        lines, raster = qgis.look_at_project()
        assert_same_shapes(lines["wkt"], read(outputs["OUTPUT"]).geometry, 1e-6)
        with rasterio.open(outputs["DENSITY"]) as written:
            assert raster["columns"] == written.width
        assert_stretched(raster)


def test_the_librarys_geopackage_opens_styled(qgis, fork, tmp_path):
    """QGIS applies a GeoPackage's default style by itself: no code of the plugin takes part."""
    path = tmp_path / "out.gpkg"
    geofilament.extract(fork, bandwidth=18).to_file(path)
    assert_width_follows_evidence(qgis.look_at_file(f"{path}|layername=filaments"))
    assert qgis.look_at_file(f"{path}|layername=nodes")["renderer"] == "categorizedSymbol"


def test_the_plugins_geopackage_opens_styled(qgis, points, tmp_path):
    """A new file, that file again, and a layer added to the input's."""
    added = f"ogr:dbname='{points}' table=\"it's\" (geom)"
    for output in (tmp_path / "new.gpkg", tmp_path / "new.gpkg", added):
        values = {"INPUT": points, "BANDWIDTH": 18, "OUTPUT": output}
        uri = succeeded(qgis.run("extractfilaments", values))["OUTPUT"]
        assert_width_follows_evidence(qgis.look_at_file(uri))
    assert len(read(tmp_path / "new.gpkg", "layer_styles")) == 1


def test_a_default_style_that_the_user_saved_stays_the_default(qgis, points, tmp_path):
    values = {"INPUT": points, "BANDWIDTH": 18, "OUTPUT": tmp_path / "lines.gpkg"}
    succeeded(qgis.run("extractfilaments", values))
    qgis.save_default_style(values["OUTPUT"])
    succeeded(qgis.run("extractfilaments", values))
    assert qgis.look_at_file(str(values["OUTPUT"]))["renderer"] == "nullSymbol"
