"""Input rows with their own columns, moved onto the lines."""

import dask.dataframe as dd
import geopandas
import numpy as np
import pandas
import pyogrio
import pytest
import shapely

import geofilament
from geofilament import GeofilamentWarning, InputError, LimitError
from geofilament._cli import main
from tests.core.rivers.drawn import along
from tests.core.runs import CORNER, UTM

XY = along([(0, 0), (1000, 0)], spacing=1, scatter=8) + CORNER
FIELDS = ["filament", "along_m", "offset_m", "outlet_m"]


def layer(places, **columns):
    points = [place and shapely.Point(CORNER + place) for place in places]
    return geopandas.GeoDataFrame(columns, geometry=points, crs=UTM)


def extract(points, **options):
    return geofilament.extract(points, bandwidth=12, threads=1, **options)


@pytest.fixture(scope="module")
def fish():
    return layer([*map(tuple, XY - CORNER)], tag=np.arange(len(XY)))


@pytest.fixture
def river(fish):
    return extract(fish, outlet=CORNER)


def test_rows_keep_their_order_index_and_types(river):
    sites = layer([(700, 20), (300, 900), None, (200, -10)], name=list("abcd"))
    sites["seen"] = pandas.array([True, None, False, True])
    sites[2020] = pandas.Categorical(list("xyxy"))
    sites.index = pandas.Index([7, 7, 3, 1], name="site")
    before = sites.copy()
    snapped = river.snap(sites)
    assert list(snapped) == ["name", "seen", 2020, *FIELDS, "geometry"]
    pandas.testing.assert_frame_equal(snapped[["name", "seen", 2020]], sites.iloc[:, [0, 2, 3]])
    assert snapped["filament"].tolist() == [1, pandas.NA, pandas.NA, 1]
    nan = np.nan
    expected = np.array([[300, nan, nan, 800], [20, nan, nan, 10], [700, nan, nan, 200]]).T
    np.testing.assert_allclose(snapped[FIELDS[1:]], expected, atol=8)
    assert snapped.geometry.iloc[1:3].tolist() == sites.geometry.iloc[1:3].tolist()
    assert snapped.iloc[[0, 3]].distance(river.filaments.geometry[0]).max() < 1e-6
    assert sites.equals(before)


def test_clashing_names_lose_nothing(river):
    sites = layer([(500, 0)], filament=["a"], filament_1=["b"], ALONG_M=["c"], plane=["d"])
    once = river.snap(sites)
    assert once.iloc[0, :4].to_dict() == {
        "filament_2": "a",
        "filament_1": "b",
        "ALONG_M_1": "c",
        "plane": "d",
    }
    twice = river.snap(once)
    assert twice.shape[1] == once.shape[1] + len(FIELDS)
    assert twice["outlet_m_1"].tolist() == pytest.approx(twice["outlet_m"].tolist())


def test_other_points_may_have_another_crs_or_none(river):
    sites = layer([(700, 20), (200, -10)])
    expected = river.snap(sites)
    for other in sites.to_crs(4326), shapely.get_coordinates(sites.geometry):
        snapped = river.snap(other)
        assert snapped.crs == UTM and snapped.distance(expected).max() < 1e-3


def test_a_layer_that_misses_every_line_is_pointed_out(river):
    with pytest.warns(GeofilamentWarning, match="None of the 1 rows.*read as EPSG:32633"):
        assert river.snap(np.array([(15.0, 60.0)]))["filament"].isna().all()


def test_elevations_in_the_geometry_are_kept():
    xyz = np.column_stack([XY, XY[:, 0] - CORNER[0] + 100])
    snapped = extract(geopandas.GeoSeries(shapely.points(xyz), crs=UTM), elevation="z").snap()
    assert snapped.geometry.z.tolist() == xyz[:, 2].tolist()
    assert np.corrcoef(snapped.dropna()["outlet_m"], snapped.dropna().geometry.z)[0, 1] > 0.99


def test_a_dask_table_gives_what_the_frame_does(river):
    table = pandas.DataFrame({"x": XY[:, 0], "y": XY[:, 1], "tag": np.arange(len(XY))})
    parts = dd.from_pandas(table, npartitions=3)
    snapped = extract(parts, crs=UTM, outlet=CORNER).snap()
    pandas.testing.assert_frame_equal(snapped[["tag", *FIELDS]], river.snap()[["tag", *FIELDS]])


def test_the_command_writes_the_rows_of_several_files(tmp_path):
    table = pandas.DataFrame({"x": XY[:, 0], "y": XY[:, 1], "fid": 1, "code": "007"})
    table[:400].to_csv(tmp_path / "a.csv", index=False)
    table[400:].assign(mass=2.5).to_csv(tmp_path / "b.csv", index=False)
    output = tmp_path / "out.gpkg"
    flags = ["--crs", UTM, "--bandwidth", "12", "--snapped", "-o", str(output)]
    assert main(["extract", str(tmp_path / "*.csv"), *flags]) == 0
    snapped = pyogrio.read_dataframe(output, layer="snapped")
    assert snapped["x"].tolist() == pytest.approx(XY[:, 0])
    assert set(snapped["code"]) == {"007"} and snapped["mass"].count() == len(XY) - 400
    assert snapped["filament"].count() > 0.99 * len(XY) and "outlet_m" not in snapped


def test_more_rows_than_memory_holds_are_refused_with_the_cure(river, fish, monkeypatch):
    monkeypatch.setattr("geofilament.core.result.available_bytes", lambda: 1000)
    with pytest.raises(LimitError, match=r"snapped points from 1,001 rows.*a part of the rows"):
        river.snap()
    assert len(river.snap(fish[:2])) == 2


def test_filaments_that_cannot_be_measured_along_are_refused(river):
    whole = river.filaments
    river.filaments = whole.set_geometry(shapely.multilinestrings([[whole.geometry[0]] * 2]))
    with pytest.raises(InputError, match="one LineString a filament"):
        river.snap()
    river.filaments = pandas.concat([whole, whole])
    with pytest.raises(InputError, match="a number of its own"):
        river.snap()
