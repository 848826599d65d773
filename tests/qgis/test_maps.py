"""Given lines, trips, reports and reruns in QGIS."""

import csv
import sqlite3

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geofilament
from tests.drawn import CORNER, FORK, STEM, driven, lines_of, points_at, scattered
from tests.qgis.checks import assert_same_layer, read, refused, succeeded
from tests.qgis.test_kinds import TEMPORARY, saved, shown

FISH, RIVER = scattered(STEM, FORK), lines_of(STEM, FORK, name=["Main", "Side"], id=[7, 8])
MOUTH = f"{CORNER[0]},{CORNER[1]} [EPSG:32633]"


def test_measure_gives_what_the_library_gives(qgis, tmp_path):
    values = {"INPUT": saved(FISH, tmp_path / "fish.gpkg"), "OUTLET": MOUTH}
    values |= {"LINES": saved(RIVER, tmp_path / "map.gpkg"), "OUTPUT": tmp_path / "out.gpkg"}
    lines = succeeded(qgis.run("measure", values))["OUTPUT"]
    expected = geofilament.measure(FISH, RIVER, outlet=tuple(CORNER)).filaments
    assert_same_layer(read(lines), expected)
    orders = ["Stream order 1", "Stream order 2"]
    assert qgis.look_at_file(lines)["legend"] == [
        *orders,
        "Direction of flow",
        "Outlet",
        "River kilometre",
    ]
    table = f"ogr:dbname='{values['LINES']}' table=\"other\" (geom)"
    assert "never written to" in refused(qgis.run("measure", values | {"OUTPUT": table}))
    assert "Point" in refused(qgis.run("measure", values | {"LINES": values["INPUT"]}))


def test_known_lines_in_another_crs_are_added_to(qgis, tmp_path):
    known = lines_of(STEM, [(2000, 0), (2000, -800)], way=["yes", "no"]).to_crs(4326)
    values = {"INPUT": saved(FISH, tmp_path / "in.gpkg"), "OUTPUT": tmp_path / "out.gpkg"}
    values |= {"KNOWN": saved(known, tmp_path / "map.gpkg"), "ONEWAY": "way"}
    lines = succeeded(qgis.run("roads", values))["OUTPUT"]
    found = read(lines).groupby("status").agg({"length_m": "sum", "way": "first", "oneway": "max"})
    assert found["length_m"].tolist() == pytest.approx([3000, 1500, 800], abs=30)
    assert (found["way"]["confirmed"], found["oneway"]["confirmed"]) == ("yes", 1)
    assert qgis.look_at_file(lines)["legend"][:2] == ["New", "Unseen"]


def test_steps_and_distances_of_fish_as_csv(qgis, tmp_path):
    days = pd.to_datetime(["2024-06-01", "2024-01-01", "2024-09-01"], utc=True)
    fish = points_at(np.array([(1000, 900), (200, 5), (2500, -5)]), fish="=A1", day=days)
    values = {
        "INPUT": saved(fish, tmp_path / "in.gpkg"),
        "LINES": saved(RIVER, tmp_path / "b.gpkg"),
    }
    values |= {"OUTLET": MOUTH, "TRACK": "fish", "TIME": "day", "OUTPUT": TEMPORARY}
    succeeded(
        qgis.run("measure", values | {"STEPS": tmp_path / "s.csv", "DISTANCES": tmp_path / "d.csv"})
    )
    steps, distances = (
        list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        for name in ("s.csv", "d.csv")
    )
    assert [(row["track"], row["start"][5:7]) for row in steps] == [("'=A1", "01"), ("'=A1", "06")]
    assert [float(row["upstream_m"]) for row in steps] == pytest.approx([1700, 600])
    assert distances[1]["3"] == "2300.0"


def test_trips_of_vehicles(qgis, tmp_path):
    fixes = saved(driven([STEM, STEM[::-1], [(0, 0), *FORK]] * 5), tmp_path / "in.gpkg")
    values = {"INPUT": fixes, "OUTPUT": TEMPORARY, "TRIPS": tmp_path / "trips.gpkg"}
    assert "'Track field'" in refused(qgis.run("roads", values))
    trips = read(succeeded(qgis.run("roads", values | {"TRACK": "trip", "TIME": "time"}))["TRIPS"])
    assert trips["track"][:3].tolist() == ["car 0", "car 1", "car 2"]
    assert trips["length_m"][:3].tolist() == pytest.approx([2975, 2975, 2475], abs=50)


def test_the_report_needs_no_matplotlib_and_holds_no_password(qgis, points, tmp_path):
    layer = qgis.add_layer(points, name="<b>survey</b>")
    values = {"INPUT": layer, "OUTPUT": TEMPORARY, "REPORT": tmp_path / "run.html"}
    values |= {"NODES": f"memory:user='me' password='secret word' {tmp_path}"}
    assert succeeded(qgis.run("extractfilaments", values))["REPORT"] == str(tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "&lt;b&gt;survey" in page and "geofilament:extractfilaments" in page
    assert "secret" not in page and "word&" not in page and "<b>" not in page
    assert "matplotlib" not in qgis.imports_tried()
    assert ".html" in refused(qgis.run("extractfilaments", values | {"REPORT": tmp_path / "a.txt"}))


def test_each_layer_records_its_run_and_reruns_get_names_of_their_own(qgis, points, tmp_path):
    values = {"INPUT": qgis.add_layer(points, name="gps"), "OUTPUT": TEMPORARY}
    table = f"ogr:dbname='{points}' table=\"nodes\" (geom)"
    for more in ({}, {"SENSITIVITY": 2}):
        succeeded(qgis.run("roads", values | more | {"NODES": table}, load=["OUTPUT"]))
    layers = shown(qgis)
    assert "Sensitivity 1." in layers["Roads (gps)"]["abstract"]
    assert "Sensitivity 2." in layers["Roads (gps, run 2)"]["abstract"]
    stored = pyogrio.read_info(points, layer="nodes")["layer_metadata"]["DESCRIPTION"]
    assert stored.startswith("geofilament 0.") and "Sensitivity 2." in stored


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp"])
def test_a_rerun_replaces_its_result_unless_that_was_edited(qgis, points, tmp_path, name):
    values = {"INPUT": points, "OUTPUT": tmp_path / name}
    for _ in range(2):
        succeeded(qgis.run("roads", values))
    if name == "out.shp":
        read(tmp_path / name)[:2].to_file(tmp_path / name)
    else:
        with sqlite3.connect(tmp_path / name) as database:
            database.execute("DELETE FROM out WHERE id = 3")
        database.close()
    assert "was edited" in refused(qgis.run("roads", values))
    assert len(read(tmp_path / name)) == 2


def test_several_outlets_go_in_their_own_box(qgis, tmp_path):
    fish = saved(scattered(STEM, [(0, 9000), (2000, 9000)]), tmp_path / "in.gpkg")
    answer = qgis.run("rivers", {"INPUT": fish, "OUTLET": MOUTH, "OUTPUT": TEMPORARY})
    assert "the mouth of each in 'Layer of outlets'" in answer["warnings"]
