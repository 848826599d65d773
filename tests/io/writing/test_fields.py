"""Columns that a user adds, and the input's own in the snapped layer."""

import datetime
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from geofilament.core.output.schema import make_layer
from geofilament.core.tables.fields import FIELDS, LAYERS
from geofilament.io.writing.fields import stored_names
from geofilament.io.writing.frames import to_frame
from geofilament.io.writing.staging import write_all
from geofilament.io.writing.targets import Inputs
from geofilament.io.writing.vectors import VectorOutput

SUFFIXES = [".gpkg", ".geojson", ".shp", ".fgb", ".parquet"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # GDAL's complaints


def lines(columns):
    shapes = [shapely.LineString([(5e5 + n, 5e6), (5e5 + n, 5e6 + 9)]) for n in range(3)]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32633)


def write(path, frame, kind="filaments"):
    """The file's columns as lists, and the notes."""
    output = VectorOutput(path, [kind], None)
    write_all(output.jobs({kind: frame}, "test"), True, Inputs())
    if path.suffix == ".parquet":
        from pyarrow.parquet import read_table

        table = read_table(output.file(kind))
    else:
        table = pyogrio.read_arrow(output.file(kind), layer=0)[1]
    return table.to_pydict(), output.notes({kind: frame})


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nulls_stay_null_and_types_stay(tmp_path, suffix):
    columns = {
        "whole": pd.array([1, None, 2**53 + 1], "Int64"),
        "real": pd.array([0.5, None, 2], "Float64"),
        "flag": pd.array([True, None, False], "boolean"),
        "plain_flag": [True, False, True],
        "loose_flag": np.array([True, None, False], dtype=object),
        "text": pd.array(["größe 路", None, "nan"], "string"),
        "loose": np.array(["a", pd.NA, np.nan], dtype=object),
        "category": pd.Categorical(["a", None, "b"]),
        "small": np.array([1, 2, 255], "uint8"),
        "day": [datetime.date(2020, 1, 2), None, datetime.date(1906, 4, 18)],
        "none": [None] * 3,
    }
    found, notes = write(tmp_path / f"out{suffix}", lines(columns))
    for name, values in columns.items():
        expected = [None if pd.isna(value) else value for value in pd.Series(values).tolist()]
        if name == "day":
            found[name], expected = (
                [str(day)[:10] for day in it] for it in (found[name], expected)
            )
        assert list(map(repr, found[name])) == list(map(repr, expected)), name
    assert notes == []


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("zone", [None, "Asia/Kathmandu"])
def test_times_keep_their_instant(tmp_path, suffix, zone):
    times = pd.to_datetime(["2020-06-01 12:00:00.5", None, "1960-01-01 00:00:01.0"])
    times = times.tz_localize(zone)
    path = tmp_path / f"out{suffix}"
    found, _ = write(path, lines({"at": times}))
    if suffix != ".parquet":  # GDAL's Arrow reader gives a column one zone, whatever is stored
        found = {"at": [None if pd.isna(at) else at for at in pyogrio.read_dataframe(path)["at"]]}
    assert isinstance(found["at"][0], str if suffix == ".shp" else datetime.datetime)
    assert [at and pd.Timestamp(at) for at in found["at"]] == [times[0], None, times[2]]


@pytest.mark.parametrize("suffix", SUFFIXES[:-1])
def test_what_a_format_has_no_type_for_is_text(tmp_path, suffix):
    columns = {
        "mixed": [1, None, "a"],
        "nested": [{"a": [1, 2]}, None, {"a": []}],
        "huge": np.array([2**64 - 1, 0, 1], "uint64"),
        "lasting": pd.to_timedelta([90, None, 1], "s"),
        "bin": pd.cut([1, np.nan, 3], [0.0, 2.0, 4.0]),
        "origin": geopandas.points_from_xy([1, 2, 3], [4, 5, 6]),
        "price": [Decimal("1.25"), None, Decimal(3)],
        "raw": [b"\x00\xff", None, b"a"],
    }
    found, _ = write(tmp_path / f"out{suffix}", lines(columns))
    assert found["mixed"] == ["1", None, "a"]
    assert found["nested"][0].replace(" ", "") == '{"a":[1,2]}'
    assert found["huge"][0] == "18446744073709551615"
    assert pd.Timedelta(found["lasting"][0]).seconds == 90
    assert found["bin"] == ["(0.0, 2.0]", None, "(2.0, 4.0]"]
    assert found["origin"][0] == "POINT (1 4)"
    assert found["price"] == [1.25, None, 3]
    assert found["raw"][0] == (b"\x00\xff" if suffix in (".gpkg", ".fgb") else "00ff")


