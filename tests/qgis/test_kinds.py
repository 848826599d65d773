"""Roads, rivers and faults give what the library gives, styled for the job."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geofilament
from tests.qgis.checks import assert_same_layer, assert_same_shapes, read, refused, succeeded

TEMPORARY = "TEMPORARY_OUTPUT"
UTM = "EPSG:32633"
ORIGIN = np.array([500_000, 5_000_000])


@pytest.fixture(scope="module")
def fixes():
    """Trips along a street and round a block of 400 by 300 m, whose north side runs only west."""
    rng, trips = np.random.default_rng(0), []
    street = [(-300, 0), (700, 0)]
    block = [(700, 0), (400, 0), (400, 300), (0, 300), (0, 0), (-300, 0)]
    for trip, way in enumerate([street, street[::-1], block] * 20):
        line = shapely.LineString(way + ORIGIN)
        along = np.arange(rng.uniform(0, 30), line.length, 30)
        xy = shapely.get_coordinates(line.interpolate(along)) + rng.normal(0, 4, (len(along), 2))
        seconds = pd.to_timedelta(1000 * trip + 3 * np.arange(len(xy)), "s")
        table = {"trip": f"car {trip}", "time": pd.Timestamp("2024-05-06", tz="UTC") + seconds}
        trips.append(gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*xy.T), crs=UTM))
    return pd.concat(trips, ignore_index=True)


@pytest.fixture
def catalogue():
    """Hypocentres on a plane that strikes north and dips 60° to the east; depths in km."""
    rng = np.random.default_rng(0)
    depth, north = rng.uniform(2, 10, 1200), rng.uniform(0, 20_000, 1200)
    xy = np.c_[1000 * depth / np.tan(np.radians(60)), north] + rng.normal(ORIGIN, 150, (1200, 2))
    return gpd.GeoDataFrame({"depth": depth}, geometry=gpd.points_from_xy(*xy.T), crs=UTM)


def saved(frame, path):
    frame.to_file(path, VERSION="1.2")
    return path


def shown(qgis):
    return {layer["name"]: layer for layer in qgis.look_at_project()}


def test_roads_can_be_routed_on_with_the_shortest_path_tool(qgis, fixes, tmp_path):
    shuffled = fixes.sample(frac=1, random_state=0)
    layer = qgis.add_layer(saved(shuffled, tmp_path / "in.gpkg"), name="gps")
    values = {"INPUT": layer, "TRACK": "trip", "TIME": "time", "OUTPUT": tmp_path / "roads.gpkg"}
    roads = succeeded(qgis.run("roads", values, load=["OUTPUT"]))["OUTPUT"]
    expected = geofilament.extract(shuffled, track="trip", time="time")
    assert_same_layer(read(roads), expected.filaments)
    assert read(roads)["speed_kmh"].median() == pytest.approx(36, rel=0.1)
    assert qgis.look_at_file(roads)["legend"] == ["1 to 50 passes", "51 to 60 passes", "One way"]

    def cost(start, end, **more):
        ends = [f"{ORIGIN[0] + x},{ORIGIN[1] + 300} [{UTM}]" for x in (start, end)]
        values = {"INPUT": roads, "DIRECTION_FIELD": "oneway", "VALUE_FORWARD": "1", **more}
        values |= {"START_POINT": ends[0], "END_POINT": ends[1], "OUTPUT": TEMPORARY}
        return succeeded(qgis.run("native:shortestpathpointtopoint", values))["TRAVEL_COST"]

    assert cost(300, 100) == pytest.approx(200, rel=0.05)
    assert cost(100, 300) == pytest.approx(1200, rel=0.05), "against the traffic"
    hours = cost(100, 300, STRATEGY=1, SPEED_FIELD="speed_kmh")
    assert hours == pytest.approx(1.2 / 36, rel=0.15)


def test_lines_and_gpx_files_are_tracks_with_no_field_chosen(qgis, fixes, tmp_path):
    track = pd.factorize(fixes["trip"])[0]
    lines = shapely.linestrings(fixes.get_coordinates(), indices=track)
    pairs = gpd.GeoSeries(shapely.multilinestrings(lines.reshape(-1, 2)), crs=UTM)
    gpx = fixes[["time", "geometry"]].assign(track_fid=track, track_seg_id=0).to_crs(4326)
    gpx.to_file(tmp_path / "in.gpx", layer="track_points")
    for source, timed in [
        (saved(pairs, tmp_path / "lines.gpkg"), False),
        (qgis.add_layer(f"{tmp_path}/in.gpx|layername=tracks"), False),
        (qgis.add_layer(f"{tmp_path}/in.gpx|layername=track_points"), True),
    ]:
        values = {"INPUT": source, "BANDWIDTH": 8, "OUTPUT": TEMPORARY, "SNAPPED": TEMPORARY}
        answer = qgis.run("roads", values)
        roads = pd.DataFrame(succeeded(answer)["OUTPUT"]["rows"])
        assert roads["n_tracks"].max() == 60
        assert roads["length_m"][roads["oneway"] == 1].sum() == pytest.approx(1000, rel=0.05)
        assert ("speed_kmh" in roads and roads["speed_kmh"].notna().all()) == timed
        assert len(answer["results"]["SNAPPED"]["rows"]) == len(fixes)
        assert "If these are" not in answer["log"]


def test_a_date_beside_a_clock_gives_the_right_speed(qgis, fixes, tmp_path):
    """Two days' trips under one name, whose clock times overlap."""
    later = pd.factorize(fixes["trip"])[0] % 2
    when = fixes["time"] + pd.to_timedelta(later * (86_400 - 999), "s")
    table = fixes.assign(trip="van", day=when.dt.strftime("%d.%m.%Y"), time=when.dt.strftime("%X"))
    values = {"INPUT": saved(table, tmp_path / "in.gpkg"), "TRACK": "trip", "TIME": "time"}
    for given in ({}, {"DATE": "day", "TIME_FORMAT": "%H:%M:%S"}):
        answer = qgis.run("roads", values | given | {"BANDWIDTH": 8, "OUTPUT": TEMPORARY})
        roads = pd.DataFrame(succeeded(answer)["OUTPUT"]["rows"])
        assert roads["speed_kmh"].median() == pytest.approx(36, rel=0.1)
        assert "date from 'day'" in answer["log"]


