"""Whatever the CRS and the format, a file is in the right place or is not written."""

import os

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio

from geofilament.core.errors import OutputError
from geofilament.io.writing import stored_crs
from geofilament.io.writing.staging import write_all
from geofilament.io.writing.targets import Inputs

UTM = "+proj=utm +zone=33 +datum=WGS84"
AWKWARD = [
    f"{UTM} +units=ft",
    f"{UTM} +units=km +x_0=0".replace("+proj=utm +zone=33", "+proj=tmerc +lon_0=15 +k=0.9996"),
    f"{UTM} +south +units=us-ft",
    "+proj=utm +zone=10 +datum=NAD83 +units=us-ft",
    "+proj=utm +zone=33 +ellps=intl +towgs84=-87,-98,-121 +units=m",
]
X, Y = 500_000, 5e6


def assert_in_place(given, stored, x=X, y=Y):
    def lonlat(crs):
        return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)

    assert np.isfinite(lonlat(given)).all()
    assert lonlat(stored) == pytest.approx(lonlat(given), abs=1e-7)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", ".parquet"])
@pytest.mark.parametrize("crs", [*AWKWARD, f"{UTM} +units=km"])
def test_vectors(tmp_path, write_vectors, gdal, suffix, crs):
    path = tmp_path / f"out{suffix}"
    for _ in range(2 if suffix == ".gpkg" else 1):  # the second is merged into the first
        write_vectors(path, crs=crs, kinds=["filaments"], overwrite=True)
    if suffix == ".parquet":
        assert_in_place(crs, geopandas.read_parquet(path).crs, 500, 5000)
        return
    assert_in_place(crs, geopandas.read_file(path, layer=0).crs, 500, 5000)
    # Another GDAL, as in QGIS, must not relabel it either.
    info = gdal("ogrinfo", "-ro", "-so", "-al", path)
    assert_in_place(crs, info.split("SRS WKT:\n")[1].split("\nData axis")[0], 500, 5000)


@pytest.mark.parametrize("crs", [*AWKWARD, f"{UTM} +units=km"])
def test_rasters(tmp_path, raster_job, raster_of, crs):
    raster = raster_of(np.ones((9, 9)), crs=pyproj.CRS(crs).to_wkt())
    write_all([raster_job(tmp_path / "d.tif", raster)], False, Inputs())
    with rasterio.open(tmp_path / "d.tif") as image:
        assert_in_place(crs, image.crs.to_wkt(), 500, 5000)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", ".parquet"])
@pytest.mark.parametrize(
    "crs",
    [
        'LOCAL_CS["Mine grid",LOCAL_DATUM["pit",0],UNIT["foot",0.3048]]',
        "EPSG:27700+5701",
        "EPSG:2193",  # north first
        "+proj=eqc +R=3396190",  # Mars
        "+proj=ortho +lat_0=50 +lon_0=10 +R=6371000",
    ],
)
def test_rare_ones_are_not_refused(tmp_path, write_vectors, suffix, crs):
    write_vectors(tmp_path / f"out{suffix}", crs=crs, kinds=["filaments"])
    assert (tmp_path / f"out{suffix}").exists()


def test_a_crs_that_no_wording_keeps_is_refused(tmp_path, write_vectors, monkeypatch):
    monkeypatch.setattr(stored_crs, "reworded", lambda _: pyproj.CRS(32633).to_wkt())
    monkeypatch.setattr(stored_crs, "str", stored_crs.reworded, raising=False)
    with pytest.raises(OutputError, match="misplace the map"):
        write_vectors(tmp_path / "out.gpkg", crs=f"{UTM} +units=ft")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("stored", "same"),
    [
        (pyproj.CRS(32633).to_wkt("WKT1_ESRI"), True),
        (stored_crs.reworded("EPSG:32633"), True),
        (f"{UTM} +units=ft", False),
        ("EPSG:32634", False),
        ("EPSG:23033", False),
        ("EPSG:4326", False),
        ('LOCAL_CS["Undefined",UNIT["metre",1]]', False),
    ],
)
def test_what_counts_as_the_same(stored, same):
    assert stored_crs.is_same("EPSG:32633", stored, (X, Y, X + 9, Y + 9)) is same
