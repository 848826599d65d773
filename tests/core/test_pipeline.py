"""The whole core on a small pattern: values, fields, invariances, progress."""

import json
import threading
from functools import partial

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from geofilament.core import progress
from geofilament.core.errors import Cancelled, OptionError
from geofilament.core.output import summary
from geofilament.core.tables.fields import FIELDS, LAYERS
from geofilament.core.tiling import resolution
from tests import brute_force
from tests.core.runs import (
    BANDWIDTH,
    CORNER,
    LINES,
    SCATTER,
    UTM,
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

XY = scatter() + CORNER


@pytest.fixture(scope="module")
def result():
    return run(XY)


@pytest.mark.parametrize(("crs", "metre"), [(UTM, 1), ("EPSG:2277", 3937 / 1200)])
def test_the_rasters_are_the_papers_in_the_right_place_and_unit(crs, metre):
    xy = scatter([shapely.LineString([(0, 0), (200, 30), (240, 160)])], per_metre=1)
    weight = np.random.default_rng(0).uniform(1, 9, len(xy))
    corner = CORNER if crs == UTM else np.array([3.1e6, 1e7])
    found = run(xy * metre + corner, crs, weight, trim=1, lines=False)
    x, y = ((axis - start) / metre for axis, start in zip(centres(found.density), corner))
    expected = brute_force.path_density(xy, weight, 12, 4, x, y, trim=1)
    assert difference(found.density.to_array(), expected) < 0.02
    across, up = (np.exp(-((at - axis[:, None]) ** 2) / 288) for at, axis in zip((x, y), xy.T))
    expected = up.T * weight @ across / (2 * np.pi * 144 * weight.sum())
    assert difference(found.kernel_density().to_array(), expected) < 0.02
    assert (found.density.tags["unit"], found.density.tags["trim"]) == ("1/metre", "1")
    assert found.kernel_density().tags["unit"] == "1/metre^2"
    assert found.filaments is found.nodes is found.summary["n_filaments"] is found.message is None


def test_filaments_and_nodes_form_one_consistent_network(result):
    lines, fields, nodes = shapes(result.filaments), result.filaments.fields, result.nodes
    assert apart(shapes(result.filaments, lambda xy: xy - CORNER), LINES) < 2 * SCATTER
    assert tuple(fields) == (*LAYERS["filaments"][1], "gap_m", "guessed")
    assert len({name[:10] for name in FIELDS}) == len(FIELDS)  # as a Shapefile cuts them
    assert max(map(len, fields)) <= 10
    assert fields["id"].tolist() == list(range(1, len(lines) + 1))
    assert nodes.fields["id"].tolist() == list(range(1, len(nodes) + 1))
    for end, name in ((0, "from_node"), (-1, "to_node")):
        at = shapely.get_coordinates(shapely.get_point(lines, end))
        np.testing.assert_array_equal(at, nodes.coords[fields[name] - 1])
    uses = np.bincount(np.r_[fields["from_node"], fields["to_node"]])[1:]
    np.testing.assert_array_equal(uses, nodes.fields["degree"])
    assert sorted(zip(uses, nodes.fields["kind"])) == [
        *[(1, "end")] * 5,
        *[(2, "ring"), (3, "junction"), (4, "junction")],
    ]
    np.testing.assert_array_equal(np.isnan(fields["azimuth"]), shapely.is_closed(lines))
    np.testing.assert_array_equal(fields["component"], 1 + shapely.is_closed(lines))
    np.testing.assert_allclose(fields["length_m"], shapely.length(lines))
    assert len(result.filaments.coords) < fields["length_m"].sum() / BANDWIDTH


def test_the_measures_of_each_filament(result):
    fields, raster = result.filaments.fields, result.density
    np.testing.assert_allclose(fields["n_points"], 1.5 * fields["length_m"], rtol=0.25)
    np.testing.assert_allclose(fields["width_m"], 2 * 1.96 * SCATTER, rtol=0.25)
    left, cell, _, top, _, _ = raster.geotransform
    for line, density in zip(shapes(result.filaments), fields["density"]):
        along = shapely.line_interpolate_point(line, np.linspace(0, 1, 500), normalized=True)
        x, y = shapely.get_coordinates(along).T
        at = np.array([top - y, x - left]) / cell - 0.5
        mean = ndimage.map_coordinates(raster.to_array(), at, order=1).mean()
        assert density == pytest.approx(mean, rel=0.03)


def test_the_summary_is_plain_and_reads_well(result):
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary
    assert summary.describe(result.summary) == [
        f"{len(XY):,} points in EPSG:32633",
        "Bandwidth 12 m (given), path bandwidth 4 m, cell size 4 m",
        f"7 filaments in 2 networks, {result.summary['length_m'] / 1000:.3g} km long",
        "100% of the points lie on a line, and 0% of the length is guessed",
    ]
    lonlat = run(convert(XY - CORNER, about(-71, -33), 4326), "EPSG:4326", lines=False).summary
    assert summary.describe(lonlat)[0].endswith("in a local projection centred at 71 W, 33 S")
    automatic = run(XY, bandwidth=None).summary
    assert json.loads(json.dumps(automatic, allow_nan=False))["candidates"]
    assert SCATTER < automatic["bandwidth"] < 3 * SCATTER


@pytest.mark.parametrize("seed", range(4))
def test_shifting_turning_rescaling_and_reordering_change_nothing(result, seed):
    rng = np.random.default_rng(seed)
    scale, shift = 10 ** rng.uniform(-6, 6), rng.uniform(-1e6, 1e6, 2)
    angle = rng.uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    moved = (rng.permutation(XY - CORNER) @ turn + shift) * scale
    found = run(moved, None, bandwidth=BANDWIDTH * scale, cell_size=scale)

    def back(xy):
        return (xy / scale - shift) @ turn.T + CORNER

    assert same_lines(shapes(found.filaments, back), shapes(result.filaments))
    assert kinds(found) == kinds(result)
    assert found.summary["length_m"] / scale == pytest.approx(result.summary["length_m"], rel=0.01)
    places = np.stack(np.meshgrid(*centres(result.density)), axis=-1).reshape(-1, 2)
    seen = found._surface.values_at(((places - CORNER) @ turn + shift) * scale) * scale
    assert difference(seen, result.density.to_array().ravel()) < 0.04  # each is within 2 %


def test_threads_row_order_and_the_unit_of_weight_change_nothing():
    xy = scatter(per_metre=8) + CORNER
    weight = np.random.default_rng(0).uniform(1, 5, len(xy))
    first = run(xy, weight=weight, bandwidth=None)
    threaded = run(xy, weight=weight, bandwidth=None, threads=3)
    np.testing.assert_array_equal(threaded.density.to_array(), first.density.to_array())
    np.testing.assert_array_equal(threaded.filaments.coords, first.filaments.coords)
    other = run(xy[::-1], weight=weight[::-1] * 1e200, bandwidth=None)
    assert other.bandwidth == pytest.approx(first.bandwidth, rel=1e-6)
    assert difference(other.density.to_array(), first.density.to_array()) < 1e-3
    np.testing.assert_allclose(other.filaments.coords, first.filaments.coords, 0, 0.01)


def test_an_extent_fixes_the_grid_and_nothing_else(result):
    left, _, _, top = result.density.bounds
    extent = (left + 400, top - 1001, left + 1201, top - 200)
    found = run(XY, extent=extent)
    assert found.density.geotransform == (extent[0], 4, 0, extent[3], 0, -4)
    assert found.density.shape == (201, 201)
    assert difference(found.density.to_array(), result.density.to_array()[50:251, 100:301]) < 1e-3
    close = partial(np.testing.assert_allclose, rtol=1e-3)
    for name, values in result.filaments.fields.items():
        same = np.testing.assert_array_equal if values.dtype == object else close
        same(found.filaments.fields[name], values)
    assert len(found.level_set()) == len(result.level_set())
    assert found.warnings == []
    assert "all 0" in run(XY, extent=(4e5, 6e6, 4.01e5, 6.001e6), lines=False).warnings[0]
    with pytest.raises(OptionError, match="no area"):
        run(XY, extent=(5, 0, 1, 1))
    with pytest.raises(OptionError, match="four finite numbers"):
        run(XY, extent=(-1e300, 0, 1e300, 1e300))


@pytest.mark.parametrize(("lon", "west", "east"), [(15, 14.98, 15.02), (180, 179.98, -179.98)])
def test_two_sets_in_degrees_share_the_grid_of_an_extent(lon, west, east):
    rasters = [
        run(
            convert(xy, about(lon, 60), 4326), "EPSG:4326", extent=(west, 59.99, east, 60.01)
        ).density
        for xy in (scatter(), scatter(LINES[2:3]))
    ]
    grids = [(raster.crs, raster.geotransform, raster.shape) for raster in rasters]
    assert grids[0] == grids[1]
    assert rasters[0].shape == pytest.approx((2228 / 4, 2232 / 4), abs=2)
    with pytest.raises(OptionError, match="longitude and latitude"):
        run([(lon, 60)], "EPSG:4326", extent=(0, 0, 5000, 5000))


def test_cost_follows_the_covered_ground(result):
    found = run(np.r_[XY, XY + 304_000])
    assert len(found._binned.interior) == 2
    assert len(list(found.density.blocks())) <= 3 * len(list(result.density.blocks()))
    assert found.summary["length_m"] == pytest.approx(2 * result.summary["length_m"], rel=0.005)


def test_paths_start_at_their_points_and_name_their_modes():
    rng = np.random.default_rng(0)
    xy = rng.normal(0, 9, (300, 2)) + np.repeat([(0, 0), (150, 0)], [200, 100], axis=0)
    found = run(np.r_[xy, xy[:1]], None, lines=False)
    expected = brute_force.ascent_paths(xy, np.r_[2, np.ones(299)], BANDWIDTH)
    paths = found.paths()
    assert paths.fields["mode"].tolist() == [1] * 200 + [2] * 100
    assert paths.fields["n_points"].tolist() == [2] + [1] * 299
    modes = np.c_[paths.fields["mode_x"], paths.fields["mode_y"]]
    np.testing.assert_allclose(modes, [path[-1] for path in expected], atol=0.2)
    np.testing.assert_allclose(paths.coords[paths.offsets[0][:-1]], xy, atol=1e-9)
    expected_lines = [shapely.LineString(path) for path in expected]
    assert shapely.hausdorff_distance(shapes(paths), expected_lines).max() < 0.6
    trimmed = found.paths(trim=1)
    np.testing.assert_allclose(trimmed.coords[0], expected[0][1], atol=0.2)
    assert len(found.paths(limit=40)) == 40


def test_more_paths_than_the_sample_holds_come_from_another_pass():
    xy = np.random.default_rng(0).normal(0, 9, (26_000, 2))
    found = run(xy, None, lines=False)
    assert len(found.sample) == 20_000
    assert 25_990 < len(found.paths(limit=10**6)) <= 26_000


def test_min_length_drops_dead_ends_and_rings_but_no_link():
    found = run(XY, min_length="0.42km")  # the west end is 350 m long, as is the link beside it
    assert kinds(found) == {"end": 4, "fork": 2, "cluster": 0}
    assert found.filaments.fields["length_m"].min() > 420
    assert run(XY, min_length=1200).summary["n_components"] == 1
    assert "shorter than `min_length`" in run(XY, min_length="9km").message


def test_the_level_set_method_shares_the_layers(result):
    found = run(convert(XY, UTM, 4326), "EPSG:4326", method="level-set", quantile=0.6)
    lines = shapes(found.filaments, lambda xy: convert(xy, 4326, UTM) - CORNER)
    assert apart(lines, LINES) < 5 * SCATTER
    assert found.filaments.fields["n_points"].sum() == pytest.approx(len(XY), rel=0.1)
    values, level_set = result.density.to_array(), result.level_set(0.8)
    area = shapely.area(shapes(level_set)).sum()
    assert area == pytest.approx(0.2 * 16 * np.count_nonzero(values), rel=0.1)


def test_noise_gives_empty_layers_and_says_why():
    noise = np.random.default_rng(0).uniform(0, 1000, (3000, 2))
    found = run(convert(noise + CORNER, UTM, 4326), "EPSG:4326", bandwidth=None, bootstrap=10)
    assert len(found.filaments) == len(found.uncertainty) == 0
    assert tuple(found.filaments.fields) == (
        *LAYERS["filaments"][1],
        "stability",
        "error_m",
        "gap_m",
        "guessed",
    )
    assert found.warnings == [found.message]
    assert "`sensitivity` of 2" in found.message


def test_a_thin_sample_does_not_inflate_the_bandwidth(monkeypatch):
    streets = [shapely.LineString([(0, y), (3000, y)]) for y in range(0, 3000, 150)]
    xy = scatter(streets, per_metre=1)
    expected = run(xy, None, bandwidth=None, lines=False).bandwidth
    monkeypatch.setattr(resolution, "SAMPLE_SIZE", 1500)
    found = run(xy, None, bandwidth=None, lines=False).bandwidth
    assert found == pytest.approx(expected, rel=0.3)


def test_closer_looks_grow_denser_until_they_hold_every_point(monkeypatch):
    spacings = []

    def always_sparse(xy, *_):
        spacings.append(np.median(cKDTree(xy).query(xy, 2)[0][:, 1]))
        return resolution.automatic.Choice(100 * spacings[-1], [], True, True)

    monkeypatch.setattr(resolution, "SAMPLE_SIZE", 1000)
    monkeypatch.setattr(resolution.automatic, "choose", always_sparse)
    xy = np.random.default_rng(0).uniform(0, 300, (90_000, 2))
    found = run(xy, None, bandwidth=None, lines=False)
    # Among random points of density d, the median distance to the nearest is √(ln 2 / π d).
    densities = np.log(2) / np.pi / np.array(spacings) ** 2
    np.testing.assert_allclose(densities, [1 / 90, resolution.ZOOM / 90, 1], rtol=0.25)
    assert found.bandwidth == float(f"{100 * spacings[-1]:.3g}")


@pytest.mark.parametrize(
    ("closer", "earned", "taken"), [(2, 900, 2), (2, 100, 9), (6, 900, 9)], ids=str
)
def test_clear_lines_of_a_thin_sample_give_way_to_finer_ones_that_earn_more(
    monkeypatch, closer, earned, taken
):
    looks = [(9, 500), (closer, earned)]

    def clear(*_):
        bandwidth, evidence = looks.pop(0)
        return resolution.automatic.Choice(bandwidth, [{"evidence": evidence}], True, False)

    monkeypatch.setattr(resolution, "SAMPLE_SIZE", 1000)
    monkeypatch.setattr(resolution.automatic, "choose", clear)
    xy = np.random.default_rng(0).uniform(0, 300, (90_000, 2))
    assert run(xy, None, bandwidth=None, lines=False).bandwidth == taken


def test_progress_rises_to_one_on_this_thread_and_cancels_in_any_stage(monkeypatch):
    monkeypatch.setattr(progress, "REPORT_INTERVAL", 0)
    calls = []
    found = run(XY, threads=2, progress=lambda *call: calls.append((*call, threading.get_ident())))
    fractions, stages, threads = zip(*calls)
    assert (fractions[0], fractions[-1], sorted(fractions)) == (0, 1, list(fractions))
    assert set(threads) == {threading.get_ident()}
    assert list(found.seconds) == list(dict.fromkeys(stages))
    for last in found.seconds:
        with pytest.raises(Cancelled):
            run(XY, threads=2, progress=lambda _, stage, last=last: np.bool_(stage != last))


@pytest.mark.parametrize(("resamples", "warned"), [(0, False), (1, True), (9, True), (10, False)])
def test_too_few_resamples_are_warned_of(resamples, warned):
    found = run(scatter(per_metre=0.3) + CORNER, bootstrap=resamples)
    assert ["`bootstrap` of 10" in text for text in found.warnings] == [True] * warned