def test_rivers_drain_to_a_click_and_their_records_are_snapped(qgis, fork, tmp_path):
    mouth = ORIGIN + 500 * np.array([np.cos(0.3), np.sin(0.3)])
    click = gpd.GeoSeries.from_xy(*mouth[:, None], crs=UTM).to_crs(3857)[0]
    records = fork.assign(Filament="mine", when=pd.Timestamp("2024-05-06 07:08:09"))
    records.loc[0, "geometry"] = shapely.Point(ORIGIN + 300)
    outputs = {"OUTPUT": TEMPORARY, "SNAPPED": tmp_path / "snapped.gpkg"}
    values = {"INPUT": qgis.add_layer(saved(records, tmp_path / "in.gpkg"), name="fish")}
    values |= {"OUTLET": f"{click.x},{click.y} [EPSG:3857]", "BANDWIDTH": 18}
    succeeded(qgis.run("rivers", values | outputs, load=["OUTPUT"]))

    rivers, expected = (
        shown(qgis)["Rivers (fish)"],
        geofilament.extract(records, outlet=mouth, bandwidth=18),
    )
    assert_same_shapes(rivers["wkt"], expected.filaments.geometry, 0.01)
    assert sorted(row["stream_order"] for row in rivers["rows"]) == [1, 1, 2]
    assert rivers["legend"] == [
        "Stream order 1",
        "Stream order 2",
        "Direction of flow",
        "Outlet",
        "River kilometre",
    ]
    snapped, theirs = read(outputs["SNAPPED"]), expected.snap()
    theirs = theirs.drop(columns="when").astype({"filament": float})
    assert_same_layer(snapped[list(theirs)], theirs)
    assert (snapped["Filament_1"] == "mine").all()
    assert (snapped["when"].dt.tz_localize(None) == records["when"]).all()
    assert snapped["filament"].isna().tolist()[:2] == [True, False]
    assert snapped["outlet_m"].max() == pytest.approx(1000, rel=0.05)


