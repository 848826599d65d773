"""Whole runs on small synthetic catalogues."""

import numpy as np
import pytest
import shapely

from benchmarks.faults_scenes import Fault
from geofilament.core.faults import events
from geofilament.core.points.source import Batch, PointSource, array_source
from geofilament.core.tiling import tiles
from tests.core.faults.catalogues import DIPPING, events_on, in_km, row, run_km
from tests.core.runs import CORNER, UTM, about, convert, run_source, shapes

XYZ = events_on(DIPPING)
GIVEN = {"kind": "faults", "bandwidth": 300}


def angles(result):
    """Strike, from -180 to 180, and dip of each plane."""
    fields = result.layers["planes"].fields
    return np.column_stack([(fields["strike"] + 180) % 360 - 180, fields["dip"]])


def test_a_dipping_fault_gives_one_plane_and_its_trace_at_the_surface():
    result = run_km(XYZ, kind="any")
    plane = {name: values.item() for name, values in result.layers["planes"].fields.items()}
    assert angles(result)[0] == pytest.approx([0, 60], abs=1)
    assert [plane["top_km"], plane["bottom_km"]] == pytest.approx([2, 12], abs=0.5)
    assert [plane["length_m"], plane["thickness_m"]] == pytest.approx([20_000, 800], rel=0.1)
    assert plane["n_points"] == pytest.approx(0.95 * len(XYZ), rel=0.04)
    assert result.layers["planes"].coords[:, 2].min() == pytest.approx(-1000 * plane["bottom_km"])
    trace = {name: values.tolist() for name, values in result.filaments.fields.items()}
    assert (trace["plane"], trace["trace"], trace["dip"]) == ([1], ["surface"], [plane["dip"]])
    # Drawn northwards, so that the plane dips to its right.
    np.testing.assert_allclose(in_km(result.filaments), [[-1.15, -10], [-1.15, 10]], atol=0.5)
    assert "Depths read as kilometres, positive down (assumed)" in result.summary["remarks"]
    np.testing.assert_array_equal(result.density.to_array(), run_km(XYZ[:, :2]).density.to_array())


def test_a_strand_and_a_swarm_have_the_number_and_the_width_of_their_events():
    swarm = np.random.default_rng(0).normal([10, 15], 0.5, (300, 2))
    result = run_km(np.vstack([row((0, 0), (30, 0), 600, 0.2), swarm]))
    strand, nodes = result.filaments.fields, result.nodes.fields
    assert [*strand["n_points"], *strand["width_m"]] == pytest.approx([600, 4 * 200], rel=0.15)
    heap = nodes["degree"] == 0
    assert nodes["n_points"][heap] == pytest.approx([300], rel=0.15)
    # A swarm is measured without its outermost events, and so comes out a little narrow.
    assert nodes["width_m"][heap] == pytest.approx([4.9 * 500], rel=0.25)


def test_heights_in_metres_give_the_same_plane():
    result = run_km(XYZ * [1, 1, -1000])
    assert result.summary["depth_unit"] == "-m"
    assert angles(result)[0] == pytest.approx([0, 60], abs=1)


def test_a_volcano_dips_the_right_way_and_says_that_it_was_in_doubt():
    result = run_km(XYZ / 4 - [0, 0, 2.5])
    assert angles(result)[0] == pytest.approx([0, 60], abs=1)
    assert "`depth_unit` '-km'" in result.warnings[0]


def test_units_stated_by_rows_hold_for_the_planes_and_for_snapping():
    unit, xy = np.resize([1000, 1, 0.3048], len(XYZ)), 1000 * XYZ[:, :2] + CORNER
    values = {"depth": 1000 * XYZ[:, 2] / unit, "depth_unit": unit}
    result = run_source(array_source(xy, None, UTM, values=values), **GIVEN)
    assert angles(result)[0] == pytest.approx([0, 60], abs=1)
    assert result.snapper().snap(xy, values).fields["plane"].count() > 0.9 * len(xy)


def test_unstated_metres_among_kilometres_are_left_out_with_a_warning():
    xyz = XYZ.copy()
    xyz[::10, 2] *= 1000
    result = run_km(xyz)
    assert angles(result)[0] == pytest.approx([0, 60], abs=1)
    assert "70 depths lie where no earthquake does" in result.warnings[0]


def test_events_with_no_located_depth_make_a_strand_and_no_plane():
    depth = np.resize([0, 5, 10, 33, np.nan], 1000)
    unlocated = np.column_stack([row((20, -10), (20, 10), 1000), depth])
    result = run_km(np.vstack([XYZ, unlocated]))
    assert len(result.layers["planes"]) == 1
    assert sorted(result.filaments.fields["plane"].filled(0)) == [0, 1]
    assert "200 with no depth; 800 with a depth fixed at 0, 5, 10, 33" in result.warnings[0]
    for none in (unlocated, unlocated * [1, 1, np.nan]):
        result = run_km(none)
        assert (len(result.layers["planes"]), len(result.filaments)) == (0, 1)


