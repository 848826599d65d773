"""Points on lines that the user has."""

import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from distributed import Client

import geofilament
from geofilament import GeofilamentWarning, InputError, OptionError, OutputError
from geofilament._cli import main
from geofilament.core.tiling import tiles
from tests.drawn import CORNER, FORK, STEM, UTM, driven, lines_of, points_at, scattered

FISH, RIVER = scattered(STEM, FORK), lines_of(STEM, FORK, name=["Main", "Side"])
MOUTH = tuple(CORNER)


def outlet_m(result, *places):
    return result.snap(points_at(np.array(places)))["outlet_m"].tolist()


@pytest.mark.parametrize("crs", [UTM, 4326, 3857])
@pytest.mark.parametrize("own", [UTM, 4326])
def test_lines_keep_their_columns_and_vertices_and_are_cut_at_junctions(crs, own):
    given = RIVER.to_crs(crs)
    lines = geofilament.measure(FISH.to_crs(own), given).filaments
    assert lines["name"].tolist() == ["Main", "Side", "Main"]
    assert lines["source_row"].tolist() == [1, 2, 1] and not lines["reversed"].any()
    assert lines["length_m"].tolist() == pytest.approx([2000, 1500, 1000], rel=1e-3)
    assert lines["n_points"].tolist() == pytest.approx([500, 375, 250], abs=6)
    assert lines["width_m"].tolist() == pytest.approx([3.92 * 6] * 3, rel=0.15)
    assert lines.crs == own and lines.count_coordinates().sum() == 6
    if crs == own:
        assert {*map(tuple, lines.get_coordinates().values)} == {
            *map(tuple, given.get_coordinates().values)
        }


def test_lines_with_no_points_say_so():
    far = [(0, 900), (800, 900)]
    lines = geofilament.measure(
        scattered([(0, 0), (1500, 0)]), lines_of([(0, 0), (3000, 0)], far)
    ).filaments
    assert lines["n_points"].tolist() == [376, 0]
    assert lines["gap_m"].tolist() == pytest.approx([1500, 800], abs=20)
    assert lines["guessed"][0].startswith("0.5") and lines["guessed"][1] == "0-1"
    assert lines["evidence"][0] > 100 and lines["evidence"][1] == 0 == lines["density"][1]


def test_max_offset_comes_from_the_points_even_among_noise_and_can_be_given():
    noise = points_at(np.random.default_rng(0).uniform((0, -1500), (3000, 1500), (1500, 2)))
    result = geofilament.measure(pd.concat([FISH, noise]), RIVER)
    assert result.summary["max_offset"] == pytest.approx(30, rel=0.25)
    narrow = geofilament.measure(FISH, RIVER, max_offset=6)
    assert narrow.snap()["offset_m"].max() <= 6
    assert narrow.filaments["n_points"].sum() == narrow.snap()["filament"].count()


def test_points_exactly_on_the_lines_and_a_single_point():
    assert geofilament.measure(scattered(STEM, scatter=0), RIVER).summary["on_lines"] == 1
    assert outlet_m(geofilament.measure(FISH[:1], RIVER, outlet=MOUTH), (700, 0)) == pytest.approx(
        [700]
    )


@pytest.mark.parametrize(
    ("side", "joined"),
    [
        ([(1000.05, 0.08), (1000, 1500)], {"ends": 1, "sides": 0}),
        ([(1000, 1500), (1400, 0.3)], {"ends": 0, "sides": 1}),
        ([(1400, -0.4), (1000, 1500)], {"ends": 0, "sides": 1}),
        ([(1400, 0), (1000, 1500)], {"ends": 0, "sides": 1}),
    ],
)
def test_ends_that_just_miss_are_joined(side, joined):
    given = lines_of(STEM[:2], STEM[1:], side)
    result = geofilament.measure(scattered(STEM, side), given, outlet=MOUTH)
    assert (result.summary["joined"], result.summary["n_components"]) == (joined, 1)
    foot = min(side, key=lambda place: place[1])
    assert outlet_m(result, (1000, 1500))[0] == pytest.approx(foot[0] + given.length[2], abs=1.5)
    assert result.filaments.is_valid.all() and result.filaments["length_m"].min() > 100


def test_join_within_decides_and_crossings_stay_apart():
    given = lines_of(STEM, [(1500, 4), (1500, 900)], [(2000, -500), (2000, 500)])
    counts = [
        geofilament.measure(FISH, given, join_within=d).summary["n_components"] for d in (None, 5)
    ]
    assert counts == [3, 2]


