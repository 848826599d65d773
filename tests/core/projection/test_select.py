"""One pattern in many CRSs and places."""

import numpy as np
import pytest
import shapely

from geofilament.core.errors import OptionError
from tests.core.runs import (
    CORNER,
    UTM,
    about,
    centres,
    convert,
    kinds,
    run,
    same_lines,
    scatter,
    shapes,
)

LONLAT = "EPSG:4326"


@pytest.fixture(scope="module")
def plain():
    return run(scatter(), None)


def centre_of_mass(raster):
    values, (x, y) = raster.to_array().astype(float), centres(raster)
    return np.array([[values.sum(axis=0) @ x, values.sum(axis=1) @ y]]) / values.sum()


@pytest.mark.parametrize(
    ("crs", "place", "as_is"),
    [
        (UTM, (15, 60), True),
        ("EPSG:2277", (-97.7, 30.3), True),  # US survey feet
        ("EPSG:27700", (-1, 52), True),  # another datum
        ("EPSG:3857", (15, 60), False),
        ("EPSG:3857", (30, 0), False),
        ("EPSG:3857", (180, -17), False),
        ("EPSG:3395", (180, 0), False),  # true to scale, but torn
        ("EPSG:3031", (40, -89), False),  # 3 % too small at the pole
        (UTM, (35, 40), False),  # three zones away
        (LONLAT, (15, 60), False),
        (LONLAT, (180, -17), False),
        (LONLAT, (0, 90), False),
        (LONLAT, (50, -89.997), False),
        ("EPSG:4807", (2, 48), False),  # grads from Paris
    ],
)
def test_the_same_lines_and_lengths_in_every_crs(plain, crs, place, as_is):
    binned = about(*place)
    found = run(convert(scatter(), binned, crs), crs)
    assert (found.working_crs == crs) == as_is
    assert found.summary["distortion"] < 0.001
    lines = shapes(found.filaments, lambda xy: convert(xy, crs, binned))
    assert same_lines(lines, shapes(plain.filaments))
    assert kinds(found) == kinds(plain)
    assert found.summary["n_components"] == plain.summary["n_components"]
    assert found.summary["length_m"] == pytest.approx(plain.summary["length_m"], rel=0.01)
    np.testing.assert_allclose(found.filaments.fields["length_m"], shapely.length(lines), 1e-3)
    mass = convert(centre_of_mass(found.density), found.working_crs, binned)
    assert np.hypot(*(mass - centre_of_mass(plain.density)).T) < 3
    total = found.density.to_array().sum()
    assert total == pytest.approx(plain.density.to_array().sum(), rel=0.03)
    assert shapely.is_valid(shapes(found.filaments)).all()


@pytest.mark.parametrize(("crs", "edge"), [(LONLAT, 180), ("EPSG:3857", 20037508.342789244)])
def test_every_layer_is_cut_at_the_antimeridian(crs, edge):
    binned = about(179.996, -17)  # 180 runs through the ring and across one road
    found = run(convert(scatter(), binned, crs), crs, bootstrap=10)
    nodes = found.nodes
    seams = nodes.coords[nodes.fields["kind"] == "seam"]
    np.testing.assert_allclose(np.sort(seams[:, 0]), [-edge] * 3 + [edge] * 3, rtol=1e-12)
    np.testing.assert_allclose(*np.sort(seams[:, 1]).reshape(3, 2).T, rtol=1e-9)
    assert found.summary["n_components"] == 2
    for layer in (found.filaments, found.paths(), found.level_set(0.5), found.uncertainty):
        west, _, east, _ = shapely.bounds(shapes(layer)).T
        assert (east - west).max() < edge / 1000
        assert (west.min(), east.max()) == pytest.approx((-edge, edge), rel=1e-12)
        assert shapely.is_valid(shapes(layer)).all()


