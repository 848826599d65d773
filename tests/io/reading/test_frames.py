import operator

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

POINTS = [[12.5, 48.25], [-71.125, -13.5]]
NOWHERE = [None, None]


@pytest.fixture
def frame():
    shapes = shapely.points(POINTS)
    return gpd.GeoDataFrame({"w": [2, 3]}, geometry=shapes, crs=4326, index=["a", "b"])


def test_everything_that_holds_points(read, frame):
    for points in (frame, frame.geometry, frame.geometry.array, frame.rename_geometry("g")):
        assert read(points) == (POINTS, None, "EPSG:4326", "")
    plain = (POINTS, np.float32(POINTS), list(frame.geometry), shapely.MultiPoint(POINTS))
    for points in (*plain, frame.get_coordinates(), frame.to_wkt(), pd.DataFrame(frame.to_wkb())):
        assert read(points) == (POINTS, None, None, "")
        assert read(points, crs=3857).crs == "EPSG:3857"


def test_null_empty_and_multi(read):
    wkt = [None, "POINT EMPTY", "MULTIPOINT Z (1 2 3, 4 5 6)", "POINT Z (7 8 9)"]
    points = read(gpd.GeoSeries.from_wkt(wkt), weight=[1, 2, 3, None])
    assert points[:2] == ([NOWHERE, NOWHERE, [1, 2], [4, 5], [7, 8]], [1, 2, 3, 3, None])


def test_lines_are_refused(refusal, frame):
    frame.loc["b", "geometry"] = shapely.LineString(POINTS)
    assert "LineString geometries" in refusal(frame)


@pytest.mark.parametrize("dtype", ["float32", "Int64", "double[pyarrow]", "category", "object"])
def test_weights_of_any_type(read, frame, dtype):
    frame["w"] = pd.Series([2, None], frame.index, dtype)
    assert read(frame, weight="w").weight == read(frame, weight=frame["w"]).weight == [2, None]


def test_a_series_of_weights_is_matched_by_label(read, refusal, frame):
    assert read(frame, weight=frame["w"][::-1]).weight == [2, 3]
    assert "index" in refusal(frame, weight=pd.Series([2, 3]))


def test_masked_weights_are_missing(read):
    assert read(POINTS, weight=np.ma.array([2, 3], mask=[1, 0])).weight == [None, 3]


def test_bad_weights(refusal, frame):
    assert "It has: 'w', 'geometry'" in refusal(frame, weight="mass")
    assert "3 values" in refusal(frame, weight=[1, 2, 3])
    assert "one number for each point" in refusal(frame, weight=2.5)
    assert "one number for each point" in refusal(frame, weight=[[1], [2, 3]])
    assert "names a column" in refusal(POINTS, weight="w")
    assert "not a number" in refusal(frame.assign(t=pd.Timestamp(2024, 1, 1)), weight="t")


def test_a_plain_frame_is_a_table(read):
    table = pd.DataFrame({"Lat": ["48.25 N", None], "Lon": [12.5, 1], 5: [2, 3]})
    assert read(table, weight=5) == ([POINTS[0], [1, None]], [2, 3], "EPSG:4326", "")
    assert read(table.iloc[:0]) == ([], None, "EPSG:4326", "")
    assert read(pd.DataFrame(POINTS), x=0, y=1).xy == POINTS


def test_other_columns_than_the_active_geometry(read, frame):
    frame = frame.assign(
        u=1, v=2, end=gpd.GeoSeries.from_xy([3, 5], [4, 6], index=frame.index, crs=3857)
    )
    assert read(frame, x="u", y="v").xy == [[1, 2], [1, 2]]
    assert read(frame, x="end")[::2] == ([[3, 4], [5, 6]], "EPSG:3857")


def test_the_input_is_left_as_it_was(read):
    table = pd.DataFrame({"Lon (W)": [70.5], "Lat": [33.0]})
    assert read(table).xy == [[-70.5, 33]]
    assert table.to_numpy().tolist() == [[70.5, 33]]


def test_what_holds_no_points(refusal):
    assert "not dict" in refusal({"x": [1], "y": [2]})
    assert "not NoneType" in refusal(None)
    assert "(n, 2)" in refusal(np.zeros((2, 5)))
    assert "mix geometries" in refusal([shapely.Point(1, 2), (3, 4)])


@pytest.mark.parametrize(
    "make", ["pyarrow.table", "pyarrow.RecordBatch.from_pydict", "polars.DataFrame"]
)
def test_arrow_and_polars_tables_keep_their_column_names(read, make):
    library, function = make.split(".", 1)
    columns = {"lat": [48.25, None], "w": [2, 3], "lon": [12.5, 1.0]}
    table = operator.attrgetter(function)(pytest.importorskip(library))(columns)
    assert read(table, weight="w") == ([[12.5, 48.25], [1, None]], [2, 3], "EPSG:4326", "")


def test_geoarrow_keeps_its_crs(read):
    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy([1], [2]), crs=32633)
    assert read(frame.to_arrow())[::2] == ([[1, 2]], "EPSG:32633")


def test_a_lazy_frame_is_to_be_collected(refusal):
    assert "collect()" in refusal(pytest.importorskip("polars").LazyFrame({"x": [1], "y": [2]}))
