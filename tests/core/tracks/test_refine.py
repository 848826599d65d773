"""Whole runs on synthetic tracks."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks import tracks_scenes
from benchmarks.score import score
from geofilament.core.errors import InputError, OptionError
from geofilament.core.points import source
from geofilament.core.tiling import tiles
from geofilament.core.tracks import cutting, loading, matching, regions
from tests.core.runs import CORNER, UTM, apart, run_source
from tests.core.tracks.driven import columns, extract, lines, passes

RNG = np.random.default_rng(3)
TOWN = tracks_scenes.town(RNG)
TRUTH = tracks_scenes.lines_of(TOWN)
XY, TRIP, TIME = tracks_scenes.drive(RNG, TOWN, 400, 10.0)


@pytest.fixture(scope="module")
def town():
    return extract(XY, TRIP, TIME)


def crossings(shapes):
    one, other = shapely.STRtree(shapes).query(shapes, "crosses")
    return shapely.get_parts(shapely.intersection(shapes[one], shapes[other])[one < other])


def on(result, road):
    """The row of the filament at the middle of a road."""
    return shapely.distance(lines(result), shapely.Point(road.xy[len(road.xy) // 2])).argmin()


def agree(first, second):
    counts = [np.sort(result.filaments.fields["n_tracks"]) for result in (first, second)]
    return apart(lines(first), lines(second)) < 1 and np.array_equal(*counts)


def test_the_town_is_found(town):
    # The scorer joins the true lines wherever they cross, so these are joined alike.
    figures = score([shapely.union_all(lines(town))], TRUTH, 12)
    assert min(figures["f1"], figures["routes"], figures["bearing"]) > 0.96
    assert town.summary["drivable"] > 0.98


def test_the_bridges_have_no_node_and_every_junction_has_one(town):
    found, true = crossings(lines(town)), crossings(TRUTH)
    assert len(found) == len(true) == 3
    assert shapely.distance(true, shapely.multipoints(found)).max() < 15


def test_one_way_streets_are_marked_and_drawn_their_way(town):
    oneway = town.filaments.fields["oneway"]
    assert np.mean([oneway[on(town, road)] == road.oneway for road in TOWN]) > 0.95
    for road in (road for road in TOWN if road.oneway):
        first, last = shapely.get_coordinates(lines(town)[on(town, road)])[[0, -1]]
        assert (last - first) @ (road.xy[-1] - road.xy[0]) > 0


def test_speeds(town):
    speeds = town.filaments.fields["speed_kmh"]
    errors = [abs(speeds[on(town, road)] / road.speed_kmh - 1) for road in TOWN]
    assert np.median(errors) < 0.04 and np.quantile(errors, 0.9) < 0.15


def test_tracks_count_once_and_passes_each_time():
    result = extract(*columns(passes(7, 100, 0) + passes(2, 100, 0, 100, seed=1)))
    fields = result.filaments.fields
    counts = [fields[name].tolist() for name in ("n_tracks", "n_forward", "n_backward", "oneway")]
    assert counts == [[9], [9], [2], [0]]
    assert fields["speed_kmh"] == pytest.approx([36], rel=0.03)


def test_the_order_of_the_rows_and_the_ids_do_not_matter(town):
    rows = np.random.default_rng(0).permutation(len(XY))
    assert agree(extract(XY[rows], -TRIP[rows], TIME[rows]), town)


def test_the_reported_bandwidth_repeats_the_run(town):
    again = extract(XY, TRIP, TIME, bandwidth=town.summary["bandwidth"])
    np.testing.assert_array_equal(again.filaments.coords, town.filaments.coords)


def test_a_fine_bandwidth_parts_footpaths_6_m_apart():
    x = np.arange(0, 300, 1.5)
    ways = np.array([np.column_stack([x, 0 * x + 6 * (k % 2)]) for k in range(20)])
    xy = ways.reshape(-1, 2) + np.random.default_rng(0).normal(0, 0.5, (20 * len(x), 2))
    trip, time = np.repeat(np.arange(20.0), len(x)), np.tile(x / 1.5, 20)
    assert extract(xy, trip, time, bandwidth=1).filaments.fields["n_tracks"].tolist() == [10, 10]


def test_scatter_as_long_as_a_step_adds_no_passes_and_no_speed():
    x = np.tile(np.arange(0, 3000, 40.0), 3)
    xy = np.column_stack([x, 0 * x]) + np.random.default_rng(0).normal(0, 15, (len(x), 2))
    fields = extract(xy, np.repeat(np.arange(3.0), 75), x / 10).filaments.fields
    assert [fields[name].tolist() for name in ("n_forward", "n_backward")] == [[3], [0]]
    assert fields["speed_kmh"] == pytest.approx([36], rel=0.08)


def test_one_id_for_all_trips(town):
    month = extract(XY, 0 * TRIP, TIME + 3600 * TRIP)
    assert month.summary["track_cuts"] == {"pauses": 399, "jumps": 0}
    assert "399 pauses" in month.summary["remarks"][0]
    assert agree(month, town)


def test_times_cut_to_the_minute_and_some_missing():
    time = np.where(np.arange(len(XY)) % 50 == 7, np.nan, TIME // 60 * 60)
    result = extract(XY, TRIP, time)
    assert score(lines(result), TRUTH, 12)["f1"] > 0.95
    assert "have no time" in result.summary["warnings"][-1]


def test_without_times_there_are_no_speeds(town):
    result = extract(XY, TRIP)
    assert score(lines(result), TRUTH, 12)["f1"] > 0.96
    assert np.isnan(result.filaments.fields["speed_kmh"]).all()


def test_tiles_batches_and_groups_change_nothing(town, monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE", 90)
    monkeypatch.setattr(tiles, "LARGER", ())
    monkeypatch.setattr(source, "BATCH_ROWS", 700)
    monkeypatch.setattr(loading, "GROUP_SIZE", 1000)
    parted = extract(XY, TRIP, TIME)
    assert len(parted._binned.interior) > 3
    assert apart(lines(parted), lines(town), 0.97) < 2
    assert parted.summary["n_tracks"] == town.summary["n_tracks"]
    assert parted.summary["drivable"] == pytest.approx(town.summary["drivable"], abs=0.005)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(matching, "BATCH", 500)
    monkeypatch.setattr("geofilament.core.tracks.ways.BATCH", 2000)
    one, three = (extract(XY, TRIP, TIME, threads=n).filaments for n in (1, 3))
    np.testing.assert_array_equal(one.coords, three.coords)
    np.testing.assert_equal(one.fields, three.fields)


def test_towns_that_are_mended_apart_keep_their_own_traffic(monkeypatch):
    monkeypatch.setattr(regions, "AT_ONCE", 1)
    result = extract(*columns(passes(9, 0, 100) + passes(6, 40j, 100 + 40j)))
    assert sorted(result.filaments.fields["n_tracks"]) == [6, 9]


@pytest.mark.parametrize("options", [{"crs": None}, {"bandwidth": 9}])
def test_other_options(options):
    assert score(lines(extract(XY, TRIP, TIME, **options)), TRUTH, 12)["f1"] > 0.95


def test_min_length_holds_for_added_streets():
    ways = passes(20, 0, 100) + passes(1, 0, 50, 50 + 10j, step=2)
    assert [len(extract(*columns(ways), min_length=m).filaments) for m in (0, 150)] == [3, 1]


@pytest.mark.parametrize("step", [0.14, 3, 15])
def test_one_track_gives_one_line(step):
    result = extract(*columns(passes(1, 0, 200, 200 + 200j, step=step), interval=step))
    [line] = lines(result)
    assert line.length == pytest.approx(4000, rel=0.08)


def test_a_parked_vehicle_draws_no_streets():
    wander = tracks_scenes.errors(np.random.default_rng(0), 3000, 0.9) @ [1, 1j]
    parked = np.r_[passes(1, 0, 50)[0], 50 + 0.8 * wander, passes(1, 50, 100)[0]]
    result = extract(*columns([*passes(10, 0, 100), parked]))
    assert shapely.length(lines(result)).sum() == pytest.approx(1000, rel=0.05)
    assert result.filaments.fields["n_forward"].max() <= 13


def test_what_cannot_work_with_tracks_is_refused():
    with pytest.raises(OptionError, match=r"`bootstrap`.*cannot be used with tracks"):
        extract(XY[:500], TRIP[:500], bootstrap=20)
    with pytest.raises(InputError, match="does not tell trips apart"):
        extract(XY[:500], np.arange(500))


def test_tracks_that_nobody_named_give_way_with_a_warning():
    rows = np.random.default_rng(0).permutation(len(XY))
    points = source.array_source(XY[rows] + CORNER, crs=UTM, values={"track": TRIP[rows]})
    result = run_source(replace(points, columns={"track": None}), kernels="numpy")
    assert len(result.filaments) > 10
    assert "from the points alone" in result.summary["warnings"][0]


def test_min_tracks_drops_what_fewer_drove():
    ways = passes(20, 0, 100) + passes(2, 0, 50, 50 + 30j, step=2)
    assert [len(extract(*columns(ways), min_tracks=n).filaments) for n in (2, 3)] == [3, 1]


def test_wild_first_fixes_add_no_street():
    rng, ways = np.random.default_rng(0), passes(40, 0, 100)
    for way in ways:
        way[0] += complex(*rng.normal(0, 8, 2))
    assert extract(*columns(ways)).summary["length_m"] == pytest.approx(1000, rel=0.08)


def test_wild_first_fixes_that_fall_in_a_row_are_no_street_though_they_look_like_one():
    ways = passes(40, 0, 100) + passes(12, 50, 100)
    for way, wild in zip(ways[40:], np.linspace(2, 9, 12)):
        way[0] = 50 + 1j * wild
    xy, trip, time = columns(ways)
    assert len(extract(xy, bandwidth=6).filaments) == 3
    assert len(extract(xy, trip, time, bandwidth=6).filaments) == 1


def test_two_wild_fixes_in_a_row_add_no_street():
    ways = passes(40, 0, 100, step=7)
    for way, first, error in zip(ways, (2, 6, 10), (6j, -12j, 4 + 20j)):
        way[first : first + 2] += error
    assert extract(*columns(ways)).summary["length_m"] == pytest.approx(1000, rel=0.03)


@pytest.mark.parametrize("apart", [1.8, 2.2])
def test_close_carriageways_get_no_hairpin_and_keep_their_own_speeds(apart):
    east = passes(40, 0, 100, step=5.6, scatter=0.4)
    west = passes(40, 100 + apart * 1j, apart * 1j, step=2.8, scatter=0.4, seed=1)
    fields = extract(*columns(east + west, interval=2)).filaments.fields
    long = fields["length_m"] > 30
    assert fields["length_m"][long] == pytest.approx([1000, 1000], rel=0.05)
    assert sorted(fields["speed_kmh"][long]) == pytest.approx([50, 100], rel=0.03)


def test_a_few_turns_keep_the_node_of_a_busy_crossing():
    ring = passes(400, -50, 50, 50 + 50j, 50j, -50j, step=7, scatter=0.4)
    turns = passes(5, -50, 0, -50j, step=7, scatter=0.4)
    assert len(extract(*columns(ring, 5)).filaments) == 1
    assert len(extract(*columns(ring + turns, 5)).filaments) == 3


def test_a_parked_receiver_that_wanders_draws_nothing():
    rng, error = np.random.default_rng(0), [0j]
    for step in rng.normal(0, 1, (3000, 2)) @ [1, 1j]:
        error.append(0.9 * error[-1] + step)
    result = extract(*columns([*passes(30, 0, 100), 50 + 30j + np.array(error)]))
    assert result.summary["length_m"] == pytest.approx(1000, rel=0.05)


def test_fixes_too_far_apart_for_routes_lose_no_street():
    few = slice(None, None, 4)
    tracked, alone = extract(XY[few], TRIP[few], TIME[few]), extract(XY[few])
    assert score(lines(tracked), TRUTH, 12)["f1"] > score(lines(alone), TRUTH, 12)["f1"] - 0.03


def test_the_journey_after_a_long_rest_keeps_its_start():
    rng = np.random.default_rng(0)
    rest = rng.normal(0, 4, (4, 2))[rng.integers(0, 4, 100)] @ [1, 1j]
    z = np.append(rest, np.arange(1, 16) * 9.0)
    tracks = cutting.thin(z, np.zeros(len(z), dtype=int), np.arange(len(z)) * 10.0)
    wandering = cutting._wandering(tracks)
    assert wandering[:-20].all() and not wandering[-14:].any()
