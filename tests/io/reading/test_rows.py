import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geofilament.io import read_rows

FRAME = gpd.GeoDataFrame(
    {"n": pd.array([1, None, 3], "Int64"), "tag": ["007", "8", None]},
    geometry=[shapely.Point(1, 2), None, shapely.MultiPoint([(3, 4), (5, 6)])],
    index=[10, 20, 30],
    crs=32633,
)


def cells(column):
    return [None if pd.isna(value) else value for value in column]


@pytest.mark.parametrize("name", ["a.gpkg", "a.parquet", None])
def test_each_point_has_the_columns_of_its_row(tmp_path, name):
    if name:
        (FRAME.to_file if name == "a.gpkg" else FRAME.to_parquet)(tmp_path / name, index=False)
    rows = read_rows(tmp_path / name if name else FRAME)
    np.testing.assert_array_equal(rows.xy, [[1, 2], [np.nan] * 2, [3, 4], [5, 6]])
    assert {name: cells(column) for name, column in rows.table.items()} == {
        "n": [1, None, 3, 3],
        "tag": ["007", "8", None, None],
    }
    assert (rows.table["n"].dtype, rows.crs) == ("Int64", "EPSG:32633")
    assert rows.table.index.tolist() == ([0, 1, 2, 3] if name else [10, 20, 30, 30])


@pytest.mark.parametrize("ending", ["", "# read row by row\n"])
def test_text_becomes_numbers_where_nothing_is_lost(write, ending):
    path = write("lon;lat;tag;km;km\n1,5;2;007;2,5;1\n3;4;8;;2\n" + ending)
    rows = read_rows(path, depth=4)
    assert {name: cells(column) for name, column in rows.table.items()} == {
        "lon": [1.5, 3],
        "lat": [2, 4],
        "tag": ["007", "8"],
        "km": [2.5, None],
        "km_1": [1, 2],
    }
    assert cells(rows.heights["depth"]) == [2.5, None]


def test_files_with_other_columns_lose_none(write):
    rows = read_rows([write("x,y,a\n1,2,oak\n", "a.csv"), write("y,x,b\n4,3,5\n", "b.csv")])
    assert rows.xy.tolist() == [[1, 2], [3, 4]]
    assert (cells(rows.table["a"]), cells(rows.table["b"])) == (["oak", None], [None, 5])


def test_an_array_has_no_columns():
    assert read_rows([[1, 2], [3, 4]]).table.shape == (2, 0)


@pytest.mark.parametrize("ending", ["", "# read row by row\n"])
@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ('x,y,a\n1,2,"150.10"\n3,4,"12"\n', ["150.10", "12"]),
        ('"x","y","a"\n"1","2","150.10"\n"3","4","150.1"\n', ["150.10", "150.1"]),
        ("x,y,TagID\n1,2,150.10\n3,4,150.1\n", ["150.10", "150.1"]),
        ('"x","y","a"\n"1","2","2.50"\n"3","4","3"\n', [2.5, 3]),
        ('x,y,a\n1,2,"2,5"\n3,4,"3,5"\n', [2.5, 3.5]),
        ("x,y,mag\n1,2,2.50\n3,4,2.5\n", [2.5, 2.5]),
    ],
)
def test_ids_stay_text(write, table, expected, ending):
    assert read_rows(write(table + ending)).table.iloc[:, 2].tolist() == expected


def test_the_text_cells_of_a_sheet_stay_text(tmp_path):
    table = pd.DataFrame({"x": [1.5, 2], "y": 3, "a": ["150.10", "12"], "n": [1, 2]})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    assert read_rows(tmp_path / "a.xlsx").table.to_dict() == table.to_dict()
