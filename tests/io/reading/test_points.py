"""Folders, lists and archives, the options, and what is kept between passes."""

import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from geofilament.core.points.source import Batch
from geofilament.io import input_files, open_points
from geofilament.io.reading.keep import keep

A, B = "lon,lat\n1,2\n", "Latitude;Longitude\n4,5;3,5\n"
BOTH = [[1, 2], [3.5, 4.5]]


def test_a_folder_a_pattern_and_a_list(read, write, tmp_path):
    paths = [write(A, "year=1/part.csv"), write(B, "year=2/part.csv")]
    for clutter in ("_SUCCESS", "README.txt", "._part.csv", "_temporary/part.csv", "map.png"):
        write("other", clutter)
    assert input_files(tmp_path) == [tmp_path / "README.txt", *paths]
    for points in (tmp_path, str(tmp_path / "year=*" / "*.csv"), paths, [*paths, tmp_path]):
        assert read(points) == (BOTH, None, "EPSG:4326", "")
    assert len(open_points(tmp_path).parts) == 2


def test_an_error_says_which_file(refusal, write, tmp_path):
    write(A, "year=1/part.csv")
    write(A + "1,2x\n", "year=2/part.csv")
    assert refusal(tmp_path).startswith("year=2/part.csv, line 3")


def test_empty_files_among_others_are_reported(read, write):
    points = read([write("", "a.csv"), write(A, "b.csv")])
    assert (points.xy, points.notes) == ([[1, 2]], "Empty files were left out: 'a.csv'.")


def test_a_folder_of_several_formats_or_none(refusal, write, tmp_path):
    assert "holds no" in refusal(tmp_path)
    write(A, "a.csv")
    write('{"type": "Point", "coordinates": [1, 2]}', "a.geojson")
    assert "several formats" in refusal(tmp_path)


def test_files_must_share_a_crs(read, refusal, write):
    paths = [write(A, "a.csv"), write("x,y\n3.5,4.5\n", "b.csv")]
    assert "a.csv has EPSG:4326 but b.csv has no CRS" in refusal(paths)
    assert read(paths, crs="4326").xy == BOTH


def test_a_zipped_table(read, refusal, write, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/a.csv", A)
        archive.writestr("terms.txt", "Free to use.")
    assert read(tmp_path / "a.zip").xy == [[1, 2]]
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("data/b.csv", B)
    assert "several tables" in refusal(tmp_path / "a.zip")
    assert "cannot be read" in refusal(write("no archive", "b.zip"))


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


def test_a_small_file_is_read_once(write):
    path = write(A)
    [part] = open_points(path).parts
    assert next(iter(list(part()))).xy.tolist() == [[1, 2]]
    path.unlink()
    assert next(part()).xy.tolist() == [[1, 2]]


def test_workers_get_the_way_to_the_file_and_not_the_points(write, tmp_path, monkeypatch):
    write("lon,lat\n" + "1,2\n" * 5000)
    monkeypatch.chdir(tmp_path)
    [part] = open_points("points.csv").parts
    list(part())
    sent = pickle.dumps(part)
    monkeypatch.chdir(tmp_path.parent)
    assert len(sent) < 5000
    assert sum(len(batch.xy) for batch in pickle.loads(sent)()) == 5000


@pytest.mark.parametrize(("limit", "reads"), [(640, 3), (639, 7)])
def test_batches_are_kept_only_if_all_fit(limit, reads):
    calls = []

    def part():
        calls.append(1)
        yield from [Batch(np.zeros((10, 2)))] * 2

    parts = keep([part, part], limit)
    next(parts[0]())  # A pass that is given up must leave nothing behind.
    for _ in range(3):
        assert sum(len(batch.xy) for one in parts for batch in one()) == 40
    assert len(calls) == reads


def test_libraries_are_imported_only_when_needed():
    code = (
        "import sys; from geofilament.io import open_points; open_points([[1, 2]]); "
        "print(*{'pandas', 'pyarrow', 'pyogrio', 'pyproj', 'shapely'}.intersection(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""


def test_lines_in_a_folder_are_to_be_moved_out(read, refusal, write, tmp_path):
    point = '{"type": "Point", "coordinates": [1, 2]}'
    lines = write('{"type": "LineString", "coordinates": [[1, 2], [3, 4]]}', "j/res.geojson")
    assert read(lines.parent).xy == [[1, 2], [3, 4]]
    write(point, "j/a.geojson")
    write(point, "j/res_nodes.geojson")
    assert "move it out of the folder, and res_nodes.geojson too" in refusal(lines.parent)
    write("wkt\nPOINT (1 2)\n", "t/a.csv")
    write('wkt\n"POLYGON ((0 0, 1 0, 1 1, 0 0))"\n', "t/b.csv")
    assert read(tmp_path / "t").notes.startswith("One file was left out: 'b.csv'.")