def test_parts_heights_repeats_and_empty_rows():
    whole = shapely.force_3d(shapely.MultiLineString(list(RIVER.geometry)), 7)
    shapes = [None, whole, RIVER.geometry[1].reverse(), shapely.LineString()]
    with pytest.warns(GeofilamentWarning) as caught:
        result = geofilament.measure(FISH, gpd.GeoSeries(shapes, crs=UTM))
    assert result.summary["length_m"] == pytest.approx(4500)
    assert set(result.filaments["source_row"]) == {2}
    assert ["1 row" in str(caught[0].message), "2 rows" in str(caught[1].message)] == [True, True]


def test_an_outlet_turns_the_lines_downstream_and_a_braid_keeps_both_arms():
    arm = [(1500, 0), (1800, 400), (2100, 0)]
    given = lines_of(STEM, FORK[::-1], arm, name=["Main", "Side", "Arm"])
    result = geofilament.measure(FISH, given, outlet=MOUTH, outlet_at="12km")
    lines = result.filaments
    assert lines.groupby("name")["reversed"].mean().to_dict() == {"Arm": 1, "Main": 1, "Side": 0}
    assert lines["length_m"].sum() == pytest.approx(5500)
    assert lines["stream_order"].max() == 2 and lines["outlet_m"].min() == 12_000
    assert outlet_m(result, (2900, 3), (1000, 700), (1800, 400)) == pytest.approx(
        [14_900, 13_700, 14_000]
    )


def test_an_outlet_in_mid_river_stays_where_it_is():
    with pytest.warns(GeofilamentWarning, match="not at the end"):
        result = geofilament.measure(FISH, RIVER, outlet=tuple(CORNER + np.array([45, 2])))
    assert outlet_m(result, (2000, 0)) == pytest.approx([1955])


def test_elevations_find_the_mouths_and_no_line_is_lost_at_a_divide():
    ridge = [(0, 0), (3000, 0)]
    fish = scattered(ridge)
    x = fish.geometry.x - CORNER[0]
    result = geofilament.measure(fish, lines_of(ridge), elevation=100 - 0.02 * abs(x - 2000))
    assert outlet_m(result, (500, 0), (2900, 0)) == pytest.approx([500, 100])
    assert result.summary["length_m"] == pytest.approx(3000)


def test_records_with_no_distance_are_counted_with_the_reason():
    other = [(0, 2500), (400, 2500)]
    fish = pd.concat([FISH, scattered(other), points_at(np.array([(2500, 900)]))])
    with pytest.warns(GeofilamentWarning, match="1 of 2 networks"):
        result = geofilament.measure(fish, lines_of(STEM, FORK, other), outlet=MOUTH)
    assert result.summary["no_distance"] == {"no_outlet": 101, "no_line": 1}
    assert result.snap()["outlet_m"].isna().sum() == 102
    assert "102 of 1,229 records get no outlet_m" in repr(result)


def test_an_earlier_result_is_measured_afresh_and_foreign_names_are_kept_apart(tmp_path):
    first = geofilament.extract(FISH, outlet=MOUTH)
    first.filaments["note"] = "mine"
    first.to_file(tmp_path / "first.gpkg", paths=True)
    again = geofilament.measure(FISH[:200], tmp_path / "first.gpkg").filaments
    assert [name for name in again if name.endswith("_1")] == [] and "stream_order" not in again
    assert set(again["note"]) == {"mine"} and again["n_points"].sum() == 200
    foreign = geofilament.measure(FISH, RIVER.assign(id=["a", "b"], oneway="yes", dip=60)).filaments
    assert foreign[["id", "id_1", "oneway_1", "dip"]].iloc[0].tolist() == [1, "a", "yes", 60]


def test_traffic_speeds_and_times_on_a_street_map():
    street, block = [(0, 0), (1000, 0)], [(1000, 0), (1000, 400), (0, 400), (0, 0)]
    fixes = driven([street] * 6 + [street[::-1]] * 3 + [block[::-1]] * 7)
    given = lines_of(street, block, [(0, 0), (0, -300)], way=["no", None, "-1"])
    lines = geofilament.measure(fixes, given, track="trip", time="time").filaments
    names = ["n_forward", "n_backward", "oneway", "reversed"]
    assert lines[names].values.tolist() == [[7, 0, 1, 1], [6, 3, 0, 0], [0, 0, 0, 0]]
    assert lines["time_fwd_s"][:2].tolist() == pytest.approx([180, 100], rel=0.03)
    assert lines["speed_kmh"][:2].tolist() == pytest.approx([36, 36], rel=0.05)
    assert np.isnan(lines["time_bwd_s"][0])
    stated = geofilament.measure(fixes, given, track="trip", time="time", oneway="way").filaments
    assert stated[names].values.tolist() == [[0, 7, 0, 0], [6, 3, 0, 0], [0, 0, 1, 1]]
    with pytest.warns(GeofilamentWarning, match="go against them"):
        geofilament.measure(driven([street] * 12), given.assign(way=-1), track="trip", oneway="way")


