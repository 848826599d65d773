"""The menu and the dialogs of the QGIS desktop, on a virtual screen."""

import shutil

import pytest

from tests.qgis.checks import read
from tests.qgis.harness import SYSTEM_PATH


@pytest.fixture(scope="module")
def _desktop(profile, need):
    need(shutil.which("xvfb-run", path=SYSTEM_PATH), "A virtual screen (Debian: xvfb xauth)")
    with profile.desktop() as session:
        yield session


@pytest.fixture
def desktop(_desktop):
    _desktop.reset()
    return _desktop


def test_load_the_samples_pick_one_and_press_run(desktop):
    assert desktop.click_menu("Load Sample Layers") == [], "QGIS stopped to ask something"
    samples = desktop.look_at_project()
    assert [sample["name"] for sample in samples] == ["roads", "river", "faults", "pentagon"]
    assert all(sample["crs"] and len(sample["wkt"]) >= 500 for sample in samples)
    assert 0.3 < desktop.share_of_the_map("roads") <= 1

    assert desktop.click_menu("Extract Filaments…") == ["Extract Filaments"]
    log = desktop.run_dialog("extractfilaments", "pentagon")
    assert "500 points in EPSG:2277" in log
    assert "(automatic)" in log
    shown = {layer["name"]: layer for layer in desktop.look_at_project()}
    assert list(shown)[3:] == ["Filaments", "Path density", "pentagon"]
    assert shown["Filaments"]["wkt"]
    assert shown["Path density"]["alpha_at_0"] == 0


def test_users_text_stays_text_in_the_log(desktop, tmp_path):
    desktop.add_memory_layer("Point", [("Point (0 0)",)], "EPSG:32633")
    output = tmp_path / "<b>no<i> &amp;" / "lines.gpkg"
    log = desktop.run_dialog("extractfilaments", "<b>points</b>", {"OUTPUT": output})
    assert f"the folder {output.parent} does not exist" in log
    assert "Traceback" not in log


def test_batch_mode(desktop, points, tmp_path):
    rows = [
        {"INPUT": points, "OUTPUT": tmp_path / "a.gpkg", "DENSITY": tmp_path / "a.tif"},
        {"INPUT": points, "OUTPUT": tmp_path / "b.gpkg", "BANDWIDTH": 18},
    ]
    answer = desktop.run_batch("extractfilaments", rows)
    assert answer["log"].count("correctly executed") == 2, answer["log"]
    assert "(automatic)" in answer["log"]
    assert "18 m (given)" in answer["log"]
    assert len(read(tmp_path / "a.gpkg")) == len(read(tmp_path / "b.gpkg")) == 3
    assert len(desktop.look_at_project()) == 3
    assert len({percent for percent in answer["bar"] if 50 < percent < 100}) > 4
