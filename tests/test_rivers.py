"""Rivers as users run them: the sample, and floors on the real sets."""

import geopandas
import numpy as np
import pytest
import shapely

import geofilament
from benchmarks import cases, rivers
from benchmarks.cases import Case
from benchmarks.score import score

# F1 and routes, at most 0.02 under the scores of `python -m benchmarks.rivers`.
FLOORS = {
    "river_idaho": (0.924, 0.951),
    "river_feather": (0.893, 0.962),
    "river_battle": (0.933, 0.980),
    "river_tanana": (0.950, 0.943),
    "river_beaver": (0.956, 0.956),
    "river_otter": (0.900, 0.880),
}


@pytest.mark.parametrize("name", rivers.SETS)
def test_real_rivers_stay_above_their_floors(name, real_data):
    case = cases.load(name)
    found = rivers.score(case, rivers.run(case, "rivers").filaments.geometry.to_numpy())
    assert found["f1"] >= FLOORS[name][0]
    assert found["routes"] >= FLOORS[name][1]


def test_an_outlet_joins_the_heaps_of_a_wide_river_at_their_true_distances(real_data):
    case = cases.load("river_feather")
    found = rivers.measure(case, rivers.TrueRoutes(case), "outlet")
    assert found["joined"] >= 0.98 and found["routes"] >= 0.959
    assert found["distance"] == pytest.approx(1, abs=0.06)


def test_the_sample_drains_as_its_true_lines_do(sample_layers):
    result = geofilament.extract(sample_layers / "river.geojson", outlet=(26, 66.8))
    truth = geopandas.read_file(sample_layers / "true_lines" / "river.gpkg").to_crs(32635)
    lines = result.filaments.to_crs(32635)
    assert score(lines.geometry.to_numpy(), truth.geometry.to_numpy(), 52)["f1"] > 0.96
    assert lines["stream_order"].value_counts().to_dict() == {1: 9, 2: 5, 3: 3}
    ends = result.nodes.query("degree == 1").to_crs(32635)
    assert ends.distance(shapely.union_all(truth.geometry.to_numpy())).max() < 150
    stem, along = truth.geometry[0], np.arange(500, 12_000, 1000)
    snapped = result.snap(geopandas.GeoSeries(stem.interpolate(along), crs=32635))
    assert snapped["outlet_m"].tolist() == pytest.approx(along, rel=0.01, abs=60)


def test_the_benchmark_sees_a_cut_corner():
    corner = shapely.LineString([(0, 0), (300, 0), (300, 400)])
    records = np.array([(0.0, 0), (300, 400)])
    routes = rivers.TrueRoutes(Case(records, None, np.array([corner]), 10))
    expected = {"joined": 1, "distance": 1, "by records": 5 / 7}
    assert routes.compare(np.array([corner])) == pytest.approx(expected)
    assert routes.compare(shapely.linestrings([records]))["distance"] == pytest.approx(5 / 7)
