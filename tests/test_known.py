"""Adding to a map."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geofilament
from benchmarks import maps, tracks
from tests.drawn import CORNER, FORK, STEM, lines_of, scattered

UNUSED = [(2000, 0), (2000, -800)]


def lengths(result):
    return result.filaments.groupby("status")["length_m"].sum().to_dict()


@pytest.mark.parametrize("kind", ["any", "roads", "rivers"])
def test_a_missing_line_is_added_and_joined_and_the_map_is_unmoved(kind):
    known = lines_of([(0, 0), (3000, 0)], UNUSED, lanes=[2, 1])
    result = geofilament.extract(scattered(STEM, FORK), known=known, kind=kind)
    assert lengths(result) == pytest.approx({"new": 1500, "confirmed": 3000, "unseen": 800}, abs=30)
    lines = result.filaments
    old = lines[lines["status"] != "new"]
    assert old.union_all().hausdorff_distance(known.union_all()) < 1e-6
    assert result.summary["n_components"] == 1 and sorted(result.nodes["degree"]) == [
        1,
        1,
        1,
        1,
        3,
        3,
    ]
    assert str(lines["lanes"].dtype) == "Int64" and lines["lanes"].isna().equals(
        lines["status"] == "new"
    )


@pytest.mark.parametrize("shift", [12, 25])
def test_points_a_little_to_one_side_add_nothing(shift):
    result = geofilament.extract(scattered(STEM).translate(0, shift), known=lines_of(STEM))
    assert lengths(result) == {"confirmed": 3000}


def test_a_gap_in_the_records_follows_the_known_river():
    bend = [(0, 0), (1000, 0), (1200, 500), (1400, 0), (2400, 0)]
    creek = [(2000, 0), (2000, -700)]
    fish = scattered(bend[:2], bend[3:], creek)
    result = geofilament.extract(fish, known=lines_of(bend), outlet=tuple(CORNER))
    assert lengths(result)["new"] == pytest.approx(700, abs=30)
    assert result.snap()["outlet_m"].max() == pytest.approx(1000 + 1077 + 600 + 700, abs=30)


def test_the_sample_town_gets_its_missing_streets_with_their_traffic(sample_layers):
    known = sample_layers / "old_map.gpkg"
    result = geofilament.extract(
        sample_layers / "tracks.csv", known=known, track="trip", time="time"
    )
    new = result.filaments.query("status == 'new'")
    assert len(new) == 4 and (new["n_tracks"] > 5).all() and new["name"].isna().all()
    assert (result.summary["n_components"], len(result.filaments)) == (1, 46)


def test_a_mapped_fault_is_confirmed_and_the_others_are_new(sample_layers):
    traces = geofilament.extract(sample_layers / "quakes.csv", depth="depth").filaments
    known = gpd.GeoSeries(traces.query("plane == 1").geometry.to_numpy(), crs=4326)
    lines = geofilament.extract(sample_layers / "quakes.csv", depth="depth", known=known).filaments
    assert lines.query("status == 'new'")["plane"].sort_values().tolist() == [2, 3]
    assert lines.query("status == 'confirmed'")["n_points"].sum() > 1500


def test_noise_adds_nothing():
    xy = CORNER + np.random.default_rng(0).uniform(0, 3000, (800, 2))
    noise = gpd.GeoSeries(shapely.points(xy), crs=32633)
    assert "new" not in lengths(geofilament.extract(noise, known=lines_of(STEM), max_offset=30))


@pytest.mark.parametrize("name", ["roads_cary", "roads_athens"])
def test_streets_taken_out_of_a_real_map_are_found_again(name, real_data):
    found = maps.update_scores(tracks.load(name), 11, with_tracks=True)
    assert found["F1"] > 0.8 and found["joined"] > 0.95


def background(count):
    xy = np.random.default_rng(0).uniform((0, -2000), (3000, 2000), (count, 2)) + CORNER
    return gpd.GeoSeries(shapely.points(xy), crs=scattered(STEM).crs)


def test_background_confirms_no_line():
    points = np.append(scattered(STEM).geometry, background(2500))
    result = geofilament.extract(
        gpd.GeoSeries(points, crs=background(0).crs), known=lines_of(STEM, UNUSED)
    )
    assert lengths(result) == pytest.approx({"confirmed": 3000, "unseen": 800}, abs=1)
    assert result.filaments.query("status == 'unseen'")["n_points"].item() > 5


def test_a_map_that_holds_few_of_the_points_hides_no_line():
    short = [(0, 900), (300, 900)]
    result = geofilament.extract(scattered(STEM, short), known=lines_of(short))
    assert lengths(result) == pytest.approx({"new": 3000, "confirmed": 300}, abs=40)
    assert result.summary["max_offset"] < 100


def test_a_new_fault_is_not_bent_to_meet_a_mapped_one(sample_layers):
    alone = geofilament.extract(sample_layers / "quakes.csv", depth="depth").filaments
    first, rest = (alone[wanted] for wanted in (alone["plane"] == 1, alone["plane"] > 1))
    result = geofilament.extract(sample_layers / "quakes.csv", depth="depth", known=first.geometry)
    assert lengths(result)["new"] == pytest.approx(rest["length_m"].sum(), rel=0.01)
