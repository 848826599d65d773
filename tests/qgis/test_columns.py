"""Times and lengths, in each of QGIS's types of field, reach the core with their right values."""

import geopandas as gpd
import numpy as np
import pytest

from tests.time_cases import CASES, EIGHT, NO_TIMES

FOOT = 0.3048


def layer_of(qgis, kind="string", **columns):
    definition = "&".join(f"field={name}:{kind}" for name in columns)
    rows = [("Point (0 0)", *row) for row in zip(*columns.values())]
    return qgis.add_memory_layer(f"Point?{definition}", rows, "EPSG:32633")


def text_file(qgis, path, heading, *rows):
    """QGIS works out the types of its fields."""
    path.write_text("\n".join([f"x;y;{heading}", *(f"0;0;{row}" for row in rows)]), "utf-8")
    address = f"{path.as_uri()}?type=csv&delimiter=;&xField=x&yField=y&crs=EPSG:32633"
    return qgis.add_layer(address, "delimitedtext")


@pytest.mark.parametrize("case", CASES, ids=str)
def test_times_as_text_and_as_qgis_types_them(qgis, tmp_path, case):
    columns = {"t": case.times} | ({"tag": case.dates} if case.dates else {})
    named = {"time": "t"} | ({"date": "tag"} if case.dates and case.time_format else {})
    rows = map(";".join, zip(*columns.values()))
    for layer in (
        layer_of(qgis, **columns),
        text_file(qgis, tmp_path / "t.csv", ";".join(columns), *rows),
    ):
        found = qgis.read_points(layer, case.time_format, **named)
        np.testing.assert_array_equal(found["time"], np.array(case.seconds, dtype=float))
        assert found["dated"] == case.dated


@pytest.mark.parametrize(("texts", "shown"), NO_TIMES)
def test_what_is_no_time_is_refused(qgis, texts, shown):
    with pytest.raises(AssertionError, match=f"InputError: .*the field 't' has '{shown}'"):
        qgis.read_points(layer_of(qgis, t=texts), time="t")


def test_a_few_bad_times_count_as_missing(qgis):
    texts = ["2024-05-06 08:00", "lost", None, "2024-05-06 08:01"]
    found = qgis.read_points(layer_of(qgis, t=texts), time="t")
    np.testing.assert_array_equal(found["time"], [EIGHT, np.nan, np.nan, EIGHT + 60])
    assert "such as 'lost'" in found["notes"][0]


def test_dates_that_read_two_ways_are_warned_of(qgis):
    found = qgis.read_points(layer_of(qgis, t=["06/05/2024 08:00", "07/05/2024 08:00"]), time="t")
    assert "taken as day, month, year" in found["notes"][0]


def test_numbers_in_a_geopackage_are_decoded_too(qgis, tmp_path):
    table = {"stamp": [20240506080000], "clock": [80130], "day": [20240506], "depth_ft": [9.0]}
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy([0], [0]), crs=32633)
    frame.to_file(tmp_path / "in.gpkg", VERSION="1.2")
    layer = qgis.add_layer(tmp_path / "in.gpkg")
    assert qgis.read_points(layer, time="stamp")["time"] == [EIGHT]
    assert qgis.read_points(layer, time="clock", date="day")["time"] == [EIGHT + 90]
    assert qgis.read_points(layer, depth="depth_ft")["depth_unit"] == [FOOT]


@pytest.mark.parametrize("option", ["depth", "elevation"])
@pytest.mark.parametrize(
    ("heading", "rows", "numbers", "units"),
    [
        ("Depth (ft)", ["10", "20"], [10, 20], [FOOT, FOOT]),
        ("d", ["8 km", "700m", "2,5", "n/a"], [8, 700, 2.5, np.nan], [1000, 1, np.nan, np.nan]),
        ("depth_km;units", ["8;", "700;m"], [8, 700], [1000, 1]),
        ("d", ["8", "9"], [8, 9], None),
    ],
)
def test_units_of_length(qgis, tmp_path, option, heading, rows, numbers, units):
    name = heading.partition(";")[0]
    found = qgis.read_points(text_file(qgis, tmp_path / "d.csv", heading, *rows), **{option: name})
    np.testing.assert_array_equal(found[option], numbers)
    np.testing.assert_array_equal(found.get(f"{option}_unit"), units)
    assert found["columns"] == {option: name}
    assert not found["notes"]
