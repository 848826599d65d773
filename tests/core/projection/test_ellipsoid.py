import numpy as np
import pytest

from geofilament.core.points.crs_info import WGS84_AXES
from geofilament.core.projection.ellipsoid import Ellipsoid, Stereographic, azimuth
from geofilament.core.projection.select import MAX_DISTORTION
from geofilament.core.projection.working_crs import CHART_RADIUS, Globe, Placed
from geofilament.io import PyprojGeodesy
from tests.core.runs import GEOD, convert

EARTH = Ellipsoid(*WGS84_AXES)


def anywhere(n):
    rng = np.random.default_rng(0)
    return np.c_[rng.uniform(-180, 180, n), np.degrees(np.arcsin(rng.uniform(-1, 1, n)))]


@pytest.mark.parametrize(
    "centre", [(15, 60), (0, 0), (180, -17.5), (33, 90), (-70, -90), (9, 89.99)]
)
def test_the_map_is_the_one_that_its_proj_string_describes(centre):
    projection = Stereographic(EARTH, *centre, k=0.99)
    xy = np.random.default_rng(0).uniform(-3e6, 3e6, (500, 2))
    lonlat = EARTH.lonlat(projection.inverse(xy))
    np.testing.assert_allclose(convert(lonlat, "EPSG:4326", projection.crs), xy, atol=1e-3)
    np.testing.assert_allclose(projection.forward(EARTH.vectors(lonlat)), xy, atol=1e-5)


@pytest.mark.parametrize(("length", "error"), [(10, 1e-8), (1e6, 1e-5)])
def test_lengths_and_directions_are_geodesic(length, error):
    start, heading = anywhere(500), np.linspace(-179, 179, 500)
    end = np.c_[GEOD.fwd(*start.T, heading, np.full(500, length))[:2]]
    vectors = EARTH.vectors(start), EARTH.vectors(end)
    np.testing.assert_allclose(EARTH.distance(*vectors), length, rtol=error)
    halfway = GEOD.fwd(*start.T, heading, np.full(500, length / 2))[2]  # looking back
    assert np.abs((azimuth(*vectors) - halfway) % 360 - 180).max() < 0.05


def test_scale_is_map_length_over_ground_length():
    projection = Stereographic(EARTH, 15, 60, k=0.98)
    xy = np.random.default_rng(0).uniform(-3e6, 3e6, (50, 2))
    here, beside = projection.inverse(xy), projection.inverse(xy + np.array([6.0, 8.0]))
    ground = GEOD.inv(*EARTH.lonlat(here).T, *EARTH.lonlat(beside).T)[2]
    np.testing.assert_allclose(projection.scale(here), 10 / ground, rtol=1e-5)


def test_the_charts_cover_the_globe_with_little_distortion():
    geodesy = PyprojGeodesy()
    globe = Globe(Placed("EPSG:4326", geodesy.describe("EPSG:4326"), geodesy))
    space = globe.to_space(anywhere(50_000))
    owners = globe.chart_of(space)
    times_owned = np.zeros(len(space))
    for chart, xy, rows, owned in globe.spread(space, 1e5):
        times_owned[rows] += owned
        assert ((globe.depth(chart, space[rows]) >= 0) == owned).all()
        if owned:
            assert (owners[rows] == chart).all()
            assert np.hypot(*xy.T).max() < 1.005 * globe.chart_reach
            centre = globe.charts[chart].axes[2]
            assert (space[rows] @ centre).min() > EARTH.major * np.cos(CHART_RADIUS)
            assert np.abs(globe.chart_scale(chart, space[rows]) - 1).max() < 1.05 * MAX_DISTORTION
    assert (times_owned == 1).all()
