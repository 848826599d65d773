"""Every way that QGIS has of running an algorithm."""

import json

import pytest
import rasterio

from tests.qgis.checks import assert_same_layer, read, succeeded

SUFFIXES = {"extractfilaments": "gpkg", "pathdensity": "tif", "ascentpaths": "gpkg"}


def content(path):
    if str(path).endswith(".tif"):
        with rasterio.open(path) as raster:
            return raster.read().tobytes() if raster.read().any() else b""
    return list(read(path).geometry.to_wkb())


@pytest.fixture
def lonlat(fork, tmp_path):
    """These need PROJ, which is where threads have crashed QGIS."""
    fork.head(600).to_crs(4326).to_file(tmp_path / "lönlat.fgb")
    return tmp_path / "lönlat.fgb"


def test_qgis_process(profile, qgis, lonlat, tmp_path):
    assert profile.qgis_process("plugins", "enable", "geofilament_qgis").returncode == 0
    output, twin = tmp_path / "lines.gpkg", tmp_path / "twin.gpkg"
    words = f"INPUT={lonlat}", f"OUTPUT={output}"
    density = f"DENSITY={tmp_path / 'd.tif'}"
    done = profile.qgis_process("--json", "run", "geofilament:rivers", "--", *words, density)
    assert done.returncode == 0, done.stderr
    values = {"INPUT": lonlat, "OUTPUT": twin, "DENSITY": tmp_path / "twin.tif"}
    expected = succeeded(qgis.run("rivers", values))
    assert json.loads(done.stdout)["results"]["BANDWIDTH"] == pytest.approx(expected["BANDWIDTH"])
    # Not to the last bit: QGIS's own programs give numpy another BLAS.
    assert_same_layer(read(output), read(twin))
    with rasterio.open(tmp_path / "d.tif") as ours, rasterio.open(values["DENSITY"]) as other:
        assert abs(ours.read() - other.read()).sum() < 1e-4 * other.read().sum()

    done = profile.qgis_process("run", "geofilament:ascentpaths", "--", *words, "WEIGHT=mag")
    assert done.returncode != 0
    assert "no field 'mag'" in done.stderr
    assert "Traceback" not in done.stdout + done.stderr


@pytest.mark.parametrize("name", SUFFIXES)
def test_three_times_over_and_twice_at_once_on_worker_threads(qgis, lonlat, tmp_path, name):
    layer = qgis.add_layer(lonlat)
    outputs = [tmp_path / f"{index}.{SUFFIXES[name]}" for index in range(5)]
    jobs = [(name, {"INPUT": layer, "BANDWIDTH": 20, "OUTPUT": path}) for path in outputs]
    for batch in (jobs[:1], jobs[1:2], jobs[2:3], jobs[3:]):
        for answer in qgis.run_on_threads(batch):
            assert answer["ok"], answer["log"]
    first, *others = map(content, outputs)
    assert first
    assert all(other == first for other in others)


def test_it_asks_for_no_package_that_can_crash_qgis(qgis, lonlat):
    for name in SUFFIXES:
        succeeded(qgis.run(name, {"INPUT": lonlat, "OUTPUT": "TEMPORARY_OUTPUT"}))
    tried = set(qgis.imports_tried())
    assert "scipy" in tried
    assert not tried & {"pyproj", "rasterio", "geopandas", "shapely", "numba", "geofilament"}


def test_the_numba_setting_says_so_if_numba_is_missing(profile, lonlat):
    with profile.session("numba") as qgis:
        qgis.use_numba(True)
        try:
            answer = qgis.run("pathdensity", {"INPUT": lonlat, "OUTPUT": "TEMPORARY_OUTPUT"})
        finally:
            qgis.use_numba(False)
    succeeded(answer)
    assert "numba" in answer["warnings"]
