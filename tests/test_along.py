"""Distances, trips and routes along a result, also after its lines were edited."""

import csv

import geopandas as gpd
import networkx
import numpy as np
import osmnx
import pandas as pd
import pytest
import shapely

import geofilament
from benchmarks import maps, tracks
from geofilament import GeofilamentWarning, InputError, LimitError, OptionError
from geofilament._cli import main
from tests.drawn import CORNER, FORK, STEM, driven, lines_of, points_at, scattered

MOUTH, APART = tuple(CORNER), [(0, 2500), (400, 2500)]
RING = [(0, 0), (1000, 0), (1000, 400), (0, 400), (0, 0)]


@pytest.fixture(scope="module")
def tagged():
    """Two fish, with their rows out of order, and one record on dry land."""
    xy = [(1000, 900), (200, 5), (2500, -5), (2600, 0), (2000, 900), (2200, 0)]
    days = pd.to_datetime(
        ["2024-06-01", "2024-01-01", "2024-09-01", *["2024-02-01"] * 2, "2024-03-01"]
    )
    fish = points_at(np.array(xy), fish=["=A1", "=A1", "=A1", "b", "b", "b"], day=days)
    options = {"outlet": MOUTH, "track": "fish", "time": "day", "max_offset": 50}
    return geofilament.measure(fish, lines_of(STEM, FORK), **options)


def test_distances_run_along_the_lines_and_are_null_where_there_is_no_way():
    xy = np.array([(200, 5), (1000, 900), (2500, 0), (2600, 0), (100, 2500), (2000, 900)])
    records = points_at(xy).set_axis(list("abcdef"))
    result = geofilament.measure(records, lines_of(STEM, FORK, APART), max_offset=50)
    found = result.distances()
    assert found.loc["a"].tolist() == pytest.approx(
        [0, 1700, 2300, 2400, np.nan, np.nan], nan_ok=True
    )
    assert (found.loc["c", "d"], found.loc["e", "e"]) == (pytest.approx(100), 0)
    np.testing.assert_allclose(found, found.T)
    some = result.distances(result.snap()[1:3], points_at(np.array([(0, 0)])))
    assert some[0].to_dict() == pytest.approx({"b": 1900, "c": 2500})
    with pytest.raises(InputError, match="other lines"):
        result.distances(result.snap().assign(filament=77))


def test_the_way_round_a_ring_may_be_shorter_than_that_along_it():
    records = points_at(np.array([(100, 0), (0, 100)]))
    assert geofilament.measure(records, lines_of(RING)).distances()[0][1] == pytest.approx(200)


def test_a_matrix_that_cannot_fit_is_refused(tagged, monkeypatch):
    monkeypatch.setattr("geofilament.core.along.network.available_bytes", lambda: 100)
    with pytest.raises(LimitError, match="6 and 6 rows"):
        tagged.distances()


def test_animals_move_up_and_down_however_long_they_pause(tagged):
    steps, trips = tagged.trips(steps=True), tagged.trips()
    assert steps["track"].tolist() == ["=A1", "=A1", "b"]
    assert steps["length_m"].tolist() == pytest.approx([1700, 2400, 400])
    assert steps["upstream_m"].tolist() == pytest.approx([1700, 600, -400])
    assert steps.length.tolist() == pytest.approx(steps["length_m"].tolist())
    assert trips["length_m"].tolist() == pytest.approx([4100, 400]) == trips.length.tolist()
    assert trips[["start", "end"]].iloc[0].dt.month.tolist() == [1, 9]
    assert trips["duration_s"][1] == 29 * 86_400


def test_tracks_never_shape_a_river_and_trips_need_them():
    fish = scattered(STEM, FORK)
    plain = geofilament.extract(fish, outlet=MOUTH)
    named = geofilament.extract(fish, outlet=MOUTH, track=fish.index % 7, time=fish.index * 1.0)
    assert named.filaments.equals(plain.filaments) and len(named.trips()) == 7
    with pytest.raises(OptionError, match="`track`"):
        plain.trips()


def test_gulkana_matches_riverdist(real_data):
    folder = real_data / "river_gulkana"
    river = gpd.read_file(folder / "truth.gpkg")
    options = {"outlet": river.geometry[0].coords[0], "track": "fish", "time": "flight"}
    result = geofilament.measure(folder / "points.gpkg", river, max_offset="2km", **options)
    steps = result.trips(steps=True)
    assert result.distances().sum().sum() == pytest.approx(638_495_319, rel=0.01)
    assert steps.query("end - start == 1")["length_m"].sum() == pytest.approx(3_145_402, rel=0.01)


@pytest.fixture(scope="module")
def town():
    routes = [RING] * 8 + [[(1000, 0), (0, 0), (-500, 0)]] * 3 + [[(-500, 0), (0, 0)]] * 3
    fixes = driven(routes)
    lines = lines_of(RING[:2], RING[1:], [(0, 0), (-500, 0)], key=[1, 2, 3])
    return geofilament.measure(
        fixes.sample(frac=1, random_state=0), lines, track="trip", time="time"
    )


def test_each_vehicle_gets_its_route_and_its_own_times(town):
    trips = town.trips().set_index("track")
    assert len(trips) == 14 and trips.within(town.filaments.union_all().buffer(0.01)).all()
    assert trips["length_m"][["car 0", "car 9", "car 13"]].tolist() == pytest.approx(
        [2775, 1475, 475], abs=40
    )
    assert trips["start"]["car 2"] == pd.Timestamp("2024-05-06 02:00", tz="Europe/Oslo")
    assert (
        town.trips(True).groupby("track")["length_m"].sum().sub(trips["length_m"]).abs().max()
        < 1e-6
    )


