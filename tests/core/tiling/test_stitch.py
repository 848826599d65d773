"""Tiles and charts must leave no trace in the result."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy import ndimage

from geofilament.core.projection.ellipsoid import unit
from geofilament.core.projection.working_crs import _football
from geofilament.core.structures.graph import Graph
from geofilament.core.tiling import binning, tiles
from geofilament.core.tiling.stitch import stitch, trim
from tests.core.runs import (
    BANDWIDTH,
    GEOD,
    about,
    apart,
    centres,
    convert,
    difference,
    kinds,
    run,
    same_lines,
    scatter,
    shapes,
)

LONLAT = "EPSG:4326"
ZOOM = 500  # makes the pattern 750 km across


def seen_from_both_sides(xy, nudge):
    """One line as the tiles left and right of x = 0 find it: resampled, and a little apart."""
    line, pieces = shapely.LineString(xy), []
    for side, phase in ((-1, 0.0), (1, 0.3)):
        along = np.r_[0, np.arange(0.4 + phase, line.length - 0.2, 0.5), line.length]
        space = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
        space[:, 0] += side * nudge
        edges = np.arange(len(space) - 1)[:, None] + np.arange(2)
        values = {"scale": np.ones(len(space)), "depth": side * space[:, 0]}
        pieces.append(trim(Graph(space, edges, values)))
    return pieces


@pytest.mark.parametrize("nudge", [0, 0.1, -0.1])
@pytest.mark.parametrize("sway", [0, 0.2, 2.9, 3.3, 4, 20])
def test_a_line_along_or_across_an_edge_comes_out_once(sway, nudge):
    y = np.linspace(0, 200, 2000)
    xy = np.c_[sway * np.sin(y / 8), y]
    graph = stitch(seen_from_both_sides(xy, nudge))
    assert np.bincount(graph.degrees()).tolist() == [0, 2, len(graph.xy) - 2]
    length = shapely.length(shapely.linestrings(graph.xy[graph.edges])).sum()
    assert length == pytest.approx(shapely.LineString(xy).length, rel=0.01)


@pytest.mark.parametrize(("west", "kept"), [(-1, False), (-20, True)])
def test_the_tip_of_a_line_that_its_owner_did_not_find_is_dropped(west, kept):
    left, right = seen_from_both_sides([(west, 0), (30, 0)], 0)
    graph = stitch([left, right.take(np.zeros(len(right.xy), dtype=bool))])
    assert (len(graph.edges) > 0) == kept
    assert (graph.xy[:, 0] <= 0).all()


@pytest.fixture
def small_tiles(monkeypatch):
    """Tiles smaller than the pattern, with a corner on its crossing, that hand paths over early."""
    monkeypatch.setattr(tiles, "TILE_SIDE", 45)
    monkeypatch.setattr(tiles, "LARGER", ())
    monkeypatch.setattr(tiles, "PATH_SLACK", 0.25)
    monkeypatch.setattr(tiles, "_quiet_offset", lambda *_: 25.0)


@pytest.fixture(scope="module")
def whole():
    return {trim: run(scatter(), None, trim=trim) for trim in (0, 3)}


@pytest.mark.parametrize("trim", [0, 3])
def test_many_tiles_give_what_one_gives(whole, small_tiles, trim):
    found, expected = run(scatter(), None, trim=trim), whole[trim]
    assert len(expected._binned.interior) == 1
    assert len(found._binned.interior) > 6
    assert difference(found.density.to_array(), expected.density.to_array()) < 0.005
    assert (
        difference(found.kernel_density().to_array(), expected.kernel_density().to_array()) < 1e-4
    )
    assert apart(shapes(found.filaments), shapes(expected.filaments)) < BANDWIDTH / 4
    assert kinds(found) == kinds(expected)
    for name in ("length_m", "n_points", "evidence"):
        totals = [result.filaments.fields[name].sum() for result in (found, expected)]
        assert totals[0] == pytest.approx(totals[1], rel=0.01)
    paths = [shapes(result.paths(limit=1500)) for result in (found, expected)]
    assert np.quantile(shapely.hausdorff_distance(*paths), 0.99) < BANDWIDTH / 20


@pytest.mark.parametrize("tiled", [False, True])
def test_work_side_by_side_changes_nothing(tiled, monkeypatch, request):
    monkeypatch.setattr(binning, "LARGE_TILE", 0)
    if tiled:
        request.getfixturevalue("small_tiles")
    one, three = (run(scatter(), None, threads=threads) for threads in (1, 3))
    assert three._binned.shared_out()[1] == (3 if tiled else 1)
    assert np.array_equal(one.density.to_array(), three.density.to_array())
    assert list(shapes(one.filaments)) == list(shapes(three.filaments))


def test_tiles_are_larger_only_where_the_points_cover_little_ground():
    def side(xy, rate):
        frame = SimpleNamespace(
            chart_reach=np.inf,
            chart_of=lambda space: np.zeros(len(space), int),
            to_chart=lambda _, space: space,
        )
        return tiles.make_tiling(frame, xy, rate, 1.0, 40.0).side

    area = np.random.default_rng(0).uniform(0, 3000, (5000, 2))
    assert side(area * [1, 0], 0.02) == side(area, 1.0) == 8 * tiles.TILE_SIDE
    assert side(area, 0.02) == side(area * [1, 0], 1e-4) == tiles.TILE_SIDE


def test_a_path_through_several_tiles_counts_once_all_along(monkeypatch, request):
    x = -350 * np.log(np.linspace(1, 0.02, 6000))  # denser to the west, where all paths go
    xy = np.c_[x, 0.2 * x]
    expected = run(xy, None, bandwidth=24, lines=False)
    paths = shapes(expected.paths(limit=200))
    request.getfixturevalue("small_tiles")
    monkeypatch.setattr(tiles, "TILE_SIDE", 12)
    found = run(xy, None, bandwidth=24, lines=False)
    assert shapely.length(paths).max() > 3 * 12 * 24
    first, second = found.density.to_array(), expected.density.to_array()
    assert np.abs(first - second).max() < 0.03 * second.max()
    assert shapely.hausdorff_distance(shapes(found.paths(limit=200)), paths).max() < 1


def chart_corner():
    centres = _football()
    x, y, z = unit(centres[np.argsort(-centres @ (centres[0] + (0.1, 0.01, 0)))[:3]].sum(axis=0))
    return round(np.degrees(np.arctan2(y, x)), 3), round(np.degrees(np.arcsin(z)), 3)


def on_the_globe(place, **options):
    """The pattern at a place, and a copy at the antipode so that no one projection will do."""
    here = convert(scatter() * ZOOM, about(*place), LONLAT)
    there = convert(scatter(per_metre=0.4) * ZOOM, about(place[0] + 180, -place[1]), LONLAT)
    return run(np.r_[here, there], LONLAT, bandwidth=BANDWIDTH * ZOOM, **options), len(here)


@pytest.mark.parametrize("place", [(0, 90), (180, 0), chart_corner(), (-71, -33)])
def test_a_scene_gives_the_same_lines_and_density_anywhere_on_the_globe(whole, place):
    (found, count), expected = on_the_globe(place), whole[0]
    assert found.summary["whole_globe"]
    assert found.warnings == []
    lines = shapes(found.filaments)
    geodesic = [GEOD.geometry_length(line) for line in lines]
    np.testing.assert_allclose(found.filaments.fields["length_m"], geodesic, rtol=1e-5)
    lines = shapes(found.filaments, lambda xy: convert(xy, LONLAT, about(*place)) / ZOOM)
    near = shapely.distance(lines, shapely.Point(0, 0)) < 2000
    assert same_lines(lines[near], shapes(expected.filaments))
    assert shapely.length(lines[near]).sum() == pytest.approx(expected.summary["length_m"], 0.01)
    assert len(set(found.filaments.fields["component"][near])) == 2
    nodes = np.hypot(*convert(found.nodes.coords, LONLAT, about(*place)).T) < 2000 * ZOOM
    assert kinds(found, nodes) == kinds(expected)

    # Compare in the pattern's plane, at a coarser grain than either raster's cells.
    raster, share = found.density, count / found.summary["n_points"]
    assert (raster.crs, raster.bounds) == (LONLAT, pytest.approx((-180, -90, 180, 90)))
    x, y = centres(expected.density)
    lon, lat = convert(
        np.stack(np.meshgrid(x, y), -1).reshape(-1, 2) * ZOOM, about(*place), LONLAT
    ).T
    at = np.array([90 - lat, lon + 180]) / raster.geotransform[1] - 0.5
    top, bottom = max(int(at[0].min()), 0) // 256 * 256, int(at[0].max()) + 2
    band = np.zeros((bottom - top + 256, raster.shape[1]), np.float32)
    for row, column, values in raster.blocks():
        if top <= row < bottom:
            band[row - top : row - top + len(values), column : column + values.shape[1]] = values
    at[0] = np.maximum(at[0] - top, 0)
    at[1] %= band.shape[1]
    wrapped = np.hstack([band, band[:, :1]])
    seen = ndimage.map_coordinates(wrapped, at, order=1).reshape(len(y), len(x))
    first, second = seen * ZOOM / share, expected.density.to_array()
    assert first.sum() == pytest.approx(second.sum(), rel=0.04)
    assert difference(*(ndimage.gaussian_filter(grid, 3) for grid in (first, second))) < 0.12


def test_the_level_set_is_the_same_at_a_pole_and_its_lines_cross_the_antimeridian():
    levels, lines = [], []
    for place in (20, 0), (180, 0), (0, 90):
        found, _ = on_the_globe(place, method="level-set", quantile=0.5)
        levels.append(found.level_set().fields["level"][0])
        moved = shapes(found.filaments, lambda xy, at=place: convert(xy, LONLAT, about(*at)) / ZOOM)
        near = shapely.distance(moved, shapely.Point(0, 0)) < 2000
        assert len(set(found.filaments.fields["component"][near])) == 2
        lines.append(moved[near])
    np.testing.assert_allclose(levels, levels[0], rtol=0.05)
    assert max(apart(lines[0], other, 0.97) for other in lines[1:]) < BANDWIDTH / 2


def test_the_kernel_density_of_a_globe_integrates_to_one():
    rng = np.random.default_rng(0)
    lonlat = np.c_[rng.uniform(-180, 180, 400), np.degrees(np.arcsin(rng.uniform(-1, 1, 400)))]
    lonlat[:100], lonlat[100:200] = (0, 90), (180, 10)
    found = run(lonlat, LONLAT, bandwidth="300km", lines=False)
    assert found.summary["n_points"] == 400
    raster = found.kernel_density()
    step = raster.geotransform[1] / 2
    ring = [
        abs(
            GEOD.polygon_area_perimeter(
                [-step, step, step, -step], [a - step] * 2 + [a + step] * 2
            )[0]
        )
        for a in centres(raster)[1].clip(-90 + step + 1e-9, 90 - step - 1e-9)
    ]
    assert raster.to_array().sum(axis=1) @ ring == pytest.approx(1, rel=0.01)


def test_a_region_too_wide_for_one_projection_gets_a_raster_of_that_region():
    places = (-120, 45), (-65, -30)
    lonlat = np.concatenate(
        [convert(scatter(per_metre=0.3) * ZOOM, about(*at), LONLAT) for at in places]
    )
    options = {"bandwidth": "40km", "lines": False}
    found = run(lonlat, LONLAT, **options)
    region, world = found.density, run(lonlat, LONLAT, extent=(-180, -90, 180, 90), **options)
    assert found.summary["whole_globe"]
    assert region.bounds == pytest.approx((*lonlat.min(axis=0), *lonlat.max(axis=0)), abs=2.5)
    cell, (rows, columns) = region.geotransform[1], region.shape
    row, column = round((90 - region.bounds[3]) / cell), round((region.bounds[0] + 180) / cell)
    values = world.density.to_array()
    assert difference(region.to_array(), values[row : row + rows, column : column + columns]) < 1e-4
    assert region.to_array().sum() == pytest.approx(values.sum(), rel=1e-4)
    areas = [shapely.area(shapes(result.level_set())).sum() for result in (found, world)]
    assert areas[0] == pytest.approx(areas[1], rel=1e-3)


def test_runs_on_the_globe_share_the_grid_of_an_extent_across_the_antimeridian():
    lonlat = np.r_[convert(scatter() * ZOOM, about(180, 0), LONLAT), scatter(per_metre=0.2) / 100]
    options = {"bandwidth": "40km", "lines": False}
    world = run(lonlat, LONLAT, **options).density
    window = run(lonlat, LONLAT, extent=(175, -2, -176, 3), **options).density
    assert window.bounds == pytest.approx((175, -2, 184, 3), abs=world.geotransform[1])
    row, column = (
        round(gap / world.geotransform[1])
        for gap in (90 - window.bounds[3], window.bounds[0] + 180)
    )
    expected = np.roll(world.to_array(), (-row, -column), (0, 1))[
        : window.shape[0], : window.shape[1]
    ]
    assert difference(window.to_array(), expected) < 1e-4
