import bz2
import gzip
import lzma

import pytest

from geofilament.io.reading.formats.text import blocks
from geofilament.io.reading.formats.text.normaliser import Normaliser

CLEAN = "name,lat,lon,w\nMühle,48.25,12.5,2\nCuzco,-13.5,-71.125,1.5\n"
POINTS = [[12.5, 48.25], [-71.125, -13.5]]
HEAD, FIRST, SECOND = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
DMS = """name;lat;lon;w
Mühle;48°15'N;12°30'00"E;2
Cuzco;13.5 S;71° 7' 30" W;1.5
"""

SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "runs of tabs": "name\t\tlat\tlon\tw\nMühle am Bach\t48.25\t12.5\t2\nC\t\t-13.5\t-71.125\t1.5",
    "bars": CLEAN.replace(",", "|"),
    "space after commas": CLEAN.replace(",", ", ").replace("Mühle", '"Mühle, alt"'),
    "runs of spaces": "  " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "spaces inside aligned values": CLEAN.replace(",", "   ").replace("Mühle", "Alte Mühle"),
    "spaces inside a heading": "Site id  lat  lon  w  z  time\n"
    "1  48.25  12.5  2  7  2024-01-01 10:00\n2  -13.5  -71.125  1.5  8  2024-01-01 11:00\n",
    "words in the last column": "lat lon w name\n48.25 12.5 2 Alte Mühle\n-13.5 -71.125 1.5 C\n",
    "spaces and hemispheres": "lat lon w\n48.25 N 12.5 E 2\n13.5 S 71.125 W 1.5\n",
    "commented header": "# made by a model\n# " + CLEAN.replace(",", " "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "utf-8 mark": "lon,lat,w\n12.5,48.25,2\n-71.125,-13.5,1.5\n".encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "degrees, minutes, seconds": DMS,
    "the same in windows-1252": DMS.encode("cp1252"),
    "the same in dos": DMS.encode("cp850"),
    "the same in mac roman": DMS.encode("mac_roman"),
    "a nul in a name": CLEAN.replace("ü", "\0"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Sites of 2024,,,\nExported,2024-05-01,,\n,,,\n" + CLEAN,
    "title that names coordinates": "Longitude, latitude of our sites\n\n" + CLEAN,
    "title with a stray quote": '"Sites\n' + CLEAN,
    "comments": f"# lon,lat\n{HEAD}\n# lon, lat\n{FIRST}\n#,,,\n# gap, of 2.5 h\n{SECOND}\n",
    "units": f"{HEAD}\n,degrees_north,degrees_east,kg\n{FIRST}\n{SECOND}\n",
    "blank rows": f"\n{HEAD}\n\n{FIRST}\n,,,\n  \n{SECOND}\n,,,\n,,,\n\n",
    "empty rows only": CLEAN + ",,,\n",
    "trailing delimiters": f"{HEAD}\n{FIRST},\n{SECOND},,\n",
    "short rows": f"{HEAD},note\n{FIRST}\n{SECOND},seen twice\n",
    "joined files": f"{HEAD}\n{FIRST}\n\ufeff{HEAD}\n{SECOND}\n",
    "a value of several lines": CLEAN.replace("Mühle", '"Mühle,\n\n""alt"", 1.5, 2.5\n"'),
    "a heading of two lines": CLEAN.replace("lat,", '"Latitude\n(deg)",'),
    "ids that start with #": CLEAN.replace("Mühle", "#1").replace("Cuzco", "#2"),
    "R's write.table": '"lat" "lon" "w"\n"1" 48.25 12.5 2\n"2" -13.5 -71.125 1.5\n',
}


@pytest.fixture(params=[blocks.BLOCK_SIZE, 1], ids=["one block", "a block a line"])
def any_blocks(request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SIZE", request.param)


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_points(read, write, any_blocks, form):
    assert read(write(SAVED[form]), weight="w") == (POINTS, [2, 1.5], "EPSG:4326", "")


@pytest.mark.parametrize("name", ["a.TSV", "a.txt", "a.tab", "a.xls", "a.log", "a"])
def test_the_suffix_of_text_does_not_matter(read, write, name):
    assert read(write(SAVED["tabs"], name)).xy == POINTS


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_text(read, refusal, write, suffix, module):
    data = module.compress(CLEAN.encode())
    assert read(write(data, f"a.csv.{suffix}")).xy == POINTS
    assert "cannot be read" in refusal(write(data[:-12], f"a.csv.{suffix}"))


def test_a_usgs_catalogue(read, write):
    """Invented events in the layout of a download from the USGS."""
    path = write(
        "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
        "horizontalError,depthError,magError,magNst,status,locationSource,magSource\n"
        "2024-01-01T00:00:00.000Z,38.8,-122.8,1.9,0.75,md,9,77,0.01,0.02,nc,nc1,"
        '2024-01-02T00:00:00.000Z,"7 km NW of Nowhere, CA",earthquake,0.3,0.6,,9,automatic,nc,nc\n'
        "2024-01-01T01:00:00.000Z,19.2,-155.4,31,-0.2,ml,,,,0.1,hv,hv2,"
        '2024-01-02T00:00:00.000Z,"5 km E of Pāhala, Hawaii",earthquake,,,,,reviewed,hv,hv\n'
    )
    expected = ([[-122.8, 38.8], [-155.4, 19.2]], [0.75, -0.2], "EPSG:4326", "")
    assert read(path, weight="mag") == expected


def test_a_code_page_matters_only_for_names(read, refusal, write):
    path = write("lon;lat;Масса\n12,5;48;3\n".encode("cp1251"))
    assert read(path).xy == [[12.5, 48]]
    assert "`encoding`" in refusal(path, weight="Масса")
    assert read(path, weight="Масса", encoding="cp1251").weight == [3]
    path = write("経度,緯度\n139.5,35.5\n".encode("shift_jis"))
    assert "`encoding`" in refusal(path)
    assert read(path, encoding="shift_jis").xy == [[139.5, 35.5]]


@pytest.mark.parametrize(
    "table",
    [
        "48.25 12.5 2\n-13.5 -71.125 1.5\n",
        "48,25 12,5 2\n-13,5 -71,125 1,5\n",
        "48.25, 12.5, 2\n-13.5, -71.125, 1.5\n",
        "> segment\n48.25\t12.5\t2\n> segment\n-13.5\t-71.125\t1.5\n",
    ],
)
def test_a_table_without_a_header_needs_column_numbers(read, refusal, write, table):
    assert "Give their numbers" in refusal(write(table))
    assert read(write(table), x=2, y="1", weight=3)[:3] == (POINTS, [2, 1.5], None)


@pytest.mark.parametrize(
    "footer", ["(2 rows)", "Source: our survey, 2024", "Total,34.75,-58.625,3.5", "x,NA,12,1"]
)
def test_rows_without_a_point_are_left_for_the_core_to_count(read, write, footer):
    assert read(write(f"{CLEAN}{footer}\n")).xy[:2] == POINTS
    [last] = read(write(f"{CLEAN}{footer}\n")).xy[2:]
    assert None in last


def test_total_can_be_a_name(read, write):
    table = "brand,lon,lat\nTotal,1,2\nOther,3,4\nTotal,5,6\n"
    assert read(write(table)).xy == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,about 48,12,1", "line 4: 'about 48' in 'lat' is not a number"),
        ("a,north,12,1", "line 4: 'north' in 'lat'"),
        ("a,12 E,48 N,1", "line 4: '48 N' in 'lon' is a latitude, so the coordinate columns seem"),
        ("a,48,25,12,5,1", "line 4 has 6 values where the header has 4"),
        ("Smith, J.,48.5,12.5,1", "line 4 has 5 values"),
        ("a;48.5;12.5;1", "line 4 has 1 values"),
        ("a,48.25,1", "line 4 has 3 values"),
        ('"Big, rock,48,12,1\nb,49,13,1', "line 4 opens a quotation"),
        ("name,lon,lat,w\na,12,48,1", "line 4: a second table"),
    ],
)
def test_a_row_that_may_be_misread_is_named(refusal, write, any_blocks, rows, cause):
    assert cause in refusal(write(CLEAN + rows))


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize(
    "rows",
    [
        '"Big rock,48,12,1\nb,49,13,1\nc,50,14,1',
        '"Big rock,48,12,1\n"b",49,13,1\n"c,50,14,1',
        'a,48,12,"1\nb,49,13,1\nc,50,14,1"',
        '"Pool,48,12,5"\nb,49,13,1\nc,50,14,1',
    ],
)
def test_a_stray_quote_is_a_plain_character(read, write, any_blocks, rows, delimiter):
    path = write((CLEAN + rows).replace(",", delimiter))
    assert read(path).xy == [*POINTS, [12, 48], [13, 49], [14, 50]]


