import json

import numpy as np
import pyproj
import pytest
import rasterio

from geofilament.io.writing.geotiff import write_geotiff
from geofilament.io.writing.staging import write_all
from geofilament.io.writing.targets import Inputs


def test_gdalinfo_sees_a_tiled_compressed_float_raster_with_overviews(tmp_path, raster_of, gdal):
    array = np.zeros((700, 1100))
    array[300, 900] = 2.5
    tags = {"weight": "<a href='x'>größe</a> & \"so\""}
    write_geotiff(raster_of(array, tags=tags), tmp_path / "d.tif")

    info = json.loads(gdal("gdalinfo", "-json", tmp_path / "d.tif"))
    (band,) = info["bands"]
    assert info["size"] == [1100, 700]
    assert info["geoTransform"] == [500_000, 5, 0, 5e6, 0, -5]
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).to_epsg() == 32633
    assert info["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"] == "DEFLATE"
    assert info["metadata"][""]["weight"] == tags["weight"]
    assert "SUBDATASETS" not in info["metadata"]
    assert (band["type"], band["block"], band["unit"]) == ("Float32", [256, 256], "1/metre")
    assert "noDataValue" not in band
    assert [level["size"] for level in band["overviews"]] == [[550, 350], [275, 175], [138, 88]]
    centre = (500_000 + 900.5 * 5, 5e6 - 300.5 * 5)
    assert gdal("gdallocationinfo", "-valonly", "-geoloc", tmp_path / "d.tif", *centre) == "2.5\n"


@pytest.mark.parametrize("shape", [(1, 1), (3, 513), (256, 256), (601, 1027)])
def test_values_are_exact_and_each_overview_is_the_mean_of_the_last(tmp_path, raster_of, shape):
    array = np.random.default_rng(1).random(shape).astype("float32")
    array[256:512, :512] = 0
    raster = raster_of(array)
    write_geotiff(raster, tmp_path / "d.tif")

    with rasterio.open(tmp_path / "d.tif") as image:
        np.testing.assert_array_equal(image.read(1), array)
    for level in range(len(raster.overview_factors())):
        padded = np.pad(array, [(0, size % 2) for size in array.shape], constant_values=np.nan)
        array = np.nanmean(padded.reshape(len(padded) // 2, 2, -1, 2), axis=(1, 3))
        with rasterio.open(tmp_path / "d.tif", overview_level=level) as image:
            np.testing.assert_allclose(image.read(1), array, rtol=1e-5)


def test_a_huge_empty_box_costs_only_its_filled_blocks(tmp_path, raster_of, gdal):
    raster = raster_of(np.ones((256, 256)), shape=(150_000, 150_000), corner=(131_072, 65_536))
    visited = []
    write_geotiff(raster, tmp_path / "d.tif", lambda: visited.append(1))

    assert len(visited) == 1 + len(raster.overview_factors())
    assert (tmp_path / "d.tif").stat().st_size < 8e6  # the tile index; the cells would take 90 GB
    value = ("gdallocationinfo", "-valonly", tmp_path / "d.tif")
    assert gdal(*value, 65_600, 131_100) == "1\n"
    assert gdal(*value, 7, 7) == "0\n"
    with rasterio.open(tmp_path / "d.tif", overview_level=9) as image:
        assert image.read(1)[128, 64] == image.read(1).sum() == (256 / 1024) ** 2


def test_a_raster_of_zeros_with_no_crs_is_valid(tmp_path, raster_of):
    write_geotiff(raster_of(np.zeros((300, 300)), crs=None), tmp_path / "d.tif")
    with rasterio.open(tmp_path / "d.tif") as image:
        assert image.crs is None
        assert image.transform.to_gdal() == (500_000, 5, 0, 5e6, 0, -5)
        assert not image.read(1).any()


@pytest.mark.parametrize(
    "crs",
    [
        "+proj=stere +lat_0=-17.5 +lon_0=179.9 +k=1 +datum=WGS84 +units=m",
        "+proj=tmerc +lat_0=47 +lon_0=8.25 +k=1 +ellps=bessel +units=us-ft",
        "+proj=ob_tran +o_proj=merc +o_lat_p=40 +o_lon_p=10 +R=6371000",  # GeoTIFF has no keys
        "EPSG:2277",
        "EPSG:4326",
    ],
)
def test_the_crs_survives(tmp_path, raster_of, raster_job, crs):
    write_all(
        [raster_job(tmp_path / "D.TIF", raster_of(np.ones((9, 9)), crs=crs))], False, Inputs()
    )
    with rasterio.open(tmp_path / "D.TIF") as image:
        to_written = pyproj.Transformer.from_crs(crs, image.crs.to_wkt(), always_xy=True)
    assert to_written.transform(50, 60) == pytest.approx((50, 60), abs=1e-6)


def test_statistics_and_overviews_of_the_replaced_file_go(tmp_path, raster_of, raster_job, gdal):
    path = tmp_path / "d.tif"
    write_all([raster_job(path, raster_of(np.ones((9, 9))))], False, Inputs())
    gdal("gdalinfo", "-stats", path)
    assert (tmp_path / "d.tif.aux.xml").exists()
    write_all([raster_job(path, raster_of(np.full((9, 9), 7.0)))], True, Inputs())
    assert "Maximum=7.000" in gdal("gdalinfo", "-stats", path)
