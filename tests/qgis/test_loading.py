"""Results arrive named, styled and in order, with the plugin or without it."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import geofilament
from tests.qgis.checks import assert_same_shapes, read, succeeded

OUTPUTS = ("DENSITY", "UNCERTAINTY", "OUTPUT", "NODES")


def assert_width_follows_evidence(lines):
    assert lines["widths"] == sorted(lines["widths"])
    assert lines["renderer"] == "RuleRenderer" and lines["widths"][0] > 0


def assert_stretched(raster):
    """Most of the ramp is spent on values that a linear one would show as nearly nothing."""
    values = [value for value, _ in raster["ramp"]]
    assert raster["alpha_at_0"] == 0
    assert raster["smooth"]
    assert [*map(float, raster["legend"])] == pytest.approx(values, rel=0.06)
    assert raster["ramp"][-1][1] == 255
    assert values == sorted(set(values))
    assert values[(len(values) - 1) // 2] < values[-1] / 4


def test_temporary_results(qgis, points):
    qgis.add_memory_layer("Polygon", [], "EPSG:32633")
    values = {"INPUT": qgis.add_layer(points, name="fish"), "BANDWIDTH": 18, "BOOTSTRAP": 3}
    values |= dict.fromkeys(OUTPUTS, "TEMPORARY_OUTPUT")
    succeeded(qgis.run("extractfilaments", values, load=OUTPUTS))
    shown = {layer["name"]: layer for layer in qgis.look_at_project()}
    del shown["<b>points</b>"]
    above = ["Nodes (fish)", "Filaments (fish)", "Uncertainty (fish)"]
    assert list(shown) == [*above, "fish", "Path density (fish)"]
    nodes, lines, _, _, raster = shown.values()
    assert lines["aliases"]["length_m"] == "Length (m)"
    assert lines["shown"][0]["length_m"] == f"{lines['rows'][0]['length_m']:.0f}"
    assert float(lines["shown"][0]["density"]) == pytest.approx(
        lines["rows"][0]["density"], rel=0.01
    )
    assert nodes["legend"] == ["junction", "end"]
    assert_width_follows_evidence(lines)
    assert_stretched(raster)


def test_a_second_runs_lines_lie_above_the_firsts(qgis, points):
    layer = qgis.add_layer(points, name="fish")
    for output in ("NODES", "OUTPUT"):
        values = {"INPUT": layer, "BANDWIDTH": 18, "OUTPUT": "TEMPORARY_OUTPUT"}
        succeeded(
            qgis.run("extractfilaments", values | {output: "TEMPORARY_OUTPUT"}, load=[output])
        )
    shown = [layer["name"] for layer in qgis.look_at_project()]
    assert shown == ["Filaments (fish)", "Nodes (fish)", "fish"]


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


def test_the_librarys_files_open_styled(qgis, fork, tmp_path):
    """QGIS applies their styles by itself: no code of the plugin takes part."""
    path = tmp_path / "out.gpkg"
    result = geofilament.extract(fork, bandwidth=18)
    result.to_file(path)
    result.density.to_file(tmp_path / "out.tif")
    assert_stretched(qgis.look_at_file(str(tmp_path / "out.tif")))
    assert_width_follows_evidence(qgis.look_at_file(f"{path}|layername=filaments"))
    assert qgis.look_at_file(f"{path}|layername=nodes")["legend"] == ["junction", "end"]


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


def test_a_saved_raster_opens_styled_and_its_style_follows_the_run(qgis, points, tmp_path):
    """The Shapefile shares the raster's name, and so its .qml."""
    outputs, tops = {"OUTPUT": tmp_path / "a.shp", "DENSITY": tmp_path / "a.tif"}, []
    for bandwidth in (40, 18):
        succeeded(
            qgis.run("extractfilaments", {"INPUT": points, "BANDWIDTH": bandwidth, **outputs})
        )
        assert_stretched(raster := qgis.look_at_file(str(outputs["DENSITY"])))
        tops.append(raster["ramp"][-1][0])
    assert tops[1] != pytest.approx(tops[0], rel=0.01)
    assert qgis.look_at_file(str(outputs["OUTPUT"]))["renderer"] == "singleSymbol"


@pytest.mark.parametrize(
    ("start", "stop", "west"),
    [(174, 186, 0), (174, 186, -180), (-186, -174, -360), (200, 212, 0), (0, 360, 0)],
    ids=["past 180", "on both edges", "before -180", "all beyond 180", "the whole Earth"],
)
def test_results_near_180_are_drawn_on_their_points(qgis, tmp_path, start, stop, west):
    rng, span = np.random.default_rng(0), stop - start
    along = rng.uniform(0, 1, 1000)
    lon, lat = (
        start + span * along,
        -20 + 4 * np.sin(2 * np.pi * along) + rng.normal(0, span / 300, 1000),
    )
    lon = (lon - west) % 360 + west
    gpd.GeoSeries.from_xy(lon, lat, crs=4326).to_file(tmp_path / "in.fgb")
    outputs = dict.fromkeys(("OUTPUT", "DENSITY", "SNAPPED", "NODES"), "TEMPORARY_OUTPUT")
    values = {"INPUT": qgis.add_layer(tmp_path / "in.fgb", name="in"), "BANDWIDTH": span * 800}
    qgis.set_map_crs("EPSG:4326")
    succeeded(qgis.run("extractfilaments", values | outputs, load=list(outputs)))

    for share in (0.15, 0.35, 0.65, 0.85):
        row = np.abs(along - share).argmin()
        view = np.array([lon[row], lat[row]] * 2) + np.array([-1, -1, 1, 1]) * span / 30
        for name in ("Filaments (in)", "Path density (in)", "Snapped points (in)"):
            assert qgis.draw(name, view.tolist())["share"] > 0.005, (name, view)
    (nodes,) = (layer for layer in qgis.look_at_project() if layer["name"] == "Nodes (in)")
    assert gpd.GeoSeries.from_wkt(nodes["wkt"]).x.between(west, west + 360).all()

    if span < 360:
        qgis.set_map_crs("EPSG:3857")
        world = np.array(qgis.draw("Filaments (in)", [-2.1e7, -2e7, 2.1e7, 2e7])["painted"])
        assert not world[:, 50:150].any(), "a line runs round the world"
