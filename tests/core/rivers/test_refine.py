"""Whole runs on small synthetic rivers."""

from dataclasses import replace

import numpy as np
import pytest

from geofilament.core.errors import OptionError
from geofilament.core.points.source import Batch, PointSource, array_source
from geofilament.core.rivers.refine import refine
from geofilament.core.structures.graph import Graph
from tests.core.rivers.drawn import along
from tests.core.runs import CORNER, UTM, about, convert, kinds, run, run_source

STEM = [(0, 0), (600, 0), (1200, 300)]
BASIN = [STEM, [(600, 0), (900, -500)]]
XY = along(*BASIN, spacing=1, scatter=8)
# Metres above a mouth at 200 m, by the distance from it.
HEIGHTS = 200 + 0.02 * np.hypot(*XY.T)


def table(result):
    """Of each filament: outlet_m at its first and its last node, its length and its order."""
    lines, distance = result.filaments.fields, result.nodes.fields["outlet_m"]
    upper, lower = (distance[lines[end] - 1] for end in ("from_node", "to_node"))
    return upper, lower, lines["length_m"], lines["stream_order"]


def outlets_of(result):
    return np.array(result.summary["outlets"]).reshape(-1, 2) - CORNER


def by_elevation(xy, z, **options):
    return run_source(array_source(xy + CORNER, None, UTM, values={"elevation": z}), **options)


def test_filaments_run_down_to_the_outlet_and_records_know_how_far_it_is():
    result = run(XY + CORNER, outlet=CORNER + np.array([15, 30]))
    upper, lower, length, order = table(result)
    np.testing.assert_allclose(upper, lower + length)
    assert sorted(order) == [1, 1, 2] and lower[order == 2] == 0
    assert not result.warnings
    snapped = result.snapper().snap(CORNER + np.array([(300, 9), (900, 150)]))
    assert snapped.fields["outlet_m"] == pytest.approx([300, 935], abs=20)


def test_with_no_outlet_no_direction_is_guessed():
    result = run(XY + CORNER, kind="rivers")
    assert result.filaments.fields["stream_order"].mask.all()
    assert np.isnan(result.nodes.fields["outlet_m"]).all()
    assert not result.warnings


def test_each_basin_needs_its_own_outlet():
    xy = np.vstack([XY, XY + np.array([0, 3000])]) + CORNER
    one = run(xy, outlet=CORNER)
    assert one.filaments.fields["stream_order"].mask.sum() == 3
    assert "1 of 2 networks (50 % of the length)" in one.warnings[0]
    both = run(xy, outlet=[CORNER, CORNER + np.array([0, 3000])])
    assert sorted(table(both)[3]) == [1, 1, 1, 1, 2, 2]


def test_an_outlet_beside_the_middle_of_a_line_is_a_node():
    result = run(XY + CORNER, outlet=CORNER + np.array([300, 40]))
    upper, lower, length, order = table(result)
    np.testing.assert_allclose(upper, lower + length)
    assert sorted(order[lower == 0]) == [1, 2]
    assert result.nodes.fields["degree"][result.nodes.fields["outlet_m"] == 0].tolist() == [2]
    assert "not at the end of a line" in result.warnings[0]


def test_an_outlet_far_from_any_line_is_refused():
    with pytest.raises(OptionError, match=r"is 2 km from the nearest line.* X,Y in EPSG:32633"):
        run(XY + CORNER, outlet=CORNER - (2000, 0))
    with pytest.raises(OptionError, match="longitude,latitude in EPSG:4326"):
        run(convert(XY + CORNER, UTM, 4326), "EPSG:4326", outlet=CORNER)


def test_a_mouth_below_the_records_is_joined_to_them_by_a_guess():
    result = run(XY + CORNER, outlet=CORNER - (200, 0))
    assert outlets_of(result) == pytest.approx(np.array([(-200, 0)]), abs=1)
    assert result.filaments.fields["gap_m"].max() == pytest.approx(200, abs=25)
    assert "a straight guess" in result.warnings[0]
    assert result.snapper().snap(CORNER + np.array([(300, 0)])).fields["outlet_m"] == pytest.approx(
        500, abs=9
    )


def test_a_river_is_joined_across_a_gap_which_is_flagged():
    xy = along([(0, 0), (1500, 0)], [(1850, 0), (3300, 0)], spacing=1, scatter=8) + CORNER
    assert len(run(xy).filaments) == 2
    result = run(xy, kind="rivers")
    assert result.filaments.fields["gap_m"] == pytest.approx([350], abs=40)
    assert result.summary["remarks"][0].startswith("Bridges between separate reaches add 3")


def test_a_cluster_that_a_river_runs_through_is_no_longer_one(monkeypatch):
    def with_clusters(found, *rest):
        ones = np.ones(2)
        places = found.lines.xy[5] + np.array([(5, 5), (0, 4000)])
        clusters = Graph.of_points(places, dict.fromkeys(("n_points", "width", "scale"), ones))
        return refine(replace(found, clusters=clusters), *rest)

    monkeypatch.setattr("geofilament.core.rivers.refine.refine", with_clusters)
    assert kinds(run(XY + CORNER, kind="rivers"))["cluster"] == 1


