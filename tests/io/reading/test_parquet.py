import json
import pickle
from decimal import Decimal

import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from geofilament.io import open_points
from geofilament.io.reading.formats import parquet

POINTS = [[12.5, 48.25], [-71.125, -13.5]]
NOWHERE = [None, None]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.parquet"


@pytest.mark.parametrize(
    "lon",
    [
        pa.array([12.5, None], pa.float32()),
        pa.array([Decimal("12.5"), None]),
        pa.array(["12,5 E", None]),
        pa.array(["12.5", ""]).dictionary_encode(),
    ],
    ids=lambda array: str(array.type),
)
def test_columns_of_any_type(read, path, lon):
    pq.write_table(pa.table({"tags": [[1], []], "Lat": [48, 49], "Lon": lon, "w": [None, 2]}), path)
    assert read(path, weight="w") == ([[12.5, 48], [None, 49]], [None, 2], "EPSG:4326", "")


def test_times_are_not_numbers(refusal, path):
    pq.write_table(pa.table({"x": [1], "y": [2], "t": pa.array([5], pa.timestamp("ns"))}), path)
    assert "needs numbers" in refusal(path, weight="t")


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("multi", [False, True])
def test_geoparquet(read, path, encoding, multi):
    shapes = [shapely.MultiPoint(POINTS)] if multi else list(shapely.points(POINTS))
    weight = [2] * len(shapes) + [3]
    frame = gpd.GeoDataFrame({"w": weight, "lon": 0, "lat": 1}, geometry=[*shapes, None], crs=3857)
    frame.to_parquet(path, geometry_encoding=encoding)
    assert read(path, weight="w") == ([*POINTS, NOWHERE], [2, 2, 3], "EPSG:3857", "")
    assert read(path, x="lon", y="lat")[::2] == ([[0, 1]] * len(frame), "EPSG:4326")


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet_of_polygons(refusal, path, encoding):
    frame = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)])
    frame.to_parquet(path, geometry_encoding=encoding)
    assert "Centroids" in refusal(path)


@pytest.mark.parametrize(("stated", "crs"), [({}, "EPSG:4326"), ({"crs": None}, None)])
def test_an_absent_crs_is_lon_lat_and_a_null_one_unknown(read, path, stated, crs):
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "WKB", **stated}}}
    table = pa.table({"g": shapely.to_wkb(shapely.points(POINTS))})
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    assert read(path)[::2] == (POINTS, crs)


def test_wkb_without_metadata(read, path):
    pq.write_table(pa.table({"geometry": shapely.to_wkb(shapely.points(POINTS))}), path)
    assert read(path)[::2] == (POINTS, None)


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="needs pyarrow 21")
def test_parquets_own_geometry_type(read, path):
    class Wkb(pa.ExtensionType):
        def __init__(self):
            super().__init__(pa.binary(), "geoarrow.wkb")

        def __arrow_ext_serialize__(self):
            return b'{"crs": "EPSG:3857"}'

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, serialized):
            return cls()

    shapes = Wkb().wrap_array(pa.array(shapely.to_wkb(shapely.points(POINTS))))
    pq.write_table(pa.table({"g": shapes}), path, store_schema=False)
    assert read(path)[::2] == (POINTS, "EPSG:3857")


def test_row_groups_make_parts_that_can_be_sent_to_workers(path, monkeypatch):
    monkeypatch.setattr(parquet, "PART_ROWS", 4)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 3)
    pq.write_table(pa.table({"x": range(9), "y": range(9)}), path, row_group_size=2)
    parts = pickle.loads(pickle.dumps(open_points(path).parts))
    rows = [[batch.xy[:, 0].tolist() for batch in part()] for part in parts]
    assert rows == [[[0, 1, 2], [3]], [[4, 5, 6], [7]], [[8]]]


def test_an_empty_or_damaged_file(read, refusal, path):
    pq.write_table(pa.table({"x": [1.0], "y": [2.0]}).slice(0, 0), path)
    assert read(path).xy == []
    path.write_bytes(path.read_bytes()[:-9])
    assert "cannot be read" in refusal(path)
