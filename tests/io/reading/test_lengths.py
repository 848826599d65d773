import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geofilament.io import open_points, read_rows

FOOT, NONE = 0.3048, np.nan


def lengths(points, role, heading):
    [batch] = [batch for part in open_points(points, **{role: heading}).parts for batch in part()]
    return batch.values[role], batch.values[f"{role}_unit"]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.gpkg", "a.parquet", None])
@pytest.mark.parametrize("role", ["depth", "elevation"])
@pytest.mark.parametrize(
    ("columns", "units"),
    [
        ({"d": [8, 2.5]}, [NONE, NONE]),
        ({"Depth (ft)": [8, 2.5]}, [FOOT, FOOT]),
        ({"d": ["8 km", "2,5m"]}, [1000, 1]),
        ({"Depth (ft)": ["8", "2.5 km"]}, [FOOT, 1000]),
        ({"d": [8, 2.5], "d_unit": ["Feet", None]}, [FOOT, NONE]),
    ],
)
def test_a_number_comes_with_the_unit_that_is_stated(tmp_path, name, role, columns, units):
    table = pd.DataFrame({"lon": [1.5, 2.5], "lat": 3.5, **columns})
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326)
    writers = {"a.csv": table.to_csv, "a.xlsx": table.to_excel, "a.gpkg": frame.to_file}
    if name:
        writers.get(name, table.to_parquet)(tmp_path / name)
    found = lengths(tmp_path / name if name else table, role, next(iter(columns)))
    np.testing.assert_array_equal(found, [[8, 2.5], units])


def test_a_row_of_units(write):
    path = write("lon,lat,d\ndegrees_east,degrees_north,km\n1,2,8\n")
    np.testing.assert_array_equal(lengths(path, "depth", "d"), [[8], [1000]])
    assert read_rows(path, depth="d").heights["depth_unit"].tolist() == [1000]


def test_an_unknown_unit_is_refused(refusal, write):
    assert "line 3: '8 kg'" in refusal(write("x,y,d\n1,2,7 km\n1,2,8 kg\n"), depth="d")
