"""Fixtures shared by all tests."""

import os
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
