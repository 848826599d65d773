"""Faults through the public interface: from a file, on Dask, and on real catalogues."""

import dask.dataframe
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import geofilament
from benchmarks import faults

# F1 and bearing, somewhat under the scores in docs/accuracy.md.
FLOORS = {
    "faults_bay_area": (0.47, 0.93),
    "faults_ridgecrest": (0.65, 0.80),
    "faults_loma_prieta": (0.49, 0.92),
    "faults_xiaojiang": (0.29, 0.45),
    "faults_san_jacinto": (0.31, 0.68),
}


def test_a_file_and_a_dask_frame_give_the_planes_of_the_sample(sample_layers):
    path = sample_layers / "quakes.csv"
    streamed = geofilament.extract(path, depth="depth")
    angles = streamed.planes[["strike", "dip"]].to_numpy()
    np.testing.assert_allclose(angles, [[140, 85], [110, 40], [50, 80]], atol=1)
    assert (len(streamed.filaments), streamed.summary["n_clusters"]) == (3, 1)
    frame = dask.dataframe.from_pandas(pd.read_csv(path), npartitions=3)
    with Client(processes=False, n_workers=1, dashboard_address="127.0.0.1:0"):
        spread = geofilament.extract(frame, depth="depth")
    np.testing.assert_allclose(spread.planes[["strike", "dip"]], angles, atol=1e-6)


def test_kilometres_read_as_metres_give_a_warning_and_no_level_planes(sample_layers):
    result = faults.extract(sample_layers / "quakes.csv", depth="depth", depth_unit="m")
    assert len(result.planes) == 0
    assert "probably kilometres: give `depth_unit` 'km'" in result.summary["warnings"][0]


@pytest.mark.parametrize("name", FLOORS)
def test_strands_on_real_catalogues(name, real_data):
    figures = faults.score_strands(name, faults.extract(faults.load(name)))
    assert figures["f1"] >= FLOORS[name][0]
    assert figures["bearing"] >= FLOORS[name][1]


@pytest.mark.parametrize("name", sorted({name for name, *_ in faults.PUBLISHED.values()}))
def test_published_planes_are_found(name, real_data):
    points = faults.load(name)
    gentle = name == "faults_gorkha"
    result = faults.extract(points, depth="depth_km", dip=(0, 30) if gentle else None)
    for own, known, among in faults.PUBLISHED.values():
        if own == name:
            assert faults.closest(result.planes[:among], known)["angle"] < 15
    if gentle:  # one sheet, and not a tree of lines
        assert result.planes["n_points"][0] > len(points) / 2
        assert result.filaments["length_m"].sum() < 2 * result.planes["length_m"][0]


def test_a_gentle_thrust_is_found_without_dip_but_as_doubtful_and_last(real_data):
    result = faults.extract(faults.load("faults_gorkha"), depth="depth_km")
    doubtful = result.planes.query("doubtful == 1")
    assert faults.closest(doubtful, faults.PUBLISHED["Gorkha"][1])["angle"] < 15
    assert result.planes["doubtful"].is_monotonic_increasing
    assert any("`dip`" in warning for warning in result.summary["warnings"])
