"""Tables whose rows do not simply split into one value for each heading."""

import pytest

POINTS = [[-71.125, -13.5], [12.5, 48.25], [-117.625, 35.75]]
CATALOGUE = """\
Date       Time             Lat       Lon  Depth  Gap   Mag  Region
-------------------------------------------------------------------
2021/05/04 10:00:00.00 -13.5000  -71.1250   6.50        3.5  HILL TOWN (SHIRE)
2021/05/04 10:00:01.00  48.2500   12.5000          85   2.5  OPEN SEA
2021/05/04 10:00:02.00  35.7500 -117.6250  10.00   90   1.5  GULF
"""
TABLES = {
    "names before the coordinates": """\
Station name    Depth  Latitude (N) Longitude
Old Mill                   -13.5000   -71.125
Big Red Rock 2    3.5       48.2500    12.500
A                 4.5       35.7500  -117.625
""",
    "one heading over a date and a time": """\
Time                Lat    Lon      Depth
2021-05-04 10:00:00 -13.50 -71.125  8.0
2021-05-04 10:00:01 48.25  12.500   8.0
2021-05-04 10:00:02 35.75  -117.625 8.0
""",
    "words at the end": "day lat lon km place\nMon -13.5 -71.125 8.0 A B\n"
    "Tue 48.25 12.5 8.0 C\nWed 35.75 -117.625 8.0 D E F\n",
    "more magnitudes": "id,lat,lon,km,mag\n1,-13.5,-71.125,8.0,4.1,4.2\n2,48.25,12.5,8.0,4.1\n"
    "3,35.75,-117.625,8.0,4.1,4.2,4.3\n",
    "every row longer": "id,lat,lon,tags\n1,-13.5,-71.125,a,b\n2,48.25,12.5,a,b,c\n"
    "3,35.75,-117.625,a,b\n",
    "padded with NULs": "n,lat,lon\n"
    + "".join(f"1\0\0\0\0\0,{y}\0\0,{x}\0\0\n" for x, y in POINTS),
}


@pytest.mark.parametrize("form", TABLES)
def test_values_are_found_under_their_headings(read, write, form):
    assert read(write(TABLES[form])) == (POINTS, None, "EPSG:4326", "")


def test_a_gap_in_aligned_text_is_a_missing_value(read, values, write):
    path = write(CATALOGUE)
    assert read(path, weight="Mag") == (POINTS, [3.5, 2.5, 1.5], "EPSG:4326", "")
    assert values(path, depth="Depth") == {"depth": [6.5, None, 10]}


def test_column_numbers_count_every_space_and_a_doubt_is_said(read, write):
    path = write("".join(f"2021.05.04 10:00:00  {x}  {y}  8.5  OPEN SEA\n" for x, y in POINTS))
    assert read(path, x=3, y=4).xy == POINTS
    assert "its first point is ['-71.125', '-13.5']" in read(path, x=3, y=4).notes
    assert read(path, x=2, y=3).xy == POINTS  # A clock time is no coordinate.
    assert read(write(CATALOGUE), x=4, y=3).xy == POINTS


def test_numbers_among_the_titles_are_no_point(read, write):
    rows = "".join(f"{y},{x},0,492\n" for x, y in POINTS)
    assert read(write("WGS 84\n0,2,255,My Track,0\n0\n" + rows), x=2, y=1).xy == POINTS


def test_row_numbers_with_no_heading(read, refusal, write):
    rows = "".join(f"{n}\t0.5\t{y}\t{x}\n" for n, (x, y) in enumerate(POINTS, 1))
    points = read(write("depth\tlat\tlon\n" + rows))
    assert points.xy == POINTS
    assert "the first was taken as the row's number" in points.notes
    assert "4 values where the header has 3" in refusal(write("id\tlat\tlon\n" + rows))


@pytest.mark.parametrize(
    "table",
    [
        "name,mag,lat,lon,km\na,3.1,48.5,12.5,8.0\nb, c,3.1,48.5,12.5,8.0\n",
        "day km lat lon mag\nMon 8.5 48.5 12.5 3.1\nTue 48.5 12.5 3.1\n",
        "id lat lon\n1 48.5 12.5\n2 48.5 12.5 W\n",
    ],
)
def test_a_row_that_may_have_slipped_sideways_is_refused(refusal, write, table):
    assert "line 3 has" in refusal(write(table))