def test_snapped_points_keep_lists_and_objects_as_text(qgis, fork, tmp_path):
    nested = {"tags": ["a", "ü"], "owner": {"id": 1, "name": None}}
    layer = fork.head(300).to_crs(4326).__geo_interface__
    for feature in layer["features"][1:]:
        feature["properties"] |= nested
    (tmp_path / "in.geojson").write_text(json.dumps(layer))
    values = {"INPUT": tmp_path / "in.geojson", "BANDWIDTH": 18, "OUTPUT": TEMPORARY}
    first, second, *_ = succeeded(qgis.run("rivers", values | {"SNAPPED": TEMPORARY}))["SNAPPED"][
        "rows"
    ]
    assert {name: json.loads(second[name]) for name in nested} == nested
    assert first["owner"] is None


def test_snapped_points_in_formats_that_hold_less(qgis, fork, tmp_path):
    """Whether a FlatGeobuf takes a row with no geometry depends on GDAL's version."""
    rows = [(wkt, 1, 2) for wkt in [None, *fork.head(300).geometry.to_wkt()]]
    layer = qgis.add_memory_layer("Point?field=Höhe:integer&field=Hühe:integer", rows, UTM)
    values = {"INPUT": layer, "BANDWIDTH": 18, "OUTPUT": TEMPORARY}
    assert "read 0" in qgis.run("rivers", values | {"SNAPPED": tmp_path / "s.tab"})["log"]
    assert read(tmp_path / "s.tab")[["H_he", "H_he_1"]].to_numpy().tolist() == [[1, 2]] * 301
    answer = qgis.run("rivers", values | {"SNAPPED": tmp_path / "s.fgb"})
    if answer["error"]:
        assert "those with no geometry" in refused(answer)
    else:
        assert len(read(tmp_path / "s.fgb")) == 301


def test_outlets_from_a_layer_or_from_elevations(qgis, fork, tmp_path):
    """Two basins, of which one drains east and the other south."""
    xy = fork.get_coordinates().to_numpy() - ORIGIN
    arms = np.array([[np.cos(angle), np.sin(angle)] for angle in (0.3, 4.4)])
    height = np.concatenate([100 - xy @ arm / 10 for arm in arms])
    shifts = ORIGIN + np.array([[0, 0], [3000, 0]])
    both = gpd.points_from_xy(*np.concatenate([xy + shift for shift in shifts]).T, height)
    path = saved(gpd.GeoDataFrame({"h": height}, geometry=both, crs=UTM), tmp_path / "in.gpkg")
    mouths = gpd.GeoSeries.from_xy(*(shifts + 500 * arms).T, crs=UTM)
    layer = saved(mouths.to_crs(4326), tmp_path / "outlets.gpkg")
    for given in ({"OUTLETS": layer}, {"ELEVATION": "h"}, {"ELEVATION_Z": True}):
        values = {"INPUT": path, "BANDWIDTH": 18, "OUTPUT": TEMPORARY, "NODES": TEMPORARY}
        nodes = succeeded(qgis.run("rivers", values | given))["NODES"]
        found = [wkt for wkt, row in zip(nodes["wkt"], nodes["rows"]) if row["outlet_m"] == 0]
        assert_same_shapes(sorted(found), mouths, 30)