def test_parquet_takes_a_mixed_column_as_text(tmp_path):
    found, _ = write(tmp_path / "out.parquet", lines({"a": [1, None, "a"], "b": [[1], None, []]}))
    assert (found["a"], found["b"]) == (["1", None, "a"], [[1], None, []])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_any_name_will_do(tmp_path, suffix):
    names = [2020, "fid", "geom", "a b'\"", "größe"]
    frame = lines({name: [7, 7, n] for n, name in enumerate(names)})
    frame.index = pd.Index(["x", "y", "z"], name="label")
    for _ in range(2):  # the second goes into the GeoPackage that is there
        found, notes = write(tmp_path / f"out{suffix}", frame)
        assert [found[str(name)] for name in names] == [[7, 7, n] for n in range(len(names))]
        assert (found["label"], notes) == (["x", "y", "z"], [])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_name_that_gdal_keeps_for_itself(tmp_path, suffix):
    found, notes = write(tmp_path / f"out{suffix}", lines({"OGC_FID": [7, 7, 1]}))
    kept = suffix in (".gpkg", ".parquet")
    assert found["OGC_FID" if kept else "OGC_FID_1"] == [7, 7, 1]
    assert len(notes) == (not kept)


def test_names_that_clash_give_way_to_ours_and_are_reported(tmp_path):
    names = ["ID", "id", "stream_ordering", "stream_order", "высота_реки"]
    found, (note,) = write(
        tmp_path / "out.shp", lines({name: [n] * 3 for n, name in enumerate(names)})
    )
    assert list(found)[:5] == ["ID_1", "id", "stream_o_1", "stream_ord", "высот"]
    assert found["stream_ord"] == [3] * 3
    assert "'ID' is 'ID_1', 'stream_ordering' is 'stream_o_1', 'высота_реки' is 'высот'" in note


def test_our_fields_differ_within_a_shapefiles_ten_characters():
    assert stored_names(list(FIELDS), "ESRI Shapefile", FIELDS) == [name[:10] for name in FIELDS]


def test_a_number_too_large_for_a_shapefile_is_text(tmp_path):
    found, _ = write(tmp_path / "out.shp", lines({"a": [2e27, None, 1], "b": [-9e21, None, 0.5]}))
    assert (found["a"], found["b"]) == (["2e+27", None, "1.0"], [-9e21, None, 0.5])


def test_a_text_that_a_shapefile_cuts_is_reported(tmp_path):
    found, (note,) = write(tmp_path / "out.shp", lines({"long": ["a" * 254, "b" * 255, None]}))
    assert found["long"] == ["a" * 254, "b" * 254, None]
    assert "'long'" in note


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_rows_keep_their_order_with_null_shapes_and_null_numbers(tmp_path, suffix):
    xy = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    ids = np.where(np.arange(40) % 7, np.arange(40), np.nan)
    layer = make_layer("snapped", xy, (), {"filament": ids, "along_m": ids, "offset_m": ids})
    frame = to_frame(layer, "EPSG:32633")
    frame.loc[3, "geometry"] = None
    assert frame["filament"].dtype == "Int64"
    output = VectorOutput(tmp_path / f"out{suffix}", ["snapped"], None)
    read = geopandas.read_parquet if suffix == ".parquet" else geopandas.read_file
    for crs in ("+proj=tmerc +lon_0=3", "+proj=tmerc +lon_0=4"):  # two numbers in one GeoPackage
        frame = frame.set_crs(crs, allow_override=True)
        write_all(output.jobs({"snapped": frame}, "test"), True, Inputs())
        found = read(output.file("snapped"), **{"layer": 0} if suffix == ".gpkg" else {})
        np.testing.assert_equal(
            found[["filament", "along_m"]].astype(float).T.to_numpy(), [ids] * 2
        )
        assert found.geometry.isna().tolist() == [n == 3 for n in range(40)]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_lines_that_a_clip_has_split(tmp_path, suffix):
    frame = lines({"id": [1, 2, 3]})
    frame.geometry = frame.difference(shapely.box(5e5 - 1, 5e6 + 3, 5e5 + 0.5, 5e6 + 5))
    found, _ = write(tmp_path / f"out{suffix}", frame)
    assert shapely.length(shapely.from_wkb(list(found.values())[-1])).tolist() == [7, 9, 9]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_upright_plane_keeps_its_depths(tmp_path, suffix):
    ring = np.array([[0, 0, -1e3], [9, 0, -1e3], [9, 0, -5e3], [0, 0, -5e3], [0, 0, -1e3]])
    layer = make_layer("planes", ring, ([0, 5], [0, 1]), dict.fromkeys(LAYERS["planes"][1], (1,)))
    found, _ = write(tmp_path / f"out{suffix}", to_frame(layer, "EPSG:4326"), "planes")
    corners = shapely.get_coordinates(shapely.from_wkb(list(found.values())[-1]), include_z=True)
    assert set(map(tuple, corners)) == set(map(tuple, ring))
