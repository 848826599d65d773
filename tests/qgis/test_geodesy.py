"""The plugin and the library must tell the core the same things about a CRS."""

import numpy as np
import pytest

from geofilament.io import PyprojGeodesy

SITE = 'LOCAL_CS["site",LOCAL_DATUM["site",0],UNIT["foot",0.3048],AXIS["x",EAST],AXIS["y",NORTH]]'
LOCAL = "+proj=stere +lat_0=45 +lon_0=15 +ellps=WGS84"


@pytest.mark.parametrize(
    "crs",
    # Degrees, metres, US feet, grads, links, with heights, across 180°, local, and on Mars.
    [f"EPSG:{code}" for code in (4326, 32633, 2277, 4807, 2314, 7415, 3460)]
    + [SITE, LOCAL, "+proj=longlat +R=3396190"],
)
def test_describe(qgis, crs):
    ours, theirs = qgis.geodesy("describe", crs), PyprojGeodesy().describe(crs)
    for fact in ("name", "geographic", "anchored"):
        assert ours[fact] == getattr(theirs, fact)
    assert ours["unit"] == pytest.approx(theirs.unit, rel=1e-12)
    assert ours["axes"] == pytest.approx(theirs.axes)
    assert ours["area"] == (theirs.area and pytest.approx(theirs.area, abs=0.2))


@pytest.mark.parametrize(
    "xy", [[[15, 45], [10, 95], [14, 44]], [[10, 95]], [[15.5, 45.5]], np.zeros((0, 2))]
)
def test_transform_marks_only_the_points_that_fail(qgis, xy):
    xy = np.array(xy, dtype=float)
    ours = np.reshape(qgis.geodesy("transform", xy.tolist(), "EPSG:4326", LOCAL), (-1, 2))
    np.testing.assert_allclose(ours, PyprojGeodesy().transform(xy, "EPSG:4326", LOCAL), atol=1e-6)


def test_unusable_crs(qgis):
    assert "does not know" in qgis.geodesy("describe", "EPSG:999999")
    assert "Reproject" in qgis.geodesy("describe", "EPSG:4978")  # geocentric
    assert "cannot transform" in qgis.geodesy("transform", [[0, 0]], SITE, "EPSG:4326")
