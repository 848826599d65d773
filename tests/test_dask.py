"""The engine on a real cluster of two worker processes, on loopback."""

import os
import signal
import subprocess
import sys

import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from distributed import Client, LocalCluster

import geofilament
from geofilament import _dask
from geofilament.core import pipeline, progress
from geofilament.core.errors import Cancelled, GeofilamentError, InputError, OptionError
from geofilament.core.tiling import tiles
from tests.core.runs import CORNER, UTM, difference, run, run_source, scatter, shapes

# The pattern, and a line that gets ever denser to the west, along which paths cross several tiles.
_RAMP = -350 * np.log(np.linspace(1, 0.02, 6000))
XY = np.r_[scatter(), np.c_[_RAMP - 700, 900 + 0.1 * _RAMP]] + CORNER
WEIGHT = np.r_[np.random.default_rng(0).uniform(1, 2, len(XY) - 6000), np.ones(6000)]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # Even with no dashboard the scheduler serves a health page, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE", 45)  # read here, and sent to the workers in the plan
    monkeypatch.setattr(tiles, "LARGER", ())


def geo_source():
    frame = gpd.GeoDataFrame({"w": WEIGHT}, geometry=shapely.points(XY), crs=UTM)
    return _dask.dask_source(dask_geopandas.from_geopandas(frame, npartitions=11), weight="w")


def agree(found, expected):
    assert difference(found.density.to_array(), expected.density.to_array()) < 1e-4
    np.testing.assert_allclose(found.filaments.coords, expected.filaments.coords, 0, 0.01)
    return len(found.filaments) > 0


def test_the_workers_do_it_all_and_agree_with_the_local_run(client, monkeypatch):
    expected = run(XY, weight=WEIGHT)
    paths = shapes(expected.paths(limit=300))
    assert len(expected._binned.interior) > 8
    assert shapely.length(paths).max() > 2 * 45 * 12
    for name in (
        "density.bins.bin_points",
        "density.path_density.path_density",
        "ridges.network.find",
        "density.ascent.paths",
    ):
        monkeypatch.delattr(f"geofilament.core.{name}")  # in this process only
    with _dask.dask_engine(client) as engine:
        found = run_source(geo_source(), engine=engine)
    assert agree(found, expected)
    assert shapely.hausdorff_distance(shapes(found.paths(limit=300)), paths).max() < 0.1


def test_a_plain_frame_with_an_empty_partition_by_address_or_with_no_cluster(client):
    table = dd.from_pandas(pd.DataFrame(XY, columns=["x", "y"]).assign(row=np.arange(len(XY))), 4)
    source = _dask.dask_source(table[table.row < 6000], crs=UTM)
    expected = run(XY[:6000], bandwidth=None)
    with _dask.dask_engine(client.scheduler.address) as engine:
        found = run_source(source, engine=engine, bandwidth=None)
    assert agree(found, expected)
    assert len(found.paths(limit=10)) == 10
    with _dask.dask_engine() as engine:
        assert engine is None
    assert agree(run_source(source, bandwidth=None), expected)


def test_errors_and_cancelling_reach_the_caller(client):
    table = dd.from_pandas(pd.DataFrame(XY, columns=["x", "y"]).assign(w=-1.0), 2)
    with pytest.raises(OptionError, match="name of one of its columns"):
        _dask.dask_source(table, weight=WEIGHT)
    with pytest.raises(InputError, match="Dask Array"):
        _dask.dask_source(table.to_dask_array())
    with _dask.dask_engine(client) as engine:
        with pytest.raises(InputError, match="negative"):
            run_source(_dask.dask_source(table, crs=UTM, weight="w"), engine=engine)
        with pytest.raises(Cancelled):
            run_source(geo_source(), engine=engine, progress=lambda done, _: done < 0.3)


def test_the_raster_outlives_the_connection_and_the_paths_say_that_they_do_not(client):
    with (
        Client(client.scheduler.address, set_as_default=False) as own,
        _dask.dask_engine(own) as engine,
    ):
        found = run(XY, engine=engine, lines=False)
    assert found.density.to_array().max() > 0
    with pytest.raises(GeofilamentError, match="no longer connected"):
        found.paths()


def test_killing_a_worker_in_mid_run_changes_nothing(client, monkeypatch):
    monkeypatch.setattr(progress, "REPORT_INTERVAL", 0)
    processes, killed = client.run(os.getpid), []

    def kill_once(_, stage):
        if stage == pipeline.DRAWING and not killed:
            held = client.has_what()
            killed.append(max(held, key=lambda worker: len(held[worker])))
            assert held[killed[0]]
            os.kill(processes[killed[0]], getattr(signal, "SIGKILL", signal.SIGTERM))

    with _dask.dask_engine(client) as engine:
        found = run_source(geo_source(), engine=engine, progress=kill_once)
    assert killed[0] not in client.nthreads()
    assert agree(found, run(XY, weight=WEIGHT))


def test_a_local_run_imports_no_dask(repository):
    code = (
        "import sys; from geofilament import _dask; from tests.core.runs import run, scatter\n"
        "with _dask.dask_engine() as engine: run(scatter(), None, engine=engine)\n"
        "print(_dask.is_dask([]), {'dask', 'distributed'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=repository, text=True)
    assert printed.strip() == "False set()"


def test_the_first_rows_settle_the_columns_and_the_crs_for_all_partitions():
    table = pd.DataFrame({"x": 0.1, "y": 0.2, "lon": [np.nan, 12.5], "lat": [np.nan, 48.5]})
    source = _dask.dask_source(dd.from_pandas(table, 2))
    xy = np.concatenate([batch.xy for part in source.parts for batch in part()])
    np.testing.assert_array_equal(xy, [[np.nan, np.nan], [12.5, 48.5]])
    wkt = pd.DataFrame({"geom": ["SRID=32633;POINT (1 2)"] * 2})
    assert _dask.dask_source(dd.from_pandas(wkt, 2)).crs == "EPSG:32633"


def test_a_track_keeps_its_id_and_times_across_partitions():
    table = pd.DataFrame({"x": 1.0, "y": 2.0, "id": list("abba"), "t": "1970-01-01 00:01"})
    source = _dask.dask_source(dd.from_pandas(table, 2), track="id", time="t")
    first, second = (next(part()).values for part in source.parts)
    assert first["track"].tolist() == second["track"][::-1].tolist()
    assert (len(set(first["track"])), second["time"].tolist()) == (2, [60, 60])


def test_tracks_that_span_partitions_and_files_give_the_local_roads(
    client, sample_layers, tmp_path
):
    table = pd.read_csv(sample_layers / "tracks.csv", nrows=3000).sample(frac=1, random_state=0)
    for part in range(3):
        table[part::3].to_parquet(tmp_path / f"{part}.parquet")
    options = {"track": "trip", "time": "time", "bandwidth": 10, "kernels": "numpy", "threads": 1}
    expected = geofilament.extract(table, **options).filaments
    assert expected["oneway"].sum() > 3
    for source, how in ((dd.from_pandas(table, 5), {"scheduler": client}), (tmp_path, {})):
        found = geofilament.extract(source, **options, **how).filaments
        assert found["n_forward"].tolist() == expected["n_forward"].tolist()
        np.testing.assert_allclose(found["length_m"], expected["length_m"], atol=0.5)
