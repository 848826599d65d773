"""A model saved by release 0.1.0, and a script written for it, use all its parameters."""

from pathlib import Path

import pytest
import rasterio

from tests.qgis.checks import read, succeeded

RELEASED = Path(__file__).parent / "released"
LAYERS = {
    "lines_output": "id from_node to_node component length_m azimuth density evidence n_points "
    "width_m stability error_m",
    "lines_nodes": "id degree kind n_points width_m",
    "lines_uncertainty": "id",
    "thinned_output": "id from_node to_node component length_m",
    "density_level_set": "id quantile level",
    "paths_output": "id mode mode_x mode_y length_m n_points",
}
RASTERS = ("lines_density", "density_output", "density_kernel_density")


def assert_all_made(folder):
    for name, fields in LAYERS.items():
        layer = read(folder / f"{name}.gpkg")
        assert list(layer)[: len(fields.split())] == fields.split()
        assert len(layer) >= 1
        assert layer.crs.to_epsg() == 32633
    assert read(folder / "lines_output.gpkg").length.sum() == pytest.approx(1500, rel=0.1)
    assert set(read(folder / "density_level_set.gpkg")["quantile"]) == {0.7}
    assert 190 < len(read(folder / "paths_output.gpkg")) <= 200
    for name in RASTERS:
        with rasterio.open(folder / f"{name}.tif") as raster:
            tags = raster.tags()
            assert raster.res == (5, 5)
        assert (tags["bandwidth"], tags["path_bandwidth"]) == ("18.0", "7.0")
        assert (tags["trim"], tags["weighted"], tags["method"]) == ("1", "True", "network")


def test_the_model(qgis, points, tmp_path):
    """Its later steps take the bandwidths, the cell size and the working CRS from the first."""
    files = [f"{name}.gpkg" for name in LAYERS] + [f"{name}.tif" for name in RASTERS]
    outputs = {f"{file.split('_')[0]}:{Path(file).stem}": tmp_path / file for file in files}
    values = {"points": points, **outputs}
    model, complete = RELEASED / "every_parameter.model3", ["lines", "density", "paths"]
    succeeded(qgis.run_model(model, values, complete, load=list(outputs)))
    assert_all_made(tmp_path)
    assert "singlebandpseudocolor" in [layer["renderer"] for layer in qgis.look_at_project()]


def test_the_script(qgis, points, tmp_path):
    results = qgis.run_script(RELEASED / "every_parameter.py", points=points, folder=tmp_path)
    assert_all_made(tmp_path)
    for step in ("lines", "density"):
        chosen = [results[step][key] for key in ("BANDWIDTH", "PATH_BANDWIDTH", "CELL_SIZE")]
        assert chosen == [18, 7, 5]
    assert {each["WORKING_CRS"] for each in results.values()} == {"EPSG:32633"}


def test_the_order_of_the_methods(qgis):
    methods = qgis.dialog("extractfilaments")["parameters"]["METHOD"]["options"]
    assert [method.split(":")[0] for method in methods] == ["Network", "Level set"]
