"""Seeded property tests of the parsers that are written by hand."""

import csv
import io
import math
import re
import zipfile
from unittest import mock

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geofilament.core.errors import InputError
from geofilament.io.reading.decoding.notation import BadNumber, Notation
from geofilament.io.reading.formats.text import blocks
from geofilament.io.reading.formats.text.normaliser import Normaliser
from tests.io.reading.test_quakeml import THREE

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)

PIECES = [*'\n\n\n,,,;\t |""\'#.-°', "\r\n", "\r", "\0", "\ufeff", "1", "25", "345", "1.5", "1,5"]
PIECES += ["e", "W", "N", "NA", "nan", "inf", "lon", "lat", "x", "y", "w", "wkt", "Total", "é"]
PIECES += ["POINT (1 2)", "POINT (", "SRID=9;", "0101000000"]
soup = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
near_rows = st.builds(
    lambda delimiter, rows: "\n".join(map(delimiter.join, rows)),
    st.sampled_from(",; "),
    st.lists(
        st.lists(st.sampled_from(["1", "2.5", ""] * 30 + PIECES), min_size=2, max_size=4),
        max_size=3,
    ),
)
HEADERS = ["lon,lat\n1,2\n", "x;y;w\n1,5;2;3\n", "n lon lat w\na 1 2 3\n", "wkt,w\nPOINT (1 2),3\n"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "points.csv"


def outcome(read, path, **options):
    try:
        return read(path, **options)
    except InputError as error:
        assert "\n" not in str(error)
        return str(error)


@st.composite
def tables(draw):
    """The bytes of a well-formed table, and the points and weights that went into it."""
    delimiter = draw(st.sampled_from(",;\t|"))
    mark = draw(st.sampled_from(".,"))
    x, y = draw(st.sampled_from([("lon", "lat"), ("Longitude", "Latitude"), ("X", "Y")]))
    order = draw(st.permutations(range(4)))
    compass = x != "X" and draw(st.booleans())
    label = st.text("ab é,;|\t\"'\n#1", max_size=8).map("s{}".format)
    number = st.integers(-899999, 899999).map(lambda value: value / 1e4)
    rows = draw(st.lists(st.tuples(number, number, number, label), min_size=1, max_size=8))

    def spell(value, sides=None):
        if sides and compass:
            return f"{abs(value):.4f} {sides[value < 0]}".replace(".", mark)
        return f"{value:.4f}".replace(".", mark)

    stream = io.StringIO()
    ending = draw(st.sampled_from(["\n", "\r\n"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows(draw(st.sampled_from([[], [["Our sites"], []], [["# by", "us"]]])))
    writer.writerow([[x, y, "w", "name"][index] for index in order])
    for row in rows:
        cells = [spell(row[0], "EW"), spell(row[1], "NS"), spell(row[2]), row[3]]
        writer.writerow([cells[index] for index in order])
        writer.writerows(draw(st.sampled_from([[], [], [[]], [[""] * 4]])))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return stream.getvalue().encode(encoding), [list(r[:2]) for r in rows], [r[2] for r in rows]


@seeded
@given(table=tables(), block=st.sampled_from([1, 40, 1 << 20]))
def test_what_is_written_is_read_back(read, path, table, block):
    data, xy, weight = table
    path.write_bytes(data)
    with mock.patch.object(blocks, "BLOCK_SIZE", block):
        assert read(path, weight="w")[:2] == (xy, weight)


@seeded
@given(header=st.sampled_from(HEADERS), body=st.one_of(soup, near_rows))
def test_normalising_a_block_changes_no_point(read, path, header, body):
    path.write_bytes((header + body).encode())
    fast = outcome(read, path)
    with mock.patch.object(blocks, "_as_it_is", return_value=None):
        assert outcome(read, path) == fast
        # Nor does splitting and rewriting the lines that the normaliser would leave alone.
        with mock.patch.object(Normaliser, "_plain", return_value=re.compile("(?!)")):
            assert outcome(read, path) == fast


@seeded
@given(
    data=st.one_of(st.binary(max_size=60), soup.map(str.encode)),
    header=st.sampled_from(["", "", *HEADERS]),
    options=st.sampled_from([{}, {"weight": "w"}, {"x": 1, "y": 2}, {"x": "wkt"}, {"x": 1}]),
)
def test_any_bytes_give_points_or_one_line(read, path, data, header, options):
    path.write_bytes(header.encode() + data)
    result = outcome(read, path, **options)
    assert "points.csv" in result if isinstance(result, str) else isinstance(result.xy, list)


@seeded
@given(cell=st.one_of(soup, st.text(max_size=12)), decimal=st.sampled_from([None, ".", ","]))
def test_a_number_comes_only_from_digits(cell, decimal):
    for degrees in (True, False):
        try:
            value = Notation("x", decimal, degrees).parse(cell)
        except BadNumber:
            continue
        assert not math.isfinite(value) or any(letter.isdigit() for letter in cell)


@seeded
@given(
    angle=st.tuples(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999)),
    form=st.sampled_from(["{}°{}'{}\"", "{}° {}′ {}″ ", "{} {} {} ", "{}:{}:{}", "{}d{}m{}s"]),
    side=st.sampled_from(["{}E", "{}W", "W{}", "-{}", "{}"]),
)
def test_degrees_minutes_and_seconds(angle, form, side):
    degrees, minutes, seconds = angle[0], angle[1], angle[2] / 100
    size = degrees + minutes / 60 + seconds / 3600
    value = Notation("x", degrees=True).parse(side.format(form.format(degrees, minutes, seconds)))
    assert value == pytest.approx(-size if "W" in side or "-" in side else size, abs=1e-12)


GPX = '<gpx version="1.1"><trk><trkseg><trkpt lat="1" lon="2"><time>2020-01-01T00:00:00Z</time></trkpt><trkpt lat="2" lon="3"/></trkseg></trk></gpx>'  # noqa: E501
KML = '<kml xmlns:gx="g"><Placemark><gx:Track><when>2020-01-01</when><gx:coord>1 2 3</gx:coord></gx:Track></Placemark></kml>'  # noqa: E501
GEOJSON = '{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {"w": 1}, "geometry": {"type": "Point", "coordinates": [1, 2]}}]}'  # noqa: E501


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("suffix", "whole"), [(".gpx", GPX), (".kml", KML), (".geojson", GEOJSON), (".xml", THREE)]
)
@seeded
@given(at=st.floats(0, 1), gone=st.sampled_from([0, 1, 5, 10**4]), new=st.binary(max_size=4))
def test_a_damaged_file_gives_points_or_one_line(read, path, suffix, whole, at, gone, new):
    start, data = int(at * len(whole)), whole.encode()
    path.with_suffix(suffix).write_bytes(data[:start] + new + data[start + gone :])
    result = outcome(read, path.with_suffix(suffix))
    assert f"points{suffix}" in result if isinstance(result, str) else len(result.xy) <= 4


@pytest.fixture(scope="module", params=[".xlsx", ".ods", ".parquet", ".zip", ".gpkg", ".fgb"])
def binary(request, path):
    """A sound file of two points, and its bytes."""
    file, table = path.with_suffix(request.param), pd.DataFrame({"lon": [1, 2], "lat": [3, 4]})
    layer = gpd.GeoDataFrame(geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326)
    if file.suffix == ".zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), table.to_csv())
    elif file.suffix == ".parquet":
        layer.to_parquet(file)
    else:
        pyogrio.write_dataframe(table if file.suffix in (".xlsx", ".ods") else layer, file)
    return file, file.read_bytes()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@seeded
@given(at=st.floats(0, 1), cut=st.booleans(), new=st.binary(min_size=1, max_size=4))
def test_a_damaged_binary_file_gives_points_or_one_line(read, binary, at, cut, new):
    file, data = binary
    start = int(at * len(data))
    file.write_bytes(data[:start] + (b"" if cut else new + data[start + len(new) :]))
    result = outcome(read, file)
    assert file.name in result if isinstance(result, str) else isinstance(result.xy, list)


def test_damage_that_a_library_reports_in_an_unusual_way(refusal, path):
    table, book = pd.DataFrame({"lon": [1], "lat": [3]}), path.with_name("locked.ods")
    pyogrio.write_dataframe(table, book)
    data = bytearray(book.read_bytes())
    data[data.index(b"PK\1\2") + 8] |= 1  # The flag for a password, in the list of members.
    book.write_bytes(data)
    assert "cannot be read" in refusal(book)
    table.to_parquet(file := path.with_name("garbled.parquet"))
    file.write_bytes(file.read_bytes().replace(b"lon", b"l\xffn"))
    assert "cannot be read" in refusal(file)


TIME_PIECES = [*"-/.:, TZ+", "2024", "05", "6", "31", "99", "24", "60", "0", "May", "PM", "UTC"]


@seeded
@given(cells=st.lists(st.lists(st.sampled_from(TIME_PIECES), max_size=14).map("".join), max_size=3))
def test_any_text_gives_times_or_one_line(read, path, cells):
    path.write_text("lon;lat;t\n" + "".join(f"1;2;{cell}\n" for cell in ["", *cells]))
    result = outcome(read, path, time="t")
    assert "'t'" in result if isinstance(result, str) else len(result.xy) == len(cells) + 1
