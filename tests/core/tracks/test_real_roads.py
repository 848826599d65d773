"""Floors on the real road sets, each at most 0.02 under its score."""

import pytest
import shapely

from benchmarks import tracks

# F1, routes and bearing.
FLOORS = {
    "roads_chicago": (0.886, 0.798, 0.924),
    "roads_porto": (0.953, 0.958, 0.890),
    "roads_cary": (0.974, 0.978, 0.949),
    "roads_athens": (0.934, 0.888, 0.887),
    "roads_beijing": (0.969, 0.876, 0.951),
    "roads_austin": (0.965, 0.970, 0.930),
}


@pytest.mark.parametrize("name", FLOORS)
def test_floors(name, real_data):
    case = tracks.load(name)
    lines = case.extract(threads=1).filaments
    scores = case.score(lines)
    floors = zip(tracks.FIGURES, FLOORS[name])
    assert {figure: scores[figure] for figure, floor in floors if scores[figure] < floor} == {}
    if name == "roads_porto":
        assert case.oneway_right(lines) > 0.9
    if name == "roads_beijing":
        true = shapely.multipoints(tracks.bridges(case.streets))
        real = shapely.distance(tracks.bridges(lines), true) <= case.tolerance
        assert real.sum() >= 14 and real.mean() > 0.75
