import gzip

import pytest

from geofilament.io import open_points, read_rows

START = 1_620_122_400
POINTS = [[1, 2], [3, 4], [5, 6]]


def fixes(points):
    return "".join(
        f'<trkpt lon="{x}" lat="{y}"><ele>{y}0</ele><time>2021-05-04T10:00:0{x}Z</time></trkpt>'
        for x, y in points
    )


def gpx(*segments, encoding="UTF-8"):
    body = "".join(f"<trkseg>{fixes(points)}</trkseg>" for points in segments)
    start = f'<?xml version="1.0" encoding="{encoding}"?><gpx version="1.1" creator="test">'
    return f"{start}<trk><name>Река</name>{body}</trk></gpx>"


def kml(body):
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f"<kml {spaces}><Document>{body}</Document></kml>"


def placemark(x, y):
    return f"<Placemark><Point><coordinates>{x},{y}</coordinates></Point></Placemark>"


def test_each_segment_of_a_gpx_file_is_a_track_with_its_times(values, write):
    path = write(gpx(POINTS[:2], POINTS[2:]), "a.gpx")
    source = open_points(path)
    assert (source.columns, source.dated) == ({"track": None, "time": None}, True)
    assert values(source) == {"track": [0, 0, 1], "time": [START + 1, START + 3, START + 5]}
    assert values(path, elevation="z")["elevation"] == [20, 40, 60]


def test_a_folder_of_gpx_files_with_and_without_times(values, write):
    write(gpx(POINTS[:2]).replace("time>", "cmt>"), "a.gpx")
    folder = write(gzip.compress(gpx(POINTS[2:]).encode()), "b.gpx.gz").parent
    assert values(folder) == {"track": [0, 0, 1], "time": [None, None, START + 5]}


@pytest.mark.parametrize("encoding", ["windows-1251", "UTF-16"])
def test_gpx_in_another_encoding(read, write, encoding):
    assert read(write(gpx(POINTS, encoding=encoding).encode(encoding), "a.gpx")).xy == POINTS


def test_gpx_that_is_cut_short_is_read_as_far_as_it_goes(read, write):
    points = read(write(gpx(POINTS)[:-40], "a.gpx"))
    assert points.xy == POINTS[:2]
    assert "a.gpx is cut short" in points.notes


def test_kml_tracks_are_taken_before_the_few_placemarks_beside_them(read, values, write):
    def track(points):
        whens = "".join(f"<when>2021-05-04T10:00:0{x}Z</when>" for x, _ in points)
        coords = "".join(f"<gx:coord>{x} {y} 0</gx:coord>" for x, y in points)
        return f"<Placemark><gx:Track>{whens}{coords}</gx:Track></Placemark>"

    path = write(kml(placemark(9, 9) + track(POINTS[:1]) + track(POINTS[1:])), "a.kml")
    assert read(path).xy == POINTS
    assert "not its 1 placemarks" in read(path).notes
    assert values(path) == {"track": [0, 1, 1], "time": [START + 1, START + 3, START + 5]}


def test_a_kml_line_between_its_start_and_end_marks_is_a_track(read, values, write):
    line = " ".join(f"{i},0" for i in range(30))
    body = f"<Placemark><LineString><coordinates>{line}</coordinates></LineString></Placemark>"
    path = write(kml(placemark(0, 0) + body + placemark(29, 0)), "a.kml")
    assert values(path) == {"track": [0] * 30}
    assert "not its 2 other geometries" in read(path).notes


def test_all_folders_of_a_kml_file_are_read(read, write):
    body = "".join(f"<Folder><name>Day {x}</name>{placemark(x, y)}</Folder>" for x, y in POINTS)
    assert read(write(kml(body), "a.kml")) == (POINTS, None, "EPSG:4326", "")


def test_a_folder_of_gpx_tracks_and_kml_lines(values, write):
    line = "<Placemark><LineString><coordinates>0,0 1,1</coordinates></LineString></Placemark>"
    write(kml(line), "a.kml")
    folder = write(gpx(POINTS), "b.gpx").parent
    assert values(folder)["track"] == [0, 0, 1, 1, 1]
    assert read_rows(folder).xy.tolist() == [[0, 0], [1, 1], *POINTS]
