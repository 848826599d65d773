"""The built zip, installed into a throwaway profile of the real QGIS.

GEOFILAMENT_REQUIRE_QGIS=1 makes a missing QGIS a failure instead of a skip.
GEOFILAMENT_QGIS_PREFIX names a conda environment whose QGIS is tested instead of the system's.
"""

import os
import shutil
import subprocess
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pytest

from tests.qgis.harness import Profile

pytest.register_assert_rewrite("tests.qgis.checks")


@pytest.fixture(scope="session")
def plugin_zip(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    script = repository / "qgis_plugin" / "build_zip.py"
    subprocess.run([sys.executable, script, folder], check=True, capture_output=True)
    (built,) = folder.iterdir()
    return built


@pytest.fixture(scope="session")
def need():
    """need(found, what) skips the test, or fails it where QGIS is required."""

    def check(found, what):
        if not found:
            stop = pytest.fail if os.environ.get("GEOFILAMENT_REQUIRE_QGIS") == "1" else pytest.skip
            stop(f"{what} is not installed, so the plugin was not tested in it")

    return check


@pytest.fixture(scope="session")
def profile(plugin_zip, need, tmp_path_factory):
    made = Profile(tmp_path_factory.mktemp("qgis") / "Zoë 地図")
    probe = made.command("python3", "-c", "import qgis.core, scipy")
    need(
        shutil.which("env") and subprocess.run(probe, capture_output=True).returncode == 0,
        "QGIS with scipy (Debian: qgis python3-qgis python3-scipy)",
    )
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(made.plugins)
    return made


@pytest.fixture(scope="session")
def _session(profile):
    with profile.session() as session:
        yield session


@pytest.fixture
def qgis(_session):
    """A running QGIS with an empty project. Its methods are the functions of inside.py."""
    _session.reset()
    return _session


@pytest.fixture
def fork():
    """1,500 points along three arms of 500 m that meet, with 10 m of scatter, and a field w."""
    rng = np.random.default_rng(1)
    angle = rng.choice([0.3, 2.2, 4.4], 1500)
    xy = rng.uniform(0, 500, (1500, 1)) * np.c_[np.cos(angle), np.sin(angle)]
    xy += rng.normal((500_000, 5_000_000), 10, xy.shape)
    weights = {"w": rng.uniform(0.5, 2, len(xy))}
    return gpd.GeoDataFrame(weights, geometry=gpd.points_from_xy(*xy.T), crs=32633)


@pytest.fixture
def points(fork, tmp_path):
    """Those points as the layer "points" of a GeoPackage."""
    fork.to_file(tmp_path / "points.gpkg", VERSION="1.2")
    return tmp_path / "points.gpkg"