def test_a_line_that_the_search_ran_past_the_records_is_cut_back(monkeypatch):
    def overshooting(found, *rest):
        xy = found.lines.xy
        stretched = xy[:, :1].min() + 1.5 * (xy[:, :1] - xy[:, :1].min())
        lines = replace(found.lines, xy=np.hstack([stretched, xy[:, 1:]]))
        return refine(replace(found, lines=lines), *rest)

    monkeypatch.setattr("geofilament.core.rivers.refine.refine", overshooting)
    result = run(along(STEM[:2], spacing=1, scatter=8) + CORNER, kind="rivers")
    assert result.filaments.fields["length_m"].sum() == pytest.approx(600, rel=0.1)


def test_an_outlet_a_little_to_the_side_means_the_end_of_the_line():
    result = run(XY + CORNER, outlet=CORNER - (0, 200))
    assert np.abs(outlets_of(result)).max() < 20
    assert "measured from the line" in result.warnings[0]


@pytest.mark.parametrize("whole_globe", [False, True])
def test_distances_run_on_across_the_antimeridian(whole_globe):
    places = [(179.997, 10), *([(-20, -40), (70, 50)] if whole_globe else [])]
    xy = np.vstack([convert(XY, about(*place), 4326) for place in places])
    result = run(xy, "EPSG:4326", outlet=places)
    assert result.summary["whole_globe"] == whole_globe
    upper, lower, length, _ = table(result)
    np.testing.assert_allclose(upper, lower + length)
    seam = result.nodes.fields["outlet_m"][result.nodes.fields["kind"] == "seam"]
    assert seam == pytest.approx([329, 329], abs=20) and seam[0] == pytest.approx(seam[1])


@pytest.mark.parametrize("seed", range(3))
def test_noisy_and_partly_missing_elevations_give_the_outlet(seed):
    random = np.random.default_rng(seed)
    z = HEIGHTS + random.normal(0, 8, len(XY))
    for share, mark in [(0.3, np.nan), (0.3, 0), (0.05, -9999), (0.02, -500)]:
        z[random.random(len(z)) < share] = mark
    result = by_elevation(XY, z)
    assert outlets_of(result) == pytest.approx(np.zeros((1, 2)), abs=20)


@pytest.mark.parametrize("code", [-9999 * 0.3048, -99, -1, 195, 8888])
def test_any_no_data_code_on_a_tributary_leaves_the_outlet_alone(code):
    z = HEIGHTS + np.random.default_rng(0).normal(0, 1, len(XY))
    result = by_elevation(XY, np.where(XY[:, 1] < -250, code, z))
    assert outlets_of(result) == pytest.approx(np.zeros((1, 2)), abs=20)
    assert f"`elevation` {code:g} is repeated" in result.warnings[0]


def test_elevations_in_feet_near_the_mouth_do_not_lift_it():
    unit = np.where(XY[:, 0] < 400, 0.3048, 1)
    values = {"elevation": HEIGHTS / unit, "elevation_unit": unit}
    result = run_source(array_source(XY + CORNER, None, UTM, values=values))
    assert outlets_of(result) == pytest.approx(np.zeros((1, 2)), abs=20)


def test_elevations_are_read_from_a_stream_of_parts():
    z = 0.02 * np.hypot(*(XY - STEM[-1]).T) - 100
    batches = [Batch(XY[i::3] + CORNER, None, {"elevation": z[i::3]}) for i in range(3)]
    parts = [lambda batch=batch: iter([batch]) for batch in batches]
    result = run_source(PointSource(UTM, parts, columns={"elevation": "z"}))
    assert outlets_of(result) == pytest.approx(np.array([(1200, 300)]), abs=20)


@pytest.mark.parametrize("z", [np.nan, 7.0, np.random.default_rng(0).normal(50, 9, len(XY))])
def test_elevations_that_show_no_fall_give_no_direction(z):
    result = by_elevation(XY, np.broadcast_to(z, len(XY)))
    assert result.filaments.fields["stream_order"].mask.all()
    assert "no clear fall" in result.warnings[0]


def test_two_forks_with_no_records_below_them_drain_to_where_they_meet():
    xy = along([(-500, 700), (0, 0), (600, 600)], spacing=1, scatter=8)
    result = by_elevation(xy, 200 + 0.02 * np.hypot(*xy.T))
    assert outlets_of(result) == pytest.approx(np.zeros((1, 2)), abs=30)


def test_a_line_over_a_divide_is_parted_there():
    xy = along([(0, 0), (1500, 0)], spacing=1, scatter=8)
    result = by_elevation(xy, 200 - 0.02 * np.abs(xy[:, 0] - 500))
    assert sorted(table(result)[0]) == pytest.approx([500, 1000], abs=30)


def test_a_given_outlet_overrules_the_elevations():
    result = by_elevation(XY, HEIGHTS, outlet=CORNER + np.array([900, -500]))
    assert outlets_of(result) == pytest.approx(np.array([(900, -500)]), abs=20)


@pytest.mark.parametrize("place", [(26, 66.8), (-150, 64)])
def test_a_swapped_outlet_is_named_as_such(place):
    xy = convert(XY, about(*place), 4326)
    with pytest.raises(OptionError, match=rf"may be swapped: try \(?{place[0]}"):
        run(xy, "EPSG:4326", outlet=place[::-1])


def test_the_reported_bandwidth_repeats_the_run():
    wide = along([(-3000, 0), (0, 0)], spacing=2, scatter=60)
    xy, outlet = np.vstack([XY, wide]) + CORNER, CORNER - (3000, 0)
    first = run(xy, outlet=outlet, bandwidth=None)
    again = run(xy, outlet=outlet, bandwidth=first.summary["bandwidth"])
    np.testing.assert_array_equal(again.filaments.coords, first.filaments.coords)
