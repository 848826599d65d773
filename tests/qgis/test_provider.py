"""What a user sees before pressing Run."""

import dataclasses

import pytest

from geofilament.core.options import Options

ALGORITHMS = ("extractfilaments", "pathdensity", "ascentpaths")


def test_names_that_models_store(qgis):
    shared = "INPUT BANDWIDTH WEIGHT TRIM WORKING_CRS CRS THREADS OUTPUT "
    raster = "PATH_BANDWIDTH CELL_SIZE QUANTILE EXTENT "
    lines = "SENSITIVITY MIN_LENGTH METHOD BOOTSTRAP SEED DENSITY NODES UNCERTAINTY"
    for name, expected in [
        ("extractfilaments", shared + raster + lines),
        ("pathdensity", shared + raster + "LEVEL_SET KERNEL_DENSITY"),
        ("ascentpaths", shared + "LIMIT"),
    ]:
        assert set(qgis.dialog(name)["parameters"]) == set(expected.split())
    methods = qgis.dialog("extractfilaments")["parameters"]["METHOD"]["options"]
    assert [method.split(":")[0] for method in methods] == ["Network", "Level set"]


def test_three_settings_are_in_view_and_every_other_option_is_advanced(qgis):
    parameters = qgis.dialog("extractfilaments")["parameters"]
    in_view = [name for name, parameter in parameters.items() if not parameter["advanced"]]
    assert in_view[:5] == ["INPUT", "BANDWIDTH", "WEIGHT", "SENSITIVITY", "OUTPUT"]
    options = {field.name.upper() for field in dataclasses.fields(Options)}
    assert options - set(parameters) == {"KERNELS"}  # a setting of the provider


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
    assert dialog["has_icon"]
    assert "heatmap" in dialog["tags"]
    assert dialog["can_execute"] == [True, ""]


def test_without_scipy_it_loads_and_says_how_to_get_it(profile, sample_layers):
    with profile.session("scipy") as qgis:
        can, advice = qgis.dialog("extractfilaments")["can_execute"]
        assert not can
        assert "apt install python3-scipy" in advice
        values = {"INPUT": sample_layers / "pentagon.fgb", "OUTPUT": "TEMPORARY_OUTPUT"}
        assert qgis.run("extractfilaments", values)["error"] == advice

        unloaded, loaded = qgis.reload_plugin()
        assert unloaded == []
        assert loaded == sorted(f"geofilament:{name}" for name in ALGORITHMS)
