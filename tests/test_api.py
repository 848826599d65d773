import inspect
import json
import subprocess
import sys

import numpy as np
import pandas
import pyproj
import pytest
import shapely

import geofilament
from geofilament._cli.arguments import flags
from geofilament.core.options import Options

TRUE_LINE = shapely.LineString([(500_000, 5e6), (501_000, 5e6)])


@pytest.fixture(scope="module")
def result(street):
    return geofilament.extract(street, bandwidth=15)


def test_a_street_comes_out_with_no_options(street):
    result = geofilament.extract(street)
    assert result.filaments.crs == result.nodes.crs == street.crs
    assert result.filaments.union_all().hausdorff_distance(TRUE_LINE) < 40
    assert result.summary["bandwidth_automatic"]
    assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary


@pytest.mark.parametrize("form", ["series", "array", "table", "path", "text", "paths"])
def test_every_form_of_input_gives_the_same_lines(street, result, tmp_path, form):
    xy, options = street.get_coordinates().to_numpy(), {}
    street[:300].to_file(tmp_path / "a.fgb")
    street[300:].to_file(tmp_path / "b.fgb")
    points = {
        "series": street.geometry,
        "array": xy,
        "table": pandas.DataFrame(xy, columns=["p", "q"]),
        "path": tmp_path,
        "text": str(tmp_path / "*.fgb"),
        "paths": [tmp_path / "a.fgb", tmp_path / "b.fgb"],
    }[form]
    if form in ("array", "table"):
        options = {"crs": street.crs, **({"x": "p", "y": "q"} if form == "table" else {})}
    found = geofilament.extract(points, bandwidth="0.015km", **options).filaments
    assert found.crs == street.crs
    assert found.union_all().hausdorff_distance(result.filaments.union_all()) < 0.01


def test_lines_come_in_the_input_crs_and_the_raster_in_the_working_one(street):
    result = geofilament.extract(street.to_crs(4326), bandwidth=15, working_crs=pyproj.CRS(32633))
    assert result.filaments.crs == result.paths().crs == result.level_set().crs == "EPSG:4326"
    assert result.density.crs == "EPSG:32633"
    assert result.filaments.to_crs(32633).union_all().hausdorff_distance(TRUE_LINE) < 40


def test_path_density_is_the_raster_of_extract(street, result):
    density = geofilament.path_density(street, bandwidth=15)
    assert density.transform == result.density.transform
    np.testing.assert_array_equal(density.to_array(), result.density.to_array())


def test_options_reach_the_core(street):
    given = {"bandwidth": 16, "path_bandwidth": 6, "cell_size": 4, "trim": 1, "quantile": 0.7}
    given |= {"sensitivity": 1.5, "min_length": 9, "seed": 3, "threads": 1, "kernels": "numpy"}
    box = (500_100, 4_999_900, 500_500, 5_000_100)
    result = geofilament.extract(street, weight="speed", method="level-set", extent=box, **given)
    assert {name: result.summary[name] for name in given} == given
    assert (result.summary["weighted"], result.summary["method"]) == (True, "level-set")
    assert (result.bandwidth, result.path_bandwidth, result.cell_size) == (16, 6, 4)
    assert (result.density.bounds, result.density.shape) == (box, (50, 100))


def test_every_option_is_a_keyword_and_a_flag():
    _, *keywords = inspect.signature(geofilament.extract).parameters.values()
    assert {keyword.kind for keyword in keywords} == {inspect.Parameter.KEYWORD_ONLY}
    names = {keyword.name for keyword in keywords}
    assert names >= set(vars(Options()))
    assert names - set(flags()) == {"progress"}


def test_warnings_point_at_the_caller(street):
    points = street.copy()
    points.loc[0, "geometry"] = None
    with pytest.warns(geofilament.GeofilamentWarning, match="Skipped 1 of 800") as caught:
        geofilament.extract(points, bandwidth=15)
    assert [warning.filename for warning in caught] == [__file__]


def test_progress_rises_to_one_and_can_cancel(street):
    fractions = []
    geofilament.extract(street, bandwidth=15, progress=lambda done, _: fractions.append(done))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    with pytest.raises(geofilament.Cancelled):
        geofilament.extract(street, bandwidth=15, progress=lambda done, _: done < 0.3)


@pytest.mark.parametrize(
    "option", [{"progress": True}, {"working_crs": "no such"}, {"bandwidth": -1}]
)
def test_a_bad_option_is_named(street, option):
    with pytest.raises(geofilament.OptionError, match=f"`{next(iter(option))}`"):
        geofilament.extract(street, **option)


@pytest.mark.parametrize(
    "code", ["import geofilament", "from geofilament._cli import main; main(['extract', '-h'])"]
)
def test_import_and_help_load_nothing_heavy(repository, code):
    script = f"import sys; before = set(sys.modules); {code}; print(*set(sys.modules) - before)"
    done = subprocess.run([sys.executable, "-c", script], cwd=repository, capture_output=True)
    loaded = {name.split(".")[0] for name in done.stdout.decode().splitlines()[-1].split()}
    assert loaded - sys.stdlib_module_names == {"geofilament"}


def test_public_names():
    assert all(hasattr(geofilament, name) for name in dir(geofilament))
    assert not hasattr(geofilament, "compute")
