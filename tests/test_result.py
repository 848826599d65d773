import pickle

import geopandas
import numpy as np
import pyogrio
import pytest
import rasterio

import geofilament


@pytest.fixture(scope="module")
def result(street):
    return geofilament.extract(street, bandwidth=15, bootstrap=10)


def test_a_geopackage_holds_the_layers_as_they_are_in_memory(result, tmp_path, gdal):
    result.to_file(tmp_path / "out.gpkg", paths=True, level_set=True)
    layers = {name: getattr(result, name) for name in ("filaments", "nodes", "uncertainty")}
    layers |= {"paths": result.paths(), "level_set": result.level_set()}
    assert list(pyogrio.list_layers(tmp_path / "out.gpkg")[:, 0]) == [*layers, "layer_styles"]
    for name, frame in layers.items():
        assert len(frame) > 0
        assert frame.is_valid.all()
        written = geopandas.read_file(tmp_path / "out.gpkg", layer=name)
        assert written.to_json() == frame.to_json()
    info = gdal("ogrinfo", "-ro", "-so", tmp_path / "out.gpkg", "filaments")
    assert "Bandwidth 15 m" in info
    assert "stability: Real" in info


def test_the_geotiff_is_the_array_and_peaks_on_the_street(result, tmp_path):
    density = result.density
    density.to_file(tmp_path / "d.tif")
    with rasterio.open(tmp_path / "d.tif") as image:
        np.testing.assert_array_equal(image.read(1), density.to_array())
        assert (image.transform, image.crs, image.shape) == (
            density.transform,
            density.crs,
            density.shape,
        )
        assert tuple(image.bounds) == density.bounds
        assert (float(image.tags()["bandwidth"]), image.tags()["unit"]) == (15, density.unit)
        across = image.read(1).sum(axis=1)
        _, north = image.xy(np.average(np.arange(len(across)), weights=across), 0)
    assert north == pytest.approx(5e6, abs=1)  # a fifth of a cell


def test_the_kernel_density_shares_the_grid_and_sums_to_one(result):
    kernel = result.kernel_density()
    assert (kernel.transform, kernel.unit) == (result.density.transform, "1/metre^2")
    assert kernel.to_array().sum() * result.cell_size**2 == pytest.approx(1, abs=0.01)


def test_paths_and_level_set_take_their_options(result):
    assert result.paths(3).length.sum() < result.paths().length.sum()
    assert len(result.paths(limit=10)) == 10
    assert result.level_set(0.9).area.sum() < result.level_set(0.5).area.sum()


def test_nothing_is_replaced_unasked(result, tmp_path):
    for write, name in [(result.to_file, "out.fgb"), (result.density.to_file, "d.tif")]:
        (tmp_path / name).write_text("mine")
        with pytest.raises(geofilament.OutputError, match=f"{name}' exists"):
            write(tmp_path / name)
        assert (tmp_path / name).read_text() == "mine"
        write(tmp_path / name, overwrite=True)
        assert (tmp_path / name).stat().st_size > 100


def test_the_input_is_never_replaced(street, tmp_path):
    street.to_file(tmp_path / "points.shp")
    result = geofilament.extract(tmp_path / "points.shp", bandwidth=15)
    with pytest.raises(geofilament.OutputError, match="is the input"):
        result.to_file(tmp_path / "points.shp", overwrite=True)


def test_a_column_that_the_user_adds_is_written(street, tmp_path):
    result = geofilament.extract(street, bandwidth=15)
    assert result.uncertainty is None
    result.filaments["name"] = "High Street"
    result.to_file(tmp_path / "out.gpkg", layer="roads")
    assert set(geopandas.read_file(tmp_path / "out.gpkg", layer="roads")["name"]) == {"High Street"}


def test_an_empty_result_is_a_valid_layer_and_says_why(street, tmp_path, gdal):
    with pytest.warns(geofilament.GeofilamentWarning, match="No filaments found"):
        result = geofilament.extract(street, bandwidth=15, min_length="5km")
    result.to_file(tmp_path / "out.gpkg")
    info = gdal("ogrinfo", "-ro", "-so", tmp_path / "out.gpkg", "filaments")
    assert "Geometry: Line String\nFeature Count: 0" in info
    assert "min_length" in repr(result)


def test_it_prints_as_a_short_summary(result):
    assert len(repr(result).splitlines()) <= 6
    for text in (repr(result), result._repr_html_(), repr(result.density)):
        assert "800 points in EPSG:32633" in text
        assert "Bandwidth 15 m (given)" in text


def test_a_name_from_a_file_stays_text_in_a_notebook(street):
    crs = 'LOCAL_CS["<img src=x>",UNIT["metre",1]]'
    result = geofilament.extract(street.get_coordinates().to_numpy(), crs=crs, bandwidth=15)
    assert "&lt;img src=x&gt;" in result._repr_html_()


def test_a_result_can_be_pickled(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.filaments.equals(result.filaments)
    np.testing.assert_array_equal(copy.density.to_array(), result.density.to_array())
