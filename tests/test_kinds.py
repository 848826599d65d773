"""Each kind's options and outputs, from Python and from the command, on the sample layers."""

import json
import shlex

import geopandas
import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib import pyplot

import geofilament
from geofilament._cli import main

matplotlib.use("agg")


@pytest.fixture(scope="module")
def quakes(sample_layers):
    return geofilament.extract(sample_layers / "quakes.csv", depth="depth", depth_unit="km")


@pytest.fixture
def run(sample_layers, tmp_path, monkeypatch, capsys):
    """Runs `extract` on a sample layer, and returns the summary."""
    monkeypatch.chdir(tmp_path)

    def extract(name, flags):
        assert main(["extract", str(sample_layers / name), *shlex.split(flags), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    yield extract
    pyplot.close("all")


def drawn(ax):
    return {one.get_label(): one for one in ax.collections}


def test_tracks(run):
    summary = run("tracks.csv", "-o out.gpkg --track trip --time time")
    lines = geopandas.read_file("out.gpkg", layer="filaments")
    assert (summary["kind"], summary["n_tracks"] > 650) == ("roads", True)
    assert set(lines["oneway"]) == {0, 1}
    assert "track from trip" in summary["input"]


def test_likely_track_columns_are_hinted_at_with_flags(sample_layers, tmp_path, capsys):
    main(["extract", str(sample_layers / "tracks.csv"), "-o", str(tmp_path / "out.gpkg")])
    printed = capsys.readouterr().out
    assert "--track" in printed and "`" not in printed


def test_an_outlet_west_of_greenwich_and_the_snapped_records(run, sample_layers, tmp_path):
    records = geopandas.read_file(sample_layers / "river.geojson")
    records.geometry = records.translate(-100)
    records.to_file(tmp_path / "west.fgb", SPATIAL_INDEX="NO")
    summary = run(tmp_path / "west.fgb", "-o out.gpkg --outlet -74,66.8 --snapped")
    assert summary["outlets"] == [pytest.approx([-74, 66.8], abs=0.005)]
    snapped = geopandas.read_file("out.gpkg", layer="snapped")
    assert np.corrcoef(records.geometry.x, snapped.geometry.x)[0, 1] > 0.999
    assert snapped["outlet_m"].corr(records.geometry.x) > 0.9


def test_an_outlet_from_a_layer_and_rivers_drawn_wider_with_their_order(sample_layers):
    mouth = geopandas.GeoDataFrame(geometry=[shapely.Point(26, 66.8)], crs=4326).to_crs(3067)
    result = geofilament.extract(sample_layers / "river.geojson", outlet=mouth)
    assert result.summary["outlets"] == [pytest.approx([26, 66.8], abs=0.005)]
    result.filaments = result.filaments.assign(guessed=None)
    widths, orders = (
        drawn(result.plot())["Filaments"].get_linewidths(),
        result.filaments.stream_order,
    )
    pyplot.close("all")
    assert np.corrcoef(widths, orders.astype(float))[0, 1] == pytest.approx(1)
    assert result.to_networkx().is_directed()


def test_depths(run, quakes):
    summary = run("quakes.csv", "-o out.shp --depth depth --depth-unit km --plot-faults f.png")
    files = [output["path"] for output in summary["outputs"]]
    assert files == ["out.shp", "out_nodes.shp", "out_planes.shp", "f.png"]
    planes = geopandas.read_file("out_planes.shp")
    assert planes["dip"].tolist() == pytest.approx(quakes.planes["dip"].tolist())
    assert pyplot.imread("f.png").std() > 0.05


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet"])
def test_planes_keep_their_depths_in_every_format(quakes, tmp_path, suffix):
    quakes.to_file(tmp_path / f"out{suffix}")
    if suffix == ".gpkg":
        planes = geopandas.read_file(tmp_path / "out.gpkg", layer="planes")
    else:
        read = geopandas.read_parquet if suffix == ".parquet" else geopandas.read_file
        planes = read(tmp_path / f"out_planes{suffix}")
    lowest = [shapely.get_coordinates(one, include_z=True)[:, 2].min() for one in planes.geometry]
    assert lowest == pytest.approx((-1000 * quakes.planes["bottom_km"]).tolist())
    assert len(lowest) == 3


def test_planes_and_pictures_follow_the_filaments(quakes):
    whole = quakes.filaments
    quakes.filaments = whole[whole["dip"] < 50]
    try:
        assert quakes.planes["dip"].tolist() == pytest.approx([40], abs=5)
        assert set(quakes.snap()["plane"].dropna()) == set(quakes.planes["id"])
        petals = quakes.plot_rose().patches
        longest = max(petals, key=lambda petal: petal.get_height())
        assert np.degrees(longest.get_x()) == pytest.approx(105, abs=6)
        shown = drawn(quakes.plot())
        assert len(shown["Planes, from above"].get_segments()) == 1
        tick = shown["Side of the dip"]
        assert np.degrees(np.arctan2(tick.U, tick.V)) % 360 == pytest.approx(200, abs=6)
    finally:
        quakes.filaments = whole
    assert len(quakes.plot_sections(2).axes) == 2
    pyplot.close("all")


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--kind lakes", "--kind must be"),
        ("--kind rivers --depth depth", "--depth is for faults"),
        ("--depth-unit -km", "no --depth"),
        ("--outlet -116", "--outlet must be X,Y"),
        ("--outlet 0,0", "--outlet"),
    ],
)
def test_mistakes(sample_layers, tmp_path, capsys, flags, says):
    line = ["extract", str(sample_layers / "quakes.csv"), "-o", str(tmp_path / "out.gpkg")]
    assert main([*line, *flags.split()]) != 0
    assert says in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
