"""Fixtures shared by all tests."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def repository() -> Path:
    """The top folder of the checkout."""
    return REPOSITORY


@pytest.fixture(scope="session")
def sample_layers() -> Path:
    """The folder of synthetic sample layers. Read them; write to `tmp_path`."""
    return REPOSITORY / "sample_layers"


@pytest.fixture(scope="session")
def real_data() -> Path:
    """The folder of real point sets, which are other people's and so not in the repository."""
    folder = os.environ.get("GEOFILAMENT_REAL_DATA")
    if not folder:
        pytest.skip("GEOFILAMENT_REAL_DATA is not set")
    if not Path(folder).is_dir():
        pytest.fail(f"GEOFILAMENT_REAL_DATA is {folder!r}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def gdal():
    """Runs one of GDAL's own programs and returns its output. It must print no complaint."""
    if not shutil.which("ogrinfo"):
        missing = pytest.fail if os.environ.get("GEOFILAMENT_REQUIRE_QGIS") else pytest.skip
        missing("GDAL's programs are not installed (Debian: gdal-bin)")

    def run(*arguments: object) -> str:
        command = [str(argument) for argument in arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    # Importing rasterio points these at its own copies of the data.
    theirs = ("GDAL_DATA", "PROJ_DATA", "PROJ_LIB")
    environment = {name: value for name, value in os.environ.items() if name not in theirs}
    return run


@pytest.fixture(scope="session")
def contents():
    """The bytes of everything in a folder, hidden files too, to show that nothing has changed."""
    return lambda folder: {
        str(path.relative_to(folder)): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


@pytest.fixture(scope="session")
def street():
    """Points scattered 10 m about a line that runs 1 km east from (500000, 5000000) in UTM 33N."""
    import geopandas
    import numpy as np

    random = np.random.default_rng(0)
    x, y = 500_000 + random.uniform(0, 1000, 800), 5e6 + random.normal(0, 10, 800)
    speed = {"speed": random.uniform(1, 2, 800)}
    return geopandas.GeoDataFrame(speed, geometry=geopandas.points_from_xy(x, y), crs=32633)
