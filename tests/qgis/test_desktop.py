"""The menu and the dialogs of the QGIS desktop, on a virtual screen."""

import shutil

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from geofilament.core.output.schema import FIELDS, Layer
from geofilament.core.output.styles.layers import layer_style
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
    for _ in range(2):
        assert desktop.click_menu("Load Sample Layers") == [], "QGIS stopped to ask something"
    samples = desktop.look_at_project()
    names = ["tracks", "fish", "river", "quakes", "roads", "faults", "pentagon", "old_map"]
    assert [sample["name"] for sample in samples] == names
    assert all(sample["crs"] for sample in samples) and len(samples.pop(1)["wkt"]) == 40
    assert all(len(sample["wkt"]) >= 500 for sample in samples[:-1])
    assert 0.3 < desktop.share_of_the_map("tracks") <= 1

    assert desktop.click_menu("Extract Filaments…") == ["Extract Filaments"]
    assert desktop.click_menu("Rivers from Records…") == ["Rivers From Records"]
    log = desktop.run_dialog("extractfilaments", "pentagon")
    assert "Read the layer 'pentagon'" in log
    assert "500 points in EPSG:2277" in log
    assert "(automatic)" in log
    shown = {layer["name"]: layer for layer in desktop.look_at_project()}
    assert list(shown)[6:] == ["Filaments (pentagon)", "pentagon", "old_map"]
    assert shown["Filaments (pentagon)"]["wkt"]
    assert desktop.offered_input("roads") == desktop.offered_input("faults") == "pentagon"


def test_the_dialog_offers_only_values_that_run(desktop):
    spins = desktop.spin_boxes("extractfilaments")
    assert spins["BANDWIDTH"] == spins["CELL_SIZE"] == ["Automatic", None, 1]
    assert spins["THREADS"] == ["All", None, 1]
    assert spins["SENSITIVITY"][1:] == [0.75, 1.25]
    assert spins["QUANTILE"][1:] == pytest.approx([0.89, 0.91])


@pytest.mark.parametrize(
    ("second", "title"),
    [("native:shortestpathpointtopoint", "Shortest Path"), ("Rivers from Records…", "Rivers")],
)
def test_two_dialogs_can_be_closed_in_the_order_opened(desktop, second, title):
    (still_open,), at_last = desktop.close_in_the_order_opened("Roads from GPS…", second)
    assert title in still_open
    assert at_last == []


@pytest.mark.parametrize("wrappers_by_method", [False, True])
def test_the_dialog_of_qgis_4_is_tuned_and_closed_too(desktop, wrappers_by_method):
    seen = desktop.as_in_qgis_4("Roads from GPS…", wrappers_by_method)
    assert seen == {"shown": True, "bandwidth": "Automatic", "shown after a reload": False}


@pytest.mark.parametrize(("field", "value"), [("oneway", 1), ("speed_kmh", 12.3456789)])
def test_the_form_stores_only_the_field_that_was_changed(desktop, tmp_path, field, value):
    names = [name for name, (kind, *_) in FIELDS.items() if kind is float]
    lines = gpd.GeoDataFrame(
        {"oneway": [0], **{name: [100 * np.pi / (1 + at) ** 4] for at, name in enumerate(names)}},
        geometry=[shapely.LineString([(0, 0), (9, 9)])],
        crs=32633,
    )
    lines.to_file(tmp_path / "lines.gpkg", VERSION="1.2")
    fields = {name: lines[name].to_numpy() for name in ("oneway", *names)}
    style = layer_style(Layer("filaments", "LineString", None, (), fields))
    desktop.apply_style(desktop.add_layer(tmp_path / "lines.gpkg", name="lines"), style)
    before, after = desktop.edit_in_form("lines", field, value)
    assert after == before | {field: value}


def test_help_opens_the_manual(desktop, profile):
    manual = profile.plugins / "geofilament_qgis" / "manual"
    assert desktop.press_help("rivers") == [str(manual / "docs" / "rivers.html")]


@pytest.mark.parametrize(("code", "first"), [(25833, "extractfilaments"), (3045, "native:buffer")])
def test_a_run_after_the_threads_of_an_earlier_one_have_ended(desktop, fork, tmp_path, code, first):
    """A CRS that was built on such a thread is left valid but empty, for all of QGIS."""
    fork.head(500).to_crs(code).to_file(tmp_path / "in.gpkg", VERSION="1.2")
    desktop.add_layer(tmp_path / "in.gpkg", name="in")
    desktop.run_dialog(first, "in")
    desktop.let_worker_threads_end()
    if first == "extractfilaments":
        assert desktop.crs_from_code(f"EPSG:{code}")
        desktop.export("Filaments (in)", tmp_path / "first.gpkg")
        assert read(tmp_path / "first.gpkg").crs.to_epsg() == code

    files = {"OUTPUT": tmp_path / "second.gpkg", "DENSITY": tmp_path / "second.tif"}
    log = desktop.run_dialog("extractfilaments", "in", files)
    assert f"500 points in EPSG:{code}" in log
    assert read(files["OUTPUT"]).crs.to_epsg() == code
    with rasterio.open(files["DENSITY"]) as raster:
        assert raster.crs.to_epsg() == code


def test_a_reload_closes_the_dialogs_and_the_next_run_works(desktop, points):
    desktop.add_layer(points, name="in")
    assert desktop.reload_with_dialogs_open("in") == [[False, False], True]
    assert not desktop.upgrade_with_a_dialog_open()
    (entries,) = desktop.toolbar_entries()
    assert entries[:3] == ["Roads from GPS…", "Rivers from Records…", "Faults from Earthquakes…"]
    assert not desktop.prepare_imports_the_core("in"), "the window would freeze for it"
    assert "3 filaments" in desktop.run_dialog("extractfilaments", "in", {"BANDWIDTH": 18})


def test_users_text_stays_text_in_the_log(desktop, tmp_path):
    desktop.add_memory_layer("Point", [("Point (0 0)",)], "EPSG:32633")
    output = tmp_path / "<b>no<i> &amp;" / "lines.gpkg"
    log = desktop.run_dialog("extractfilaments", "<b>points</b>", {"OUTPUT": output})
    assert f"there is no folder '{output.parent}'" in log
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


def test_planes_are_set_up_for_the_3d_view(desktop):
    """Only the desktop knows 3-D symbols."""
    layer = desktop.add_memory_layer("PolygonZ", [], "EPSG:32633")
    desktop.apply_style(layer, layer_style(Layer("planes", "Polygon", None, (), {})))
    symbol = desktop.symbol_in_3d("<b>points</b>")
    assert (symbol["alt-clamping"], symbol["alt-binding"]) == ("absolute", "vertex")
    assert symbol["add-back-faces"] == "1"
