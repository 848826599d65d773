import gzip
import zipfile

import pytest

from geofilament.io import input_files, open_points

A, B = "lon,lat\n1,2\n", "Latitude;Longitude\n4,5;3,5\n"
BOTH = [[1, 2], [3.5, 4.5]]
MANY = "lon,lat\n" + "".join(f"12.{i:03},48.{i * i:03}\n" for i in range(20))


@pytest.fixture
def archive(tmp_path):
    def path(members):
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
            for name, content in members.items():
                zipped.writestr(name, content)
        return tmp_path / "a.zip"

    return path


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


def test_a_zipped_table(read, refusal, write, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/a.csv", A)
        archive.writestr("terms.txt", "Free to use.")
    assert read(tmp_path / "a.zip").xy == [[1, 2]]
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("data/b.csv", B)
    assert "several tables" in refusal(tmp_path / "a.zip")
    assert "cannot be read" in refusal(write("no archive", "b.zip"))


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


@pytest.mark.parametrize("name", ["citation-2021.csv", "_2021.csv", "License Creek.CSV"])
def test_points_are_read_whatever_the_file_is_called(read, write, tmp_path, name):
    write(A, "a.csv"), write(B, name)
    points = read(tmp_path)
    assert (sorted(points.xy), points.notes) == (BOTH, "")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.log", MANY, "a pattern such as '*.log'"),
        ("b.csv", MANY.replace("lon,lat", "a,b"), "Name them with `x` and `y`"),
        ("b.csv", bytes(range(8)) * 50, "not a text table"),
        ("b.csv.gz", gzip.compress(MANY.encode())[:-20], "cannot be read"),
        ("b.fit", b"\x0e\x10size:6.FIT\0\0", "is a FIT file"),
    ],
    ids=["suffix", "headings", "binary", "cut short", "format"],
)
def test_what_could_hold_points_and_is_not_read_is_named(read, write, name, content, cause):
    write(A, "a.csv")
    points = read(write(content, name).parent)
    assert points.xy == [[1, 2]]
    assert points.notes.startswith(f"One file was left out: '{name}'.")
    assert cause in points.notes


def test_a_copy_of_a_file_is_read_once(read, write):
    write(A, "a.csv")
    points = read(write(gzip.compress(A.encode()), "a.csv.gz").parent)
    assert points.xy == [[1, 2]]
    assert "the same points twice were left out: 'a.csv.gz'" in points.notes


def test_a_pattern_in_a_folder_with_brackets(read, write):
    assert read(str(write(A, "fixes [old]/a.csv").parent / "*.csv")).xy == [[1, 2]]


def test_like_files_in_an_archive_are_read_together(read, archive):
    path = archive({"1.csv": A, "days/2.csv": "Lat,Lon\n4.5,3.5\n", "about.md": "Ours."})
    assert read(path) == (BOTH, None, "EPSG:4326", "")
    assert read(path, layer="2.csv").xy == [[3.5, 4.5]]


def test_a_table_beside_a_layer_in_an_archive_is_named(read, archive):
    path = archive({"fixes.csv": A, "sites.geojson": '{"type": "Point", "coordinates": [5, 6]}'})
    assert read(path).xy == [[5, 6]]
    assert "and not 'fixes.csv'" in read(path).notes
    assert read(path, layer="fixes.csv").xy == [[1, 2]]


def test_a_darwin_core_archive_gives_each_record_once(read, archive):
    table = "id\tdecimalLatitude\tdecimalLongitude\n1\t2\t{}\n"
    members = {"occurrence.txt": table.format(1), "verbatim.txt": table.format("1.0")}
    assert read(archive(members | {"meta.xml": "<archive/>"})).xy == [[1, 2]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tcx", "<?xml version='1.0'?><TrainingCenterDatabase/>", "a TCX file"),
        ("a.txt", "$GPRMC,100000,A,3541.549,N,11736.467,W,0,0,040521,,*00\n" * 3, "an NMEA log"),
        ("a.json", '{"locations": [{"latitudeE7": 1, "longitudeE7": 2}]}', "Google's location"),
    ],
)
def test_formats_that_are_not_read_are_named(refusal, write, name, content, cause):
    message = refusal(write(content, name))
    assert message.startswith(f"{name} is {cause}")
    assert "GPX" in message or "CSV" in message


def test_options_need_not_apply_to_the_notes_in_a_folder(read, write):
    write('{"made by": "us"}', "about.json")
    assert read(write("a,b\n1,2\n").parent, x="a", y="b") == ([[1, 2]], None, None, "")
