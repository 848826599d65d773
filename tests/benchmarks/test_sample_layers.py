import geopandas as gpd
import pandas as pd
import pytest
import shapely

from sample_layers import make


def coordinates(path):
    if path.suffix == ".csv":
        return pd.read_csv(path).select_dtypes("number").to_numpy()
    return shapely.get_coordinates(gpd.read_file(path).geometry)


def test_the_script_makes_the_layers_that_are_shipped(sample_layers, tmp_path):
    make.write(tmp_path)
    written = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert len(written) == 14
    for path in written:
        shipped = sample_layers / path.relative_to(tmp_path)
        assert abs(coordinates(path) - coordinates(shipped)).max() == pytest.approx(0, abs=1e-4)


def test_the_geopackages_open_in_older_gdal_without_a_warning(sample_layers, gdal):
    for path in sample_layers.rglob("*.gpkg"):
        assert "Feature Count" in gdal("ogrinfo", "-ro", "-so", "-al", path)
