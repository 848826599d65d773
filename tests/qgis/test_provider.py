"""What a user sees before pressing Run."""

from pathlib import Path

import pytest

from geofilament.core.options import Options
from tests.qgis.checks import refused

ALGORITHMS = (
    "extractfilaments",
    "pathdensity",
    "ascentpaths",
    "roads",
    "rivers",
    "faults",
    "measure",
)


def in_view(qgis, name):
    parameters = qgis.dialog(name)["parameters"]
    shown = [name for name, parameter in parameters.items() if not parameter["advanced"]]
    return shown[: shown.index("OUTPUT")]


def test_few_settings_are_in_view_and_every_other_option_is_advanced(qgis):
    assert in_view(qgis, "extractfilaments") == [
        "INPUT",
        "KIND",
        "BANDWIDTH",
        "WEIGHT",
        "SENSITIVITY",
    ]
    assert in_view(qgis, "roads") == ["INPUT", "TRACK", "TIME", "KNOWN", "SENSITIVITY"]
    assert in_view(qgis, "rivers") == ["INPUT", "OUTLET", "ELEVATION", "KNOWN", "SENSITIVITY"]
    assert in_view(qgis, "faults") == ["INPUT", "DEPTH", "DEPTH_UNIT", "KNOWN", "SENSITIVITY"]
    options = {name.upper() for name in vars(Options())}
    # The kernels are a setting of the provider.
    assert options - set(qgis.dialog("extractfilaments")["parameters"]) == {
        "KERNELS",
        "LINES_LAYER",
    }


def test_the_order_of_choices_that_models_store(qgis):
    parameters = qgis.dialog("extractfilaments")["parameters"]
    assert parameters["KIND"]["options"] == ["Any", "Roads", "Rivers", "Faults"]
    units = [
        f"{unit}, {sign} down"
        for sign in ("positive", "negative")
        for unit in ("Kilometres", "Metres")
    ]
    feet = ["Feet, positive down", "Feet, negative down"]
    assert parameters["DEPTH_UNIT"]["options"] == ["Automatic", *units, *feet]


def test_the_toolbox_finds_them_by_the_users_words(qgis):
    for word, name in [
        *(("track", "roads"), ("trail", "roads"), ("gpx", "roads")),
        *(("stream", "rivers"), ("earthquake", "faults")),
    ]:
        assert f"geofilament:{name}" in qgis.search_toolbox(word)
    assert "geofilament:rivers" not in qgis.search_toolbox("gpx")


def test_every_enum_is_spelled_as_qt_6_wants(qgis):
    assert qgis.unscoped_enums() == []


def test_distances_are_in_metres_and_not_tied_to_the_layer(qgis):
    parameters = qgis.dialog("extractfilaments")["parameters"]
    for name in ("BANDWIDTH", "PATH_BANDWIDTH", "CELL_SIZE", "MIN_LENGTH"):
        distance = parameters[name]
        assert distance["parameter_type"] == "distance"
        assert distance["parent"] in ("", None)
        assert distance["default_unit"] == 0  # metres
        assert distance["optional"]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_everything_has_help_that_can_be_translated(qgis, name):
    dialog = qgis.translated_dialog(name)
    texts = dialog["texts"] + dialog["tags"][:1]
    for parameter in dialog["parameters"].values():
        texts += [parameter["label"], parameter["help"], *parameter.get("options", [])]
    assert all(text.startswith("»") and len(text) > 1 for text in texts), texts
    assert "<h1" in Path(dialog["help"]).read_text()
    assert dialog["has_icon"]
    assert "heatmap" in dialog["tags"]
    assert dialog["can_execute"] == [True, ""]


def test_with_scipy_missing_or_broken_it_loads_and_says_what_to_do(
    profile, sample_layers, tmp_path
):
    with profile.session("scipy") as qgis:
        can, advice = qgis.dialog("extractfilaments")["can_execute"]
        assert not can
        assert "apt install python3-scipy" in advice
        values = {"INPUT": sample_layers / "pentagon.fgb", "OUTPUT": "TEMPORARY_OUTPUT"}
        assert qgis.run("extractfilaments", values)["error"] == advice

        qgis.break_scipy(tmp_path)
        message = refused(qgis.run("extractfilaments", values))
        assert "scipy is broken in this QGIS (ValueError: numpy.dtype size changed)" in message
        assert "apt install python3-scipy" in message

        unloaded, loaded = qgis.reload_plugin()
        assert unloaded == []
        assert loaded == sorted(f"geofilament:{name}" for name in ALGORITHMS)
