"""The quick part of `make accuracy`: a few seeds of each scene, with no options at all."""

import numpy as np
import pytest
import shapely

from benchmarks import accuracy, cases, shapes, uncertainty
from benchmarks.accuracy import lines_of, mean_scores

pytestmark = pytest.mark.filterwarnings("ignore::geofilament.GeofilamentWarning")

SEEDS = (1, 2, 3)

# The least F1 and routes, as a mean of three seeds.
SCENE_FLOORS = {
    "pentagon": (0.97, 0.90),
    "pentagon_noisy": (0.96, 0.85),
    "roads": (0.99, 0.96),
    "river": (0.98, 0.95),
    "faults": (0.93, 0.72),
    "web": (0.845, 0.43),
}

# A little under the scores in docs/accuracy.md: F1, and routes or, for faults, bearing.
REAL_FLOORS = {
    "roads_chicago": (0.898, 0.768),
    "roads_porto": (0.938, 0.897),
    "roads_cary": (0.949, 0.924),
    "roads_athens": (0.943, 0.897),
    "roads_beijing": (0.887, 0.612),
    "roads_austin": (0.969, 0.96),
    "river_otter": (0.90, 0.82),
    "faults_san_jacinto": (0.228, 0.359),
    "river_idaho": (0.935, 0.941),
    "river_feather": (0.900, 0.940),
    "river_battle": (0.949, 0.980),
    "river_tanana": (0.943, 0.931),
    "river_beaver": (0.949, 0.957),
    "faults_bay_area": (0.514, 0.692),
    "faults_ridgecrest": (0.667, 0.858),
    "faults_loma_prieta": (0.392, 0.435),
    "faults_xiaojiang": (0.355, 0.254),
    "quakes_world": (0.790, 0.374),
}


def scores(name, seeds=SEEDS, scale=1, **options):
    runs = [cases.load(name, seed, scale) for seed in seeds]
    found = [case.score(lines_of(case.extract(**options))) for case in runs]
    return mean_scores(found, accuracy.second_figure(name))


@pytest.mark.parametrize("name", accuracy.SCENES)
def test_scenes_stay_above_their_floors(name):
    assert np.greater_equal(found := scores(name), SCENE_FLOORS[name]).all(), found


@pytest.mark.parametrize("name", [name for name in cases.DENSE if cases.REAL[name]])
def test_real_sets_stay_above_their_floors(name, real_data):
    assert np.greater_equal(found := scores(name, seeds=[1]), REAL_FLOORS[name]).all(), found


def test_sparse_real_sets(real_data):
    found = [scores(name, seeds=[1])[0] for name in cases.SPARSE]
    assert np.mean(found) > 0.87 and min(found) > 0.72


def test_a_thin_sample_of_heaps_along_a_river_is_still_a_river(real_data):
    assert scores("river_feather@2000")[0] > 0.75


def test_the_sea_between_vanuatu_and_tonga_is_not_bridged(real_data):
    lines = cases.load("quakes_fiji").extract().filaments
    west = lines["component"][lines.bounds["minx"].between(0, 170)]
    east = lines["component"][lines.bounds["maxx"].lt(0) | lines.bounds["maxx"].gt(180)]
    assert len(west) and len(east) and not set(west) & set(east)


def test_no_long_bridge_crosses_the_quiet_ground_of_loma_prieta(real_data):
    assert cases.load("faults_loma_prieta").extract().filaments["gap_m"].max() < 10_000


@pytest.mark.parametrize("name", shapes.WITH_LINES)
def test_shapes_are_found(name):
    assert scores(name, seeds=[1])[0] >= 0.9


@pytest.mark.parametrize("name", accuracy.WITHOUT_LINES)
def test_no_line_where_there_is_none(name):
    # At the 1 run in 20 that is allowed, two of four would draw a line once in 70 tries.
    assert sum(len(cases.load(name, seed).extract().filaments) > 0 for seed in range(1, 5)) <= 1


def test_full_clusters_on_a_dense_background_are_not_strung_together():
    runs = [cases.load("clusters", seed, accuracy.DENSE_SCALE) for seed in range(1, 7)]
    assert sum(len(case.extract().filaments) > 0 for case in runs) <= 1


@pytest.mark.parametrize("name", ["pentagon_noisy", "river"])
def test_more_points_do_no_harm(name):
    assert scores(name, [1], accuracy.DENSE_SCALE)[0] >= scores(name, [1])[0] - 0.005


def test_the_band_holds_the_river():
    case = cases.load("river")
    result = case.extract(bootstrap=20)
    lines = result.filaments
    assert uncertainty.coverage(result, case)[0] >= 0.8
    assert np.average(lines["error_m"], weights=lines["length_m"]) < case.tolerance


def test_false_lines_are_less_stable_than_true_ones():
    case = cases.load("river")
    result = case.extract(bootstrap=20, sensitivity=uncertainty.EAGER)
    true, stability = uncertainty.is_true(result, case), result.filaments["stability"]
    assert stability[~true].mean() < stability[true].mean() - 0.2


def test_the_level_set_follows_the_pentagon():
    assert scores("pentagon", [1], method="level-set", quantile=0.7)[0] >= 0.9


def test_each_line_is_scored_at_its_own_scatter():
    case = cases.load("beside_mostly_thin")
    thin, wide = case.truth
    assert case.score(np.array([thin, wide.offset_curve(100)]))["f1"] > 0.99
    assert case.score(np.array([thin.offset_curve(100), wide]))["f1"] == 0
    doubled = shapely.offset_curve(wide, [-100, 100])
    assert case.score(np.array([thin, *doubled]))["f1"] < 0.7


def test_the_report_has_every_column_and_a_picture(tmp_path):
    options = ["--only", "pentagon", "--seeds", "1", "--processes", "1", "--out", str(tmp_path)]
    accuracy.main(["scenes", *options])
    header, _, row = (tmp_path / "scenes.md").read_text(encoding="utf-8").splitlines()[2:]
    cells = dict(zip(*([cell.strip() for cell in line.split("|")] for line in (header, row))))
    assert cells["geofilament"] == "{:.3f} / {:.3f}".format(*scores("pentagon", [1]))
    assert float(cells["Heat map, best of 18"].split()[0]) > 0.95
    assert float(cells["Level set, best of 3"].split()[0]) > 0.8
    assert (tmp_path / "pentagon.png").read_bytes().startswith(b"\x89PNG")