def test_a_pause_cuts_a_trip_and_standing_adds_no_length():
    fixes = driven([[(0, 0), (1000, 0)]] * 2, speed=1, interval=2).assign(trip="one")
    result = geofilament.measure(fixes, lines_of([(0, 0), (1000, 0)]), track="trip", time="time")
    assert result.trips()["length_m"].tolist() == pytest.approx([990, 990], abs=25)


def test_sparse_synthetic_trips_on_a_real_map(real_data):
    lines = tracks.load("roads_athens").streets
    streets = shapely.get_parts(shapely.line_merge(lines.union_all()))
    fixes, routes = maps.synthetic_trips(streets, 3, 60, 1.0)
    assert maps.route_f1(maps.by_geofilament(fixes, streets, lines.crs), routes) > 0.97


def test_osmnx_routes_on_the_graph_and_stores_it(town, tmp_path):
    graph = osmnx.routing.add_edge_travel_times(town.to_osmnx())
    osmnx.io.save_graphml(graph, tmp_path / "town.graphml")
    graph = osmnx.io.load_graphml(tmp_path / "town.graphml")
    nodes, edges = osmnx.convert.graph_to_gdfs(graph)
    assert (len(nodes), len(edges), edges.crs) == (3, 5, town.filaments.crs)
    starts = nodes.geometry[edges.index.get_level_values("u")].to_numpy()
    assert shapely.equals(shapely.get_point(edges.geometry.to_numpy(), 0), starts).all()
    west, east = nodes["x"].idxmin(), nodes["x"].idxmax()
    route = osmnx.routing.route_to_gdf(
        graph, osmnx.routing.shortest_path(graph, west, east, weight="travel_time")
    )
    assert route["travel_time"].sum() == pytest.approx(150, rel=0.05)
    assert route["n_passes"].astype(float).tolist() == [3, 8]


def test_networkx_marks_the_reverse_edges(town):
    graph = town.to_networkx()
    assert (
        sorted(networkx.get_edge_attributes(graph, "reverse").values()) == [False] * 3 + [True] * 2
    )


def test_csv_keeps_text_from_running_as_a_formula(tagged, tmp_path):
    tagged.to_file(tmp_path / "a.csv", snapped=True, steps=True, distances=tmp_path / "d.csv")

    def rows(name):
        return list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))

    assert [row["fish"] for row in rows("a_snapped.csv")][2:4] == ["'=A1", "b"]
    assert rows("a_snapped.csv")[4]["outlet_m"] == ""
    assert float(rows("a_steps.csv")[2]["upstream_m"]) == pytest.approx(-400)
    assert (rows("d.csv")[0]["2"], rows("d.csv")[0]["5"]) == ("1700.0", "")


def test_the_command_writes_trips(sample_layers, tmp_path):
    words = [
        "extract",
        str(sample_layers / "tracks.csv"),
        "-o",
        str(tmp_path / "a.gpkg"),
        "--trips",
    ]
    assert main(words) == 2
    assert main([*words, "--track", "trip", "--time", "time"]) == 0
    trips = gpd.read_file(tmp_path / "a.gpkg", layer="trips")
    assert trips["track"].nunique() > 690 and len(trips) < 710
    assert (3.6 * trips["length_m"] / trips["duration_s"]).median() == pytest.approx(42, abs=8)


@pytest.fixture
def river():
    return geofilament.extract(scattered(STEM, FORK), outlet=MOUTH)


def distance_of(result, x, y):
    return result.snap(points_at(np.array([(x, y)])))["outlet_m"][0]


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize(("more", "gain"), [([(500, -500), "end"], 414), (["end", (-600, 0)], 600)])
def test_a_longer_mouth_reach_moves_every_distance_above_it(river, more, gain, in_place):
    lines = river.filaments if in_place else river.filaments.copy()
    row = lines["outlet_m"].idxmin()
    first, *_, last = lines.geometry[row].coords
    xy = [first, *(last if place == "end" else CORNER + place for place in more)]
    above = river.nodes["outlet_m"].max() - lines["length_m"][row]
    lines.loc[row, "geometry"] = shapely.LineString(xy)
    if not in_place:
        river.filaments = lines.to_crs(4326)
    assert distance_of(river, 2000, 0) == pytest.approx(2000 + gain, abs=25)
    assert river.filaments["length_m"][row] == pytest.approx(1000 + gain, abs=25)
    assert river.nodes["outlet_m"].max() == pytest.approx(above + river.filaments["length_m"][row])


def test_a_line_that_is_turned_round_keeps_its_distances(river):
    river.filaments = river.filaments.set_geometry(river.filaments.reverse())
    assert distance_of(river, 2600, 0) == pytest.approx(2600, abs=25)


def test_a_foreign_layer_gets_nodes_of_its_own(river):
    with pytest.warns(GeofilamentWarning, match="No outlet_m for 1 edited line"):
        river.filaments = lines_of(APART, id=[1], from_node=[1], to_node=[2])
    assert river.nodes.geometry.y.tolist() == [CORNER[1] + 2500] * 2
    assert river.nodes["outlet_m"].isna().all()