@pytest.mark.parametrize("place", [(179.996, -17), (0, 90), (0, -89.9952)])
def test_a_level_set_keeps_its_area_across_the_antimeridian_and_round_a_pole(plain, place):
    found = shapes(run(convert(scatter(), about(*place), LONLAT), LONLAT).level_set(0.3))
    assert shapely.is_valid(found).all()
    found = shapely.segmentize(found, 0.1)
    binned = shapely.transform(found, lambda xy: convert(xy, LONLAT, about(*place)))
    expected = shapely.area(shapes(plain.level_set(0.3))).sum()
    assert shapely.area(binned).sum() == pytest.approx(expected, rel=0.03)


def test_azimuth_is_from_true_north_whatever_the_grid():
    xy = scatter([shapely.LineString([(-300, -400), (300, 400)])])
    for crs in (LONLAT, "EPSG:3413", "EPSG:32632"):
        (azimuth,) = run(convert(xy, about(12, 70), crs), crs).filaments.fields["azimuth"]
        assert azimuth == pytest.approx(36.87, abs=0.7)


def test_another_planet_has_its_own_metres(plain):
    mars = "+proj=longlat +R=3396190"
    found = run(convert(scatter(), "+proj=aeqd +lon_0=10 +lat_0=40 +R=3396190", mars), mars)
    assert found.summary["length_m"] == pytest.approx(plain.summary["length_m"], rel=0.01)


def test_a_site_grid_in_feet_needs_no_place_on_earth(plain):
    site = 'LOCAL_CS["mine",LOCAL_DATUM["shaft",0],UNIT["foot",0.3048]]'
    found = run(scatter() / 0.3048, site, bandwidth="12m")
    assert found.warnings == []
    assert found.density.geotransform[1] == pytest.approx(4 / 0.3048)
    assert same_lines(shapes(found.filaments, lambda xy: xy * 0.3048), shapes(plain.filaments))
    drawn = 0.3048 * shapely.length(shapes(found.filaments))
    np.testing.assert_allclose(found.filaments.fields["length_m"], drawn)


def test_a_forced_crs_is_used_and_its_distortion_is_stated(plain):
    xy = convert(scatter(), about(15, 60), LONLAT)
    found = run(xy, LONLAT, working_crs=UTM)
    assert (found.density.crs, found.warnings) == (UTM, [])
    mercator = run(xy, LONLAT, working_crs="EPSG:3857")
    assert "distorts distances by up to 99." in mercator.warnings[0]
    assert mercator.summary["length_m"] == pytest.approx(plain.summary["length_m"], rel=0.01)
    torn = run(convert(scatter(), about(180, 0), LONLAT), LONLAT, working_crs="EPSG:3395")
    assert "edge of `working_crs` (EPSG:3395) runs between the points" in torn.warnings[0]
    wide = convert(scatter() * 5000, about(15, 40), LONLAT)
    stretched = run(wide, LONLAT, working_crs=UTM, bandwidth="60km", lines=False)
    assert stretched.summary["distortion"] > 0.05
    assert f"{100 * stretched.summary['distortion']:.1f} %" in stretched.warnings[0]


@pytest.mark.parametrize(
    ("crs", "working", "words"),
    [
        (UTM, LONLAT, "must be a projected CRS"),
        (UTM, "EPSG:1", "cannot be used"),
        (UTM, "+proj=ortho +lat_0=-60 +lon_0=-165", "not defined"),
        (None, UTM, "Give their CRS"),
    ],
)
def test_an_unusable_working_crs_is_refused(crs, working, words):
    with pytest.raises(OptionError, match=words):
        run(scatter() + CORNER, crs, working_crs=working)


def test_each_figure_of_distortion_says_what_it_applies_to():
    (warning,) = run(scatter() + CORNER, working_crs="EPSG:3857", lines=False).warnings
    grid, rest = warning.split("raster's own coordinates")
    assert "up to 99." in grid
    assert "the bandwidth and the density are off by up to 0." in rest
    (warning,) = run(scatter() + CORNER, working_crs="EPSG:32610", lines=False).warnings
    assert "density are off by less than 0.1 %" in warning
