"""Two promises: what was written against release 0.1.0 still runs, and what it saved opens."""

import json
import os
import runpy
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
import rasterio

import geofilament

HERE = Path(__file__).parent
SAVED = HERE / "saved"
LAYERS = [("lines.gpkg", f"tee{end}") for end in ("", "_nodes", "_uncertainty", "_paths")]
LAYERS += [("lines.gpkg", "tee_level_set")]
LAYERS += [
    (f"lines{end}.{suffix}", None)
    for end in ("", "_nodes", "_uncertainty")
    for suffix in ("shp", "geojson", "fgb", "parquet")
]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """The folder in which the script has run on today's code."""
    folder, before = tmp_path_factory.mktemp("today"), Path.cwd()
    os.chdir(folder)
    try:
        runpy.run_path(str(HERE / "script.py"))
    finally:
        os.chdir(before)
    return folder


def read(path, layer=None):
    if path.suffix == ".parquet":
        return geopandas.read_parquet(path)
    return geopandas.read_file(path, layer=layer)


def test_layers_keep_their_fields_types_and_place(today):
    for name, layer in LAYERS:
        old, new = read(SAVED / name, layer), read(today / name, layer)
        assert [field for field in new if field in old] == list(old), (name, layer)
        assert new.dtypes[old.columns].to_dict() == old.dtypes.to_dict(), (name, layer)
        assert (new.crs, set(new.geom_type)) == (old.crs, set(old.geom_type))
        assert new.total_bounds == pytest.approx(old.total_bounds, abs=25), (name, layer)


def test_fields_keep_their_meaning(today):
    """The lines are found anew, so their measures agree only roughly."""
    old, new = (read(folder / "lines.gpkg", "tee") for folder in (SAVED, today))
    for field in ("length_m", "density", "n_points", "width_m", "stability"):
        assert new[field].mean() == pytest.approx(old[field].mean(), rel=0.2), field
    assert sorted(new["azimuth"].round(-1) % 180) == sorted(old["azimuth"].round(-1) % 180)


@pytest.mark.parametrize("name", ["density.tif", "kernel.tiff"])
def test_rasters_keep_their_values_and_tags(today, name):
    with rasterio.open(SAVED / name) as old, rasterio.open(today / name) as new:
        assert (new.crs, new.transform, new.units) == (old.crs, old.transform, old.units)
        assert old.tags().items() <= new.tags().items()
        values = old.read(1)
        np.testing.assert_allclose(new.read(1), values, atol=1e-3 * values.max())


def test_the_summary_keeps_its_entries(today):
    old, new = (json.loads((at / "summary.json").read_text("utf-8")) for at in (SAVED, today))
    found_anew = {"version", "length_m", "outputs"}
    assert {key: new[key] for key in old.keys() - found_anew} == {
        key: old[key] for key in old.keys() - found_anew
    }
    assert new["length_m"] == pytest.approx(old["length_m"], rel=0.05)
    for was, now in zip(old["outputs"], new["outputs"][: len(old["outputs"])], strict=True):
        assert {**now, "features": None} == {**was, "features": None}


def test_a_saved_geopackage_takes_new_results_and_stays_whole(street, tmp_path):
    path = shutil.copy(SAVED / "lines.gpkg", tmp_path / "lines.gpkg")
    result = geofilament.extract(street, bandwidth=15)
    result.to_file(path)
    for _, layer in LAYERS[:5]:
        assert read(path, layer).equals(read(SAVED / "lines.gpkg", layer))
    with pytest.warns(geofilament.GeofilamentWarning, match="'tee_.*' in .* was kept"):
        result.to_file(path, layer="tee", overwrite=True)
    assert read(path, "tee").length.tolist() == result.filaments.length.tolist()
    styles = pyogrio.read_dataframe(path, layer="layer_styles")["f_table_name"]
    assert sorted(styles) == sorted(["filaments", "nodes", *(layer for _, layer in LAYERS[:5])])


def test_saved_results_are_still_told_from_points():
    with pytest.raises(geofilament.InputError, match="results of an earlier run"):
        geofilament.extract(SAVED / "lines.gpkg")
