import subprocess
import sys

import pytest

A = "lon,lat\n1,2\n"


def test_paths_that_lead_nowhere(refusal, tmp_path):
    assert "no file or folder" in refusal(tmp_path / "none.gpkg")
    assert "no file or folder" in refusal("")
    assert "only local files" in refusal("scheme://name/a.csv")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crs": "UTM"}, "`crs`: 'UTM' is not a known CRS"),
        ({"y": "lat"}, "`y` needs `x`"),
        ({"x": "lon", "y": "LON"}, "same column"),
        ({"x": 1.5, "y": 2}, "`x` must be a name"),
        ({"decimal": ";"}, "`decimal` must be"),
        ({"encoding": "klingon"}, "`encoding` must be"),
        ({"encoding": "hex"}, "`encoding` must be"),
        ({"layer": "a"}, "`layer` does not apply"),
        ({"weight": [1]}, "name of one of its fields"),
    ],
)
def test_bad_options(refusal, write, options, cause):
    assert cause in refusal(write(A), **options)


def test_libraries_are_imported_only_when_needed():
    code = (
        "import sys; from geofilament.io import open_points; open_points([[1, 2]]); "
        "print(*{'pandas', 'pyarrow', 'pyogrio', 'pyproj', 'shapely'}.intersection(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""
