"""Comparisons of what the plugin made with what the library makes."""

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import shapely
from pandas.testing import assert_frame_equal


def read(path, layer=0):
    """A GeoPackage also holds a table of styles."""
    return gpd.read_file(path, layer=layer)


def succeeded(answer):
    assert answer["error"] is None, answer["error"]
    return answer["results"]


def refused(answer):
    """The message, which must be one line of ours and no traceback."""
    assert answer["error"], "it ran"
    assert "\n" not in answer["error"], answer["error"]
    assert "`" not in answer["error"], "an option goes by its Python name"
    assert "Traceback" not in answer["log"]
    return answer["error"]


def assert_same_shapes(ours, theirs, tolerance):
    """`ours` are geometries or WKT; `tolerance` is in the units of their CRS."""
    ours = [shapely.from_wkt(shape) if isinstance(shape, str) else shape for shape in ours]
    assert len(ours) == len(theirs) > 0
    assert shapely.hausdorff_distance(ours, list(theirs)).max() <= tolerance


def assert_same_layer(ours, theirs, bandwidth=18):
    """To 1/1800 of the bandwidth in metres: each QGIS has its own numpy, which rounds its way."""
    assert ours.crs == theirs.crs
    tolerance = bandwidth / 1800 / (111_000 if ours.crs.is_geographic else 1)
    assert_same_shapes(ours.geometry, theirs.geometry, tolerance)
    tables = (frame.drop(columns="geometry").reset_index(drop=True) for frame in (ours, theirs))
    assert_frame_equal(*tables, check_dtype=False, rtol=1e-4)


def assert_same_raster(path, theirs):
    expected = theirs.to_array()
    with rasterio.open(path) as ours:
        assert ours.transform.almost_equals(theirs.transform, 1e-6)
        assert np.abs(ours.read(1) - expected).sum() < 1e-4 * expected.sum()
        corner = ours.bounds[:2]
        moved = pyproj.Transformer.from_crs(ours.crs, theirs.crs, always_xy=True).transform(*corner)
        assert np.allclose(moved, corner, rtol=0, atol=1e-6)
