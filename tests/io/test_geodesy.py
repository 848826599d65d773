import pickle

import numpy as np
import pytest
from pyproj import CRS

from geofilament.core.errors import InputError
from geofilament.io import PyprojGeodesy
from geofilament.io.geodesy import crs_text

GEODESY = pickle.loads(pickle.dumps(PyprojGeodesy()))
SITE = 'LOCAL_CS["Mine grid",LOCAL_DATUM["Shaft",0],UNIT["foot",0.3048]]'


@pytest.mark.parametrize(
    ("crs", "geographic", "unit"),
    [
        ("EPSG:4326", True, 1),
        ("EPSG:4979", True, 1),
        ("EPSG:4807", True, 0.9),  # Grads.
        ("EPSG:32633", False, 1),
        ("EPSG:2277", False, 1200 / 3937),
        ("EPSG:2277+5703", False, 1200 / 3937),
        ("+proj=utm +zone=33 +ellps=intl +towgs84=1,2,3 +units=km", False, 1000),
    ],
)
def test_kinds_and_units(crs, geographic, unit):
    info = GEODESY.describe(crs)
    assert (info.geographic, info.unit, info.anchored) == (geographic, pytest.approx(unit), True)


def test_names_areas_planets_and_local_grids():
    info = GEODESY.describe(CRS(32633).to_wkt())
    assert (info.name, info.area) == ("EPSG:32633", (12, 0, 18, 84))
    assert GEODESY.describe("+proj=longlat +R=3396190").axes == (3396190, 3396190)
    info = GEODESY.describe(SITE)
    assert (info.name, info.unit, info.anchored) == ("Mine grid", 0.3048, False)


@pytest.mark.parametrize("crs", ["EPSG:0", "nonsense", "EPSG:4978", "EPSG:5703"])
def test_what_is_no_maps_crs(crs):
    with pytest.raises(InputError):
        GEODESY.describe(crs)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_longitude_comes_first_and_the_input_is_kept(count):
    xy = np.tile([15.0, 0.0], (count, 1))
    moved = GEODESY.transform(xy, "EPSG:4326", "EPSG:32633")
    np.testing.assert_allclose(moved, np.tile([500000, 0], (count, 1)), atol=1e-6)
    assert xy.tolist() == [[15, 0]] * count


def test_failures():
    moved = GEODESY.transform(np.array([[15, 95], [np.nan, 0], [15, 0]]), "EPSG:4326", "EPSG:32633")
    assert np.isfinite(moved).all(axis=1).tolist() == [False, False, True]
    with pytest.raises(InputError, match="no way from Mine grid"):
        GEODESY.transform(np.zeros((2, 2)), SITE, "EPSG:4326")


def test_a_code_stands_for_a_crs_only_if_it_is_true():
    assert crs_text(32633) == crs_text(" 32633") == crs_text(CRS(32633)) == "EPSG:32633"
    edited = CRS(32633).to_wkt().replace("500000", "400000")
    assert "400000" in crs_text(edited)
