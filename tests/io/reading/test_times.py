from datetime import date, datetime, time, timedelta

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from geofilament.io import open_points, read_rows
from geofilament.io.reading.formats.text import blocks
from tests.time_cases import AFTERNOON, CASES, DAY, EIGHT, MAY_14, NO_TIMES


def table(*times, heading="t"):
    return f"x;y;{heading}\n" + "".join(f"1;2;{one}\n" for one in times)


@pytest.mark.parametrize("form", ["csv", "frame", "geojson"])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_table_of_cases(values, tmp_path, case, form):
    points = pd.DataFrame({"x": 1.5, "y": 2.5, "t": case.times, "Tag": case.dates or "a"})
    if form == "csv":
        points.to_csv(points := tmp_path / "a.csv", index=False)
    elif form == "geojson":
        frame = gpd.GeoDataFrame(points, geometry=shapely.points(points.x, points.y), crs=4326)
        frame.to_file(points := tmp_path / "a.geojson")
    date = "Tag" if case.dates and case.time_format else None
    source = open_points(points, time="t", date=date, time_format=case.time_format)
    assert (values(source), source.dated) == ({"time": case.seconds}, case.dated)


@pytest.mark.parametrize(("times", "shown"), NO_TIMES)
def test_the_table_of_refusals(refusal, write, times, shown):
    assert f"'t' in points.csv has {shown!r}" in refusal(write(table(*times)), time="t")


@pytest.mark.parametrize("driver", ["GPX", "FlatGeobuf", "SQLite", "GML", "LIBKML", "GeoJSON"])
def test_zones_keep_the_end_of_summer_time_in_order(values, tmp_path, driver):
    suffix = {"FlatGeobuf": "fgb", "LIBKML": "kml"}.get(driver, driver.lower())
    path, name = tmp_path / f"a.{suffix}", "timestamp" if suffix == "kml" else "time"
    local = np.array(["2024-10-27T02:59:59", "2024-10-27T02:00:00"], "M8[ms]")
    shapes = shapely.to_wkb(shapely.points([(1, 2), (1, 2)]))
    zones = {name: np.array([108, 104])}  # GDAL counts quarters of an hour from 100.
    options = {"driver": driver, "geometry_type": "Point", "crs": "EPSG:4326"}
    pyogrio.raw.write(path, shapes, [local], [name], gdal_tz_offsets=zones, **options)
    assert sorted(values(path, time=name)["time"]) == [1729990799, 1729990800]
    assert sorted(t.timestamp() for t in read_rows(path).table[name]) == [1729990799, 1729990800]


def test_typed_days_and_clocks(values, tmp_path):
    days = pd.to_datetime(["2024-05-06"]).tz_localize("Europe/Berlin")
    for day in (days, days.date, [20240506]):
        for clock in ([time(8)], pd.to_timedelta(["8h"]), [80000]):
            frame = pd.DataFrame({"x": 1, "y": 2, "jour": day, "t": clock})
            frame.to_parquet(tmp_path / "a.parquet")
            for points in (frame, tmp_path / "a.parquet"):
                assert values(points, time="t", date="jour") == {"time": [EIGHT]}
    assert values([[1, 2]], time=["8:00"], date=["2024-05-06"]) == {"time": [EIGHT]}


def test_of_two_columns_of_days_one_is_chosen_with_a_word(values, write):
    path = write(
        "x,y,built,day,t\n1,2,2020-01-01,2024-05-06,8:00\n1,2,2020-01-01,2024-05-07,8:00\n"
    )
    source = open_points(path, time="t")
    assert values(source) == {"time": [EIGHT, EIGHT + DAY]}
    assert "from 'day', not 'built'" in source.notes[0]
    assert "date from day" in source.origin
    assert values(path, time="t", date="built") == {"time": [1577865600] * 2}


def test_a_format_for_the_clock_leaves_the_days_to_be_found(values, write):
    path = write("x,y,day,t\n1,2,2024-05-06,800\n(1 row)\n")
    assert values(path, time="t", time_format="%H%M") == {"time": [EIGHT, None]}


def test_a_bad_date_or_format_is_named(refusal, write):
    path = write(table(*["2024-05-06;8:00"] * 2, "soon;8:00", heading="date;t"))
    assert "'date' in points.csv has 'soon'" in refusal(path, time="t")
    assert "'%M', but 't' in points.csv has '8:00'" in refusal(path, time="t", time_format="%M")
    assert "`time_format` must be" in refusal(path, time="t", time_format="hh:mm")
    assert "`date` needs `time`" in refusal(path, date="date")


@pytest.mark.parametrize(("written", "value"), [("7", 7), ("2,5", 2.5), ("1.6e12", 1.6e12)])
def test_numbers_stay_as_they_are(values, write, written, value):
    source = open_points(write(table(written)), time="t")
    assert (values(source), source.dated) == ({"time": [value]}, False)


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        (datetime(2021, 5, 14, 13, 2, 3), AFTERNOON),
        (date(2021, 5, 14), MAY_14),
        (time(13, 2, 3), AFTERNOON - MAY_14),
    ],
)
def test_the_types_of_python(values, given, seconds):
    assert values([[1, 2]], time=[given]) == {"time": [seconds]}


def test_durations(values):
    assert values([[1, 2]], time=[timedelta(days=1, seconds=3)]) == {"time": [DAY + 3]}


@pytest.mark.parametrize("row", ["2021-05-14;13:02:03", "14.05.2021;13:02:03", "2021-05-14;130203"])
def test_a_clock_time_gets_its_day_from_a_column_of_dates(values, write, row):
    assert values(write(table(row, heading="Date;Time")), time="time") == {"time": [AFTERNOON]}


def test_a_date_far_down_settles_the_order_of_day_and_month(values, write, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SIZE", 1)
    for dates in (["04/05/2021", "14/05/2021"], ["05/04/2021", "05/14/2021"]):
        source = open_points(write(table(*dates)), time="t")
        assert (values(source), source.notes) == ({"time": [MAY_14 - 10 * DAY, MAY_14]}, [])


def test_an_order_that_is_a_guess_is_said(values, write):
    source = open_points(write(table("05/04/2021", "05/05/2021")), time="t")
    assert values(source) == {"time": [MAY_14 - 10 * DAY, MAY_14 - 9 * DAY]}
    assert "taken as month, day, year" in source.notes[0]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["Monday"], "has 'Monday'"),
        (["2021-05-14 10:00", "noon"], "has 'noon'"),
        (["14/05/2021", "05/14/2021"], "not in the order"),
        (["31/31/2021"], "has '31/31/2021'"),
    ],
)
def test_what_is_no_time(refusal, write, times, cause):
    assert cause in refusal(write(table(*times)), time="t")
