"""The general algorithms give what the library gives."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geofilament
from geofilament.core.result import MAX_PATHS, PATHS
from tests.qgis.checks import (
    assert_same_layer,
    assert_same_raster,
    assert_same_shapes,
    read,
    refused,
    succeeded,
)

TEMPORARY = "TEMPORARY_OUTPUT"


def across_180(fork):
    local = "+proj=tmerc +lat_0=-17 +lon_0=179.999 +x_0=500000 +y_0=5000000 +datum=WGS84"
    return fork.set_crs(local, allow_override=True).to_crs(4326)


def round_the_earth(_):
    rng = np.random.default_rng(2)
    lon = rng.uniform(-180, 180, 3000)
    lat = 35 * np.sin(np.radians(lon)) + rng.normal(0, 1.5, len(lon))
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon, lat), crs=4326)


@pytest.mark.parametrize(
    ("place", "options"),
    [
        pytest.param(lambda fork: fork, {}, id="UTM, defaults"),
        pytest.param(lambda fork: fork.to_crs(4326), {}, id="lon/lat, defaults"),
        pytest.param(lambda fork: fork.to_crs(3857), {"bandwidth": 18}, id="Web Mercator"),
        pytest.param(across_180, {"bandwidth": 18}, id="across 180"),
        pytest.param(round_the_earth, {"bandwidth": 300_000}, id="whole Earth"),
        pytest.param(
            lambda fork: fork,
            {"bandwidth": 16, "path_bandwidth": 7, "cell_size": 4, "trim": 2, "weight": "w"}
            | {"sensitivity": 1.5, "min_length": 30, "working_crs": "EPSG:25833", "threads": 1},
            id="options",
        ),
    ],
)
def test_extract_filaments(qgis, fork, tmp_path, place, options):
    frame = place(fork)
    frame.to_file(tmp_path / "in.gpkg", VERSION="1.2")
    files = {"INPUT": "in.gpkg", "OUTPUT": "l.gpkg", "NODES": "n.gpkg", "DENSITY": "d.tif"}
    values = {key: tmp_path / name for key, name in files.items()}
    answer = qgis.run("extractfilaments", values | {k.upper(): v for k, v in options.items()})
    results, expected = succeeded(answer), geofilament.extract(frame, **options)

    assert_same_layer(read(results["OUTPUT"]), expected.filaments, expected.bandwidth)
    assert_same_layer(read(results["NODES"]), expected.nodes, expected.bandwidth)
    assert_same_raster(results["DENSITY"], expected.density)
    for name in ("bandwidth", "path_bandwidth", "cell_size"):
        assert results[name.upper()] == pytest.approx(expected.summary[name])
    assert "andwidth" in answer["log"]
    assert "cell size" in answer["log"]
    assert answer["bar"] == sorted(answer["bar"])
    assert len(answer["bar"]) > 8
    assert answer["bar"][-1] == 100


def test_level_set_method(qgis, fork, points):
    values = {"INPUT": points, "OUTPUT": TEMPORARY, "BANDWIDTH": 18, "METHOD": 1, "QUANTILE": 0.8}
    expected = geofilament.extract(fork, bandwidth=18, method="level-set", quantile=0.8)
    lines = succeeded(qgis.run("extractfilaments", values))["OUTPUT"]
    assert_same_shapes(lines["wkt"], expected.filaments.geometry, 0.01)


def test_bootstrap(qgis, fork, points, tmp_path):
    values = {"INPUT": points, "BANDWIDTH": 18, "OUTPUT": tmp_path / "lines.gpkg"}
    values["UNCERTAINTY"] = tmp_path / "band.gpkg"
    assert "'Bootstrap resamples'" in refused(qgis.run("extractfilaments", values))

    results = succeeded(qgis.run("extractfilaments", values | {"BOOTSTRAP": 10, "SEED": 5}))
    expected = geofilament.extract(fork, bandwidth=18, bootstrap=10, seed=5)
    assert_same_layer(read(results["OUTPUT"]), expected.filaments)
    band = read(results["UNCERTAINTY"])
    assert band.is_valid.all()
    assert list(band["id"]) == list(expected.uncertainty["id"])
    assert_same_shapes(band.geometry, expected.uncertainty.geometry, 0.01)


def test_path_density(qgis, fork, points, tmp_path):
    files = {"OUTPUT": "d.tif", "KERNEL_DENSITY": "k.tiff", "LEVEL_SET": "set.gpkg"}
    values = {key: tmp_path / name for key, name in files.items()}
    values |= {"INPUT": points, "BANDWIDTH": 18, "CELL_SIZE": 1.5, "QUANTILE": 0.7}
    results = succeeded(qgis.run("pathdensity", values))
    expected = geofilament.extract(fork, bandwidth=18, cell_size=1.5, quantile=0.7)
    assert_same_raster(results["OUTPUT"], expected.density)
    assert_same_raster(results["KERNEL_DENSITY"], expected.kernel_density())
    assert_same_layer(read(results["LEVEL_SET"]), expected.level_set(0.7))

    expected.density.to_file(tmp_path / "library.tif")
    with (
        rasterio.open(results["OUTPUT"]) as ours,
        rasterio.open(tmp_path / "library.tif") as theirs,
    ):
        assert ours.profile == theirs.profile
        assert (ours.tags(), ours.units) == (theirs.tags(), theirs.units)
        assert ours.overviews(1) == theirs.overviews(1) == [2, 4]
    for level in (0, 1):
        with (
            rasterio.open(results["OUTPUT"], overview_level=level) as ours,
            rasterio.open(tmp_path / "library.tif", overview_level=level) as theirs,
        ):
            np.testing.assert_allclose(ours.read(), theirs.read(), atol=1e-4 * theirs.read().max())


def test_an_extent_in_another_crs_gives_two_runs_one_grid(qgis, points, tmp_path):
    grids = []
    for bandwidth in (15, 25):
        values = {"INPUT": points, "OUTPUT": tmp_path / "d.tif", "BANDWIDTH": bandwidth}
        values |= {"CELL_SIZE": 5, "EXTENT": "15,15.002,45.153,45.155 [EPSG:4326]"}
        with rasterio.open(succeeded(qgis.run("pathdensity", values))["OUTPUT"]) as raster:
            grids.append((raster.bounds, raster.shape))
    assert grids[0] == grids[1]
    assert grids[0][0] == pytest.approx((500_000, 4_999_947, 500_157, 5_000_169), abs=6)


def test_ascent_paths(qgis, fork, points, tmp_path):
    values = {"INPUT": points, "OUTPUT": tmp_path / "p.gpkg", "BANDWIDTH": 18, "TRIM": 2}
    paths = read(succeeded(qgis.run("ascentpaths", values | {"LIMIT": 200}))["OUTPUT"])
    assert_same_layer(paths, geofilament.extract(fork, bandwidth=18).paths(trim=2, limit=200))
    ends = shapely.get_coordinates(shapely.get_point(paths.geometry.values, -1))
    assert np.abs(ends - paths[["mode_x", "mode_y"]].to_numpy()).max() < 18
    limit = qgis.dialog("ascentpaths")["parameters"]["LIMIT"]
    assert (limit["default"], limit["max"]) == (PATHS, MAX_PATHS)


def test_a_distance_may_be_text_with_a_unit(qgis, points):
    values = {"INPUT": points, "OUTPUT": TEMPORARY, "BANDWIDTH": "0.018km", "CELL_SIZE": "5"}
    results = succeeded(qgis.run("extractfilaments", values | {"MIN_LENGTH": "2 km"}))
    assert (results["BANDWIDTH"], results["CELL_SIZE"]) == pytest.approx((18, 5))
    assert results["OUTPUT"]["wkt"] == []


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb"])
def test_no_lines_is_an_empty_layer_and_a_reason(qgis, fork, tmp_path, suffix):
    fork.head(5).to_file(tmp_path / "few.fgb")
    values = {"INPUT": tmp_path / "few.fgb", "OUTPUT": tmp_path / f"lines.{suffix}"}
    answer = qgis.run("extractfilaments", values | {"BANDWIDTH": 18}, load=["OUTPUT"])
    assert read(succeeded(answer)["OUTPUT"]).empty
    assert "No filaments found" in answer["warnings"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"BANDWIDTH": 0}, "'Bandwidth'"),
        ({"MIN_LENGTH": "long"}, "'Minimum length'"),
        ({"BANDWIDTH": 18, "CELL_SIZE": 0.001}, "Give a 'Cell size' of"),
        ({"BANDWIDTH": 18, "CELL_SIZE": 500}, "too coarse"),
        ({"SENSITIVITY": 0}, "'Sensitivity' must be"),
        ({"QUANTILE": 1}, "'Level set quantile' must"),
        ({"WORKING_CRS": "EPSG:4326"}, "'Working CRS' must be a projected CRS"),
        ({"WORKING_CRS": "EPSG:999999"}, "does not know"),
        ({"METHOD": 1, "BOOTSTRAP": 5}, "'Bootstrap resamples' works only"),
    ],
)
def test_errors_are_the_cores_in_the_dialogs_words(qgis, points, values, words):
    assert words in refused(
        qgis.run("extractfilaments", {"INPUT": points, "OUTPUT": TEMPORARY, **values})
    )
