"""Replacing a result's filaments, and what is made from them."""

import geopandas
import matplotlib
import numpy as np
import pyogrio
import pytest
from matplotlib import pyplot

import geofilament
from geofilament import InputError


@pytest.fixture(scope="module")
def tee():
    """Three arms, 1000, 800 and 600 m long, that meet at one place."""
    random = np.random.default_rng(0)
    arms = [
        np.outer(random.random(abs(x + y)), (x, y)) for x, y in [(1000, 0), (-800, 0), (0, 600)]
    ]
    xy = np.concatenate(arms) + random.normal((5e5, 5e6), 8, (2400, 2))
    rows = {"arm": np.repeat(["east", "west", "north"], [1000, 800, 600])}
    return geopandas.GeoDataFrame(rows, geometry=geopandas.points_from_xy(*xy.T), crs=32633)


@pytest.fixture
def result(tee):
    found = geofilament.extract(tee, bandwidth=15, bootstrap=3)
    assert found.filaments["length_m"].round(-2).tolist() == [1000, 800, 600]
    return found


def test_the_other_layers_follow_and_come_back(result, tmp_path):
    whole, before = result.filaments, result.nodes.copy()
    result.filaments = whole[whole["length_m"] > 900]
    result.to_file(tmp_path / "out.gpkg")
    lines, nodes, bands = (
        pyogrio.read_dataframe(tmp_path / "out.gpkg", layer=name)
        for name in ("filaments", "nodes", "uncertainty")
    )
    assert lines["id"].tolist() == bands["id"].unique().tolist() == [1]
    assert set(nodes["id"]) == {*lines["from_node"], *lines["to_node"]}
    assert (nodes["degree"].tolist(), nodes["kind"].tolist()) == ([1, 1], ["end", "end"])

    result.nodes["name"] = "kept"
    result.filaments = whole
    assert result.nodes.drop(columns="name").equals(before)
    assert result.nodes["name"].count() == 2
    assert set(result.uncertainty["id"]) == {1, 2, 3}


def test_the_other_layers_follow_a_change_in_place_and_of_crs(result):
    lines = result.filaments
    lines.loc[9] = lines.loc[2]
    assert sorted(result.nodes["degree"]) == [1, 1, 2, 4]
    assert "`filaments` has 4 rows" in repr(result)
    result.filaments = lines.set_crs(32633, allow_override=True).to_crs(4326)
    assert result.nodes.crs == result.uncertainty.crs == 4326
    assert result.nodes.intersects(result.filaments.boundary.union_all()).all()


def test_the_graph_and_the_plot_show_what_is_left(result):
    matplotlib.use("agg")
    result.filaments = result.filaments.iloc[:2].to_crs(4326)
    graph = result.to_networkx()
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (3, 2)
    (drawn,) = (one for one in result.plot().collections if one.get_label() == "Filaments")
    assert np.concatenate(drawn.get_segments())[:, 1] == pytest.approx(5e6, abs=30)
    pyplot.close("all")


def test_points_snap_to_what_is_left(result, tmp_path):
    result.filaments = result.filaments.iloc[:2][["id", "geometry"]]
    result.to_file(tmp_path / "out.gpkg", snapped=True)
    snapped = pyogrio.read_dataframe(tmp_path / "out.gpkg", layer="snapped")
    tied = snapped.groupby("arm")["filament"].count()
    assert (len(snapped), len(result.nodes)) == (2400, 3)
    assert tied["north"] < 60 and tied["east"] > 980


def test_a_file_is_found_again_after_a_change_of_folder(tee, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tee.assign(a=tee.geometry.x, b=tee.geometry.y)[["a", "b"]].to_csv("in.csv", index=False)
    result = geofilament.extract("in.csv", x="a", y="b", crs=32633, bandwidth=15)
    monkeypatch.chdir(tmp_path.parent)
    assert result.snap()["filament"].count() > 2350
    assert result.snap(tee[:5])["arm"].tolist() == ["east"] * 5


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet"])
def test_no_filament_left(result, tmp_path, suffix):
    result.filaments = result.filaments[:0]
    result.to_file(tmp_path / f"out{suffix}")
    assert len(result.nodes) == len(result.uncertainty) == 0
    assert (tmp_path / f"out{suffix}").exists()


def test_what_cannot_stand_for_the_filaments(result):
    lines = result.filaments
    for wrong, cause in [
        (lines.geometry, "must be a GeoDataFrame"),
        (lines.drop(columns="id"), "'id'"),
        (lines.set_crs(None, allow_override=True), "CRS"),
    ]:
        with pytest.raises(InputError, match=cause):
            result.filaments = wrong
    assert result.filaments is lines


def test_guessed_stretches_are_dashed_and_directions_have_arrows(result):
    matplotlib.use("agg")
    lines = result.filaments.assign(guessed=["0-0.1,0.5-0.75", "no", None], oneway=[0, 0, 1])
    result.filaments = lines
    drawn = {one.get_label(): one for one in result.plot().collections}
    pyplot.close("all")

    def lengths(label):
        return [np.hypot(*np.diff(xy, axis=0).T).sum() for xy in drawn[label].get_segments()]

    first, *others = lines.length
    assert lengths("Guessed") == pytest.approx([0.1 * first, 0.25 * first])
    assert lengths("Filaments") == pytest.approx([0.4 * first, 0.25 * first, *others])
    assert drawn["Guessed"].get_linestyle()[0][1] is not None
    start, *_, end = lines.geometry[2].coords
    assert drawn["One way"].V.tolist() == pytest.approx([np.sign(end[1] - start[1])], abs=0.05)