def test_depths_in_whole_kilometres_make_no_level_planes():
    rounded = np.column_stack([XYZ[:, :2], XYZ[:, 2].round()])
    np.testing.assert_allclose(angles(run_km(rounded)), [[0, 60]], atol=2)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [
        (180, -20, "EPSG:4326"),
        (20, 70, "EPSG:32633"),
        (-99, 31, "EPSG:2277"),
        (15, 50, "EPSG:2065"),
    ],
    ids=["antimeridian", "grid north is not north", "feet", "mirrored axes"],
)
def test_strike_and_dip_are_true_in_any_crs(lon, lat, crs):
    xy = convert(1000 * XYZ[:, :2], about(lon, lat), crs)
    result = run_source(array_source(xy, None, crs, values={"depth": XYZ[:, 2]}), **GIVEN)
    assert set(result.layers["planes"].fields["id"]) == {1}
    assert angles(result)[0] == pytest.approx([0, 60], abs=1)
    ends = convert(result.filaments.coords, crs, about(lon, lat))
    np.testing.assert_allclose(ends, [[-1150, -10_000], [-1150, 10_000]], atol=500)


def test_slabs_on_opposite_sides_of_the_globe():
    xyz = events_on(Fault(0, 0, 0, 45, 1000, 30, 500), error=12)
    places = [(20, 10), (-150, -30), (110, 35)]
    xy = np.vstack([convert(1000 * xyz[:, :2], about(*place), "EPSG:4326") for place in places])
    source = array_source(xy, None, "EPSG:4326", values={"depth": np.tile(xyz[:, 2], 3)})
    result = run_source(source, kind="faults", bandwidth=None)
    np.testing.assert_allclose(angles(result), [[0, 45]] * 3, atol=3)
    assert set(result.filaments.fields["trace"]) == {"upper_edge"}


def test_tiles_parts_and_the_order_of_the_rows_change_nothing(monkeypatch):
    xyz = np.vstack([XYZ, np.column_stack([row((20, -10), (25, 10)), np.full(400, np.nan)])])
    whole = run_km(xyz, **GIVEN)
    monkeypatch.setattr(tiles, "TILE_SIDE", 45)
    monkeypatch.setattr(tiles, "LARGER", ())
    batches = [
        Batch(1000 * part[:, :2] + CORNER, None, {"depth": part[:, 2]})
        for part in np.array_split(xyz[np.argsort(xyz[:, 1])], 3)
    ]
    parts = [lambda batch=batch: [batch] for batch in batches]
    split = run_source(PointSource(UTM, parts, (), {"depth": "depth"}), **GIVEN)
    assert len(whole.filaments) == 2
    np.testing.assert_allclose(
        split.layers["planes"].coords, whole.layers["planes"].coords, atol=0.01
    )
    np.testing.assert_allclose(split.filaments.coords, whole.filaments.coords, atol=0.01)


def test_a_large_catalogue_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(events, "MAX_EVENTS", 600)
    result = run_km(events_on(DIPPING, each=6000), **GIVEN)
    assert "a sample of 600 events" in result.summary["remarks"][0]
    assert result.layers["planes"].fields["n_points"] == pytest.approx([5700], rel=0.15)


def test_min_length_drops_planes_and_strands_and_says_so():
    short = Fault(20, 0, 40, 80, 9, 2, 9)
    assert len(run_km(events_on(DIPPING, short)).layers["planes"]) == 2
    result = run_km(events_on(DIPPING, short), min_length="15km")
    assert (len(result.layers["planes"]), len(result.filaments)) == (1, 1)
    assert "shorter than `min_length`" in run_km(row((0, 0), (20, 0)), min_length="30km").message


def test_weights_draw_a_strand_to_the_heavier_events():
    xy = np.vstack([row((0, 0), (30, 0), scatter=0.3), row((0, 0.5), (30, 0.5), 400, 0.3, 1)])
    light, heavy = (run_km(xy, np.repeat(weights, 400)) for weights in ([9, 1], [1, 9]))
    assert in_km(light.filaments)[:, 1].mean() < 0.2
    assert in_km(heavy.filaments)[:, 1].mean() > 0.3


def test_a_bootstrap_gives_a_band_that_holds_the_fault():
    result = run_km(row((0, 0), (20, 0)), bootstrap=6)
    assert result.filaments.fields["stability"] > 0.9
    assert 3 < result.filaments.fields["error_m"] < 100
    band = shapely.union_all(shapes(result.uncertainty, lambda xy: xy - CORNER))
    assert band.intersection(shapely.LineString([(0, 0), (20_000, 0)])).length > 12_000


@pytest.mark.parametrize("number", [2, 11, 30])
def test_a_few_events_give_empty_layers_and_a_reason(number):
    result = run_km(np.random.default_rng(0).uniform(1, 15, (number, 3)), **GIVEN)
    assert (len(result.layers["planes"]), len(result.filaments)) == (0, 0)
    assert result.message


@pytest.mark.parametrize("columns", [2, 3], ids=["epicentres", "depths"])
def test_the_reported_bandwidth_repeats_the_run(columns):
    thin = np.column_stack([row((20, -10), (25, 10)), np.full(400, np.nan)])
    places = np.vstack([XYZ, thin])[:, :columns]
    first = run_km(places)
    again = run_km(places, bandwidth=first.summary["bandwidth"])
    assert len(first.filaments) >= 1
    np.testing.assert_array_equal(again.filaments.coords, first.filaments.coords)
    assert again.summary["remarks"] == first.summary["remarks"]


def test_the_summary_counts_the_planes_that_it_does_not_list():
    result = run_km(events_on(*(Fault(30 * i, 0, 0, 60, 20, 2, 12) for i in range(4))))
    assert result.summary["remarks"][0] == "4 fault planes"
    assert result.summary["remarks"][3].endswith("; and 1 more")
