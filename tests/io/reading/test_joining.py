"""Tracks, times and depths from every kind of input, and what a source says of itself."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geofilament.io import open_points

A, B = "lon,lat\n1,2\n", "Latitude;Longitude\n4,5;3,5\n"
BOTH = [[1, 2], [3.5, 4.5]]
START = 1_620_122_400  # 2021-05-04 10:00:00 UTC
FIXES = gpd.GeoDataFrame(
    {
        "trip": ["b", "a", "b", None],
        "when": pd.to_datetime([START, START + 1, None, START + 60], unit="s", utc=True),
        "km": [1.5, 2, np.nan, 4],
    },
    geometry=shapely.points([(1, 2, 10), (3, 4, 20), (5, 6, 30), (7, 8, 40)]),
    crs=4326,
)
TABLE = pd.DataFrame(FIXES.drop(columns="geometry")).join(FIXES.get_coordinates(include_z=True))
NAMED = {"track": "trip", "time": "when", "depth": "km", "elevation": "z"}
EXPECTED = {
    "track": [0, 1, 0, None],
    "time": [START, START + 1, None, START + 60],
    "depth": [1.5, 2, None, 4],
    "elevation": [10, 20, 30, 40],
}
LINES = gpd.GeoDataFrame(
    {"name": ["a", "a"]},
    geometry=shapely.from_wkt(
        ["LINESTRING (0 0, 1 1)", "MULTILINESTRING ((2 2, 3 3), (4 4, 5 5))"]
    ),
    crs=4326,
)
WRITERS = {
    "a.gpkg": lambda frame, path: frame.to_file(path),
    "a.geojson": lambda frame, path: frame.to_file(path),
    "a.fgb": lambda frame, path: frame.to_file(path, SPATIAL_INDEX="NO"),
    "a.parquet": lambda frame, path: frame.to_parquet(path),
    "b.parquet": lambda frame, path: frame.to_parquet(path, geometry_encoding="geoarrow"),
    "wkt.csv": lambda frame, path: frame.to_csv(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_columns_from_every_format(values, tmp_path, name):
    WRITERS[name](FIXES, tmp_path / name)
    source = open_points(tmp_path / name, **NAMED)
    assert values(source) == EXPECTED
    assert (source.columns, source.dated, source.hints) == (NAMED, True, [])


def test_columns_from_tables_frames_and_arrays(values, tmp_path):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    TABLE.to_parquet(tmp_path / "a.parquet")
    for points in (tmp_path / "a.csv", tmp_path / "a.parquet", TABLE, FIXES):
        assert values(points, **NAMED) == EXPECTED
    given = {role: TABLE[name].to_numpy() for role, name in NAMED.items()} | {"elevation": "z"}
    assert values(TABLE[["x", "y", "z"]].to_numpy(), **given) == EXPECTED


@pytest.mark.parametrize("name", [*WRITERS, None])
def test_lines_are_tracks_with_no_option(read, values, tmp_path, name):
    points = tmp_path / name if name else LINES
    if name:
        WRITERS[name](LINES, points)
    assert read(points).xy == [[i, i] for i in range(6)]
    assert values(points) == {"track": [0, 0, 1, 1, 2, 2]}
    assert open_points(points).columns == {"track": None}


def test_the_lines_of_two_files_are_other_tracks(values, tmp_path):
    LINES[:1].to_file(tmp_path / "a.geojson")
    LINES[:1].translate(1).to_file(tmp_path / "b.geojson")
    assert values(tmp_path) == {"track": [0, 0, 1, 1]}


def test_a_track_goes_on_in_another_file_or_each_file_is_one(values, write, tmp_path):
    write("id,t,x,y\n7,1,0,0\n8,2,1,1\n", "a.csv")
    pd.DataFrame({"id": [8.0, 7.0], "t": [3, 4], "x": 2, "y": 2}).to_parquet(tmp_path / "b.pq")
    paths = [tmp_path / "a.csv", tmp_path / "b.pq"]
    assert values(paths, track="id") == {"track": [0, 1, 1, 0]}
    assert values(paths, time="t") == {"track": [0, 0, 1, 1], "time": [1, 2, 3, 4]}


def test_long_ids_that_a_float_would_merge_stay_apart(values):
    ids = np.array([1372636858620000589, 1372636858620000590, 1372636858620000589])
    assert values(np.zeros((3, 2)), track=ids) == {"track": [0, 1, 0]}


def test_the_time_in_the_index_of_a_frame(values):
    frame = FIXES.set_index("when")  # As MovingPandas' to_point_gdf() has it.
    expected = {role: EXPECTED[role] for role in ("track", "time")}
    assert values(frame, track="trip") == values(frame, track="trip", time="when") == expected
    assert values(frame) == {}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"track": "id"}, "no field 'id' for `track`. It has: 'trip', 'when', 'km', 'none'"),
        ({"time": "trip"}, "`time` needs dates, clocks or numbers, but 'trip'"),
        ({"depth": "trip"}, "`depth` needs numbers"),
        ({"elevation": "when"}, "not plain numbers"),
        ({"depth": "none"}, "has only empty 'none' for `depth`"),
        ({"depth": "z"}, "has no z values for `depth`"),
    ],
)
def test_a_wrong_field(refusal, tmp_path, options, cause):
    FIXES.assign(none=np.nan, geometry=FIXES.force_2d()).to_file(tmp_path / "a.gpkg")
    assert cause in refusal(tmp_path / "a.gpkg", **options)


def test_rows_that_a_spatial_index_has_sorted_need_a_time(refusal, tmp_path):
    FIXES.to_file(tmp_path / "a.fgb")
    assert "Give `time` as well" in refusal(tmp_path / "a.fgb", track="trip")


def test_likely_columns_that_were_not_named_give_a_hint():
    [hint] = open_points(FIXES).hints
    assert "`track` 'trip' and `time` 'when'" in hint


def test_files_must_share_a_crs(read, refusal, write):
    paths = [write(A, "a.csv"), write("x,y\n3.5,4.5\n", "b.csv")]
    assert "a.csv has EPSG:4326 but b.csv has no CRS" in refusal(paths)
    assert read(paths, crs="4326").xy == BOTH


def test_points_that_another_file_repeats_are_reported(read, write):
    rows = [f"12.{i:03},48.{i * i:04}\n" for i in range(60)]
    days = [write("lon,lat\n" + "".join(rows[i : i + 30]), f"{i}.csv") for i in (0, 30)]
    assert read(days).notes == ""
    write("lon,lat\n" + "".join(rows), "all.csv")
    assert "'0.csv', '30.csv' are also in other files" in read(days[0].parent).notes


def test_the_origin_names_files_layer_and_columns(write, tmp_path):
    FIXES.to_file(tmp_path / "a.gpkg", layer="fixes")
    origin = open_points(tmp_path / "a.gpkg", track="trip", depth="z").origin
    assert origin == "a.gpkg; layer fixes; track from trip; depth from z"
    paths = [write(f"lon,lat\n1,{day}\n", f"{day}.csv") for day in range(5)]
    assert open_points(paths).origin == "0.csv, 1.csv, 2.csv and 2 more files; columns lon and lat"
    assert open_points(TABLE).origin == "the DataFrame; columns x and y"