def test_a_travel_time_includes_the_waits_and_a_speed_does_not():
    fixes = driven([[(0, 0), (1000, 0)]] * 8)
    fixes.loc[fixes.geometry.x > CORNER[0] + 500, "time"] += pd.Timedelta(seconds=60)
    line = geofilament.measure(
        fixes, lines_of([(0, 0), (1000, 0)]), track="trip", time="time"
    ).filaments
    assert line[["time_fwd_s", "speed_kmh"]].values[0] == pytest.approx([160, 36], rel=0.06)


def test_tiles_and_dask_change_nothing(monkeypatch):
    expected = geofilament.measure(FISH, RIVER, outlet=MOUTH).filaments
    monkeypatch.setattr(tiles, "TILE_SIDE", 60)
    monkeypatch.setattr(tiles, "LARGER", ())
    with Client(processes=False, n_workers=1, dashboard_address="127.0.0.1:0"):
        found = geofilament.measure(dask_geopandas.from_geopandas(FISH, 3), RIVER, outlet=MOUTH)
    names = ["n_points", "gap_m", "evidence", "outlet_m"]
    np.testing.assert_allclose(found.filaments[names], expected[names], rtol=1e-3)


def test_lines_that_meet_at_the_antimeridian_are_one_river():
    lon = np.linspace(179.95, 180.05, 300)
    fish = gpd.GeoSeries(
        shapely.points((lon + 180) % 360 - 180, 1e-4 * np.sin(lon * 1e4)), crs=4326
    )
    halves = shapely.linestrings([[(179.95, 0), (180, 0)], [(-180, 0), (-179.95, 0)]])
    result = geofilament.measure(fish, gpd.GeoSeries(halves, crs=4326), outlet=(179.95, 0))
    assert result.filaments.length.sum() == pytest.approx(0.1)
    assert result.snap()["outlet_m"].max() == pytest.approx(11_132, abs=2)
    assert result.distances().to_numpy().max() == pytest.approx(11_132, abs=2)


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (RIVER[:0], {}, "no rows"),
        (gpd.GeoSeries([None], crs=UTM), {}, "empty"),
        (RIVER.buffer(5), {}, "Polygon"),
        (FISH, {}, "Point geometries"),
        (RIVER.set_crs(None, allow_override=True), {}, "no CRS.*`lines_crs`"),
        (RIVER.translate(50_000), {}, "nowhere near.*47 km"),
        (RIVER, {"lines_crs": 32634}, "nowhere near"),
        (RIVER, {"lines_crs": 4326}, "`lines_crs`"),
        (RIVER, {"oneway": "name"}, "'main'"),
        (RIVER, {"oneway": "none"}, "no field 'none'"),
        ("missing.gpkg", {}, "no file of lines"),
        (5, {}, "not a int"),
        (None, {}, "no rows"),
    ],
)
def test_bad_lines_get_an_error_that_names_the_cause(lines, options, cause):
    with pytest.raises(InputError, match=cause):
        geofilament.measure(FISH, lines, **options)


def test_options_about_a_map_need_one():
    with pytest.raises(OptionError, match=r"`max_offset`.*`known`"):
        geofilament.extract(FISH, max_offset=5)
    with pytest.raises(OptionError, match="no `outlet`"):
        geofilament.measure(FISH, RIVER, outlet_at=5)


def test_the_command_and_the_file_of_lines(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FISH.to_file("fish.gpkg")
    for name in ("rivers", "canals"):
        RIVER.to_file("map.gpkg", layer=name)
    before, words = (tmp_path / "map.gpkg").read_bytes(), ["measure", "fish.gpkg", "map.gpkg", "-o"]
    assert main([*words, "out.gpkg"]) == 1 and "--lines-layer" in capsys.readouterr().err
    assert main([*words, "map.gpkg", "--lines-layer", "rivers", "--overwrite"]) == 1
    assert main([*words, "out.gpkg", "--lines-layer", "rivers"]) == 0
    assert gpd.read_file("out.gpkg", layer="filaments")["name"].tolist() == ["Main", "Side", "Main"]
    with pytest.raises(OutputError, match="never written to"):
        geofilament.extract(FISH, known="map.gpkg", lines_layer="rivers").to_file("map.gpkg")
    assert (tmp_path / "map.gpkg").read_bytes() == before