def test_faults_have_planes_in_3d(qgis, catalogue, tmp_path):
    layer = qgis.add_layer(saved(catalogue, tmp_path / "in.gpkg"), name="quakes")
    outputs = {"OUTPUT": TEMPORARY, "PLANES": tmp_path / "planes.gpkg", "SNAPPED": TEMPORARY}
    values = {"INPUT": layer, "DEPTH": "depth", **outputs}
    succeeded(qgis.run("faults", values, load=["OUTPUT", "SNAPPED"]))
    planes, layers = read(outputs["PLANES"]), shown(qgis)
    assert_same_layer(planes, geofilament.extract(catalogue, depth="depth").planes, 1000)
    assert planes["dip"].tolist() == pytest.approx([60], abs=2)
    z = shapely.get_coordinates(planes.geometry, include_z=True)[:, 2]
    assert (z.min(), z.max()) == pytest.approx((-10_000, -2000), abs=600)
    assert layers["Faults (quakes)"]["legend"][-1] == "Side of the dip"
    assert np.mean([row["plane"] == 1 for row in layers["Snapped points (quakes)"]["rows"]]) > 0.9

    heights = catalogue.force_3d(-1000 * catalogue["depth"])
    values = {"INPUT": saved(heights, tmp_path / "z.gpkg"), "DEPTH_Z": True, "DEPTH_UNIT": 4}
    values |= {"OUTPUT": TEMPORARY, "PLANES": TEMPORARY}
    again = succeeded(qgis.run("extractfilaments", values))["PLANES"]
    assert again["type"] == "PolygonZ"
    assert again["rows"][0]["top_km"] == pytest.approx(planes["top_km"][0], rel=0.01)


def test_depths_in_feet_by_the_heading_or_by_choice(qgis, catalogue, tmp_path):
    feet = catalogue["depth"] * 1000 / 0.3048
    path = saved(catalogue.assign(**{"Depth (ft)": feet, "level": -feet}), tmp_path / "in.gpkg")
    outputs = dict.fromkeys(("OUTPUT", "PLANES", "SNAPPED"), TEMPORARY)
    for given in ({"DEPTH": "Depth (ft)"}, {"DEPTH": "level", "DEPTH_UNIT": 6}):
        results = succeeded(qgis.run("faults", {"INPUT": path, **given, **outputs}))
        (plane,) = results["PLANES"]["rows"]
        assert (plane["dip"], plane["bottom_km"]) == pytest.approx((60, 10), rel=0.06)
        assert np.mean([row["plane"] == 1 for row in results["SNAPPED"]["rows"]]) > 0.9


def test_likely_fields_are_hinted_at_where_they_could_be_chosen(qgis, fixes, tmp_path):
    path = saved(fixes.head(400).assign(depth=3.0), tmp_path / "in.gpkg")
    tracks, depths = "'Track field' 'trip' and 'Time field' 'time'", "'Depth field' 'depth'"
    for name, expected in [
        ("extractfilaments", [True, True]),
        ("roads", [True, False]),
        ("rivers", [False, False]),
        ("faults", [False, True]),
    ]:
        log = qgis.run(name, {"INPUT": path, "BANDWIDTH": 20, "OUTPUT": TEMPORARY})["log"]
        assert [tracks in log, depths in log] == expected, log


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("roads", {"TRACK": "car"}, "no field 'car' for 'Track field'. Its fields: 'fid', 'trip'"),
        ("roads", {"TRACK": "trip", "TIME": "trip"}, "the field 'trip' has 'car 0'"),
        ("roads", {"TRACK": "trip", "DATE": "time"}, "'Date field' is given, but no 'Time field'"),
        ("roads", {"TIME": "trip", "TIME_FORMAT": "hh:mm"}, "'Time format' must be a format"),
        ("rivers", {"OUTLET": f"0,0 [{UTM}]"}, "'Outlet'"),
        ("rivers", {"ELEVATION_Z": True}, "have no z"),
        ("faults", {"DEPTH": "trip"}, "not numeric"),
        ("faults", {"PLANES": "planes.gpkg"}, "Fault planes need 'Depth field'"),
        ("extractfilaments", {"KIND": 3, "TRACK": "trip"}, "'Track field' is for roads"),
    ],
)
def test_wrong_choices_are_refused_in_the_dialogs_words(qgis, fixes, tmp_path, name, values, words):
    path = saved(fixes.head(400), tmp_path / "in.gpkg")
    values = {key: tmp_path / value if key == "PLANES" else value for key, value in values.items()}
    values |= {"INPUT": path, "BANDWIDTH": 8, "OUTPUT": TEMPORARY}
    assert words in refused(qgis.run(name, values))