def test_a_gap_between_spaces_does_not_shift_the_columns(refusal, write):
    table = "id lon lat depth\n1 12.5 48.5 10\n2 12.6 48.6 11\n  12.7 48.7 12\n"
    assert "line 4 has 3 values" in refusal(write(table))


def test_line_numbers_count_every_line(refusal, write, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SIZE", 50)
    rows = ['"a",1,2', "", "b,1,2", '"c\nd",1,2', "", ""] * 20 + ["e,1,2"] * 30
    table = "\n".join(["Title", "name,lon,lat", *rows, "f,1,2x"])
    assert f"line {table.count(chr(10)) + 1}:" in refusal(write(table))


def test_a_change_of_notation_far_down_is_noticed(read, refusal, write):
    rows = "1.5;2.5\n" * 2000 + "3,5;4,5\n"
    assert read(write("lon;lat\n" + rows)).xy[-1] == [3.5, 4.5]
    assert "line 2002: '3,5'" in refusal(write("x;y\n" + rows))


def test_no_rows(read, refusal, write):
    assert read(write("lon,lat\n")) == ([], None, "EPSG:4326", "")
    assert "is empty" in refusal(write(""))
    assert "is empty" in refusal(write("\n \n"))
    assert "not a text table" in refusal(write(b"\x89PNG" + bytes(200) + b"end"))
    assert "not coordinates" in refusal(write("x,y\nleft,top\nright,top\nleft,bottom\n"))


@pytest.mark.parametrize("form", ["clean", "semicolons and decimal commas", "runs of spaces"])
def test_regular_tables_are_not_read_row_by_row(read, write, monkeypatch, form):
    monkeypatch.delattr(blocks, "_normalised")
    assert read(write(SAVED[form])).xy == POINTS
    assert read(write('n,x,y\n"a, b",1,NA\n')).xy == [[1, None]]
    assert read(write("x,y\n1,2,\n3,4,\n")).xy == [[1, 2], [3, 4]]
    assert read(write("n,wkt\na,POINT (1 2)\n")).xy == [[1, 2]]


def test_the_last_row_may_hold_a_value_of_several_lines(read, write):
    assert read(write('name;w;y;x\n"a\n;";3;2;1\n'), weight="w")[:2] == ([[1, 2]], [3])


def test_only_the_odd_lines_of_a_block_are_split_in_python(read, write, monkeypatch):
    split, next_row = [], Normaliser._next_row
    monkeypatch.setattr(
        Normaliser, "_next_row", lambda self, line: split.append(line) or next_row(self, line)
    )
    assert read(write(f"{HEAD}\n{FIRST}\n# a pause\n{SECOND}\n")).xy == POINTS
    assert split == [3]


@pytest.mark.parametrize("remark", ["", "# a pause\n"])
def test_a_row_with_no_position_may_hold_anything(values, write, remark):
    path = write(f"lon,lat,t\n1,2,5\n,,waiting for a fix\n{remark}3,4,6\n")
    assert values(path, time="t") == {"time": [5, None, 6]}


def test_a_repeated_header_may_begin_with_digits(read, write):
    assert read(write("2020_lon,2020_lat\n1,2\n" * 2)).xy == [[1, 2], [1, 2]]
