import pytest
from pyproj import CRS

LON_LAT = "EPSG:4326"


@pytest.mark.parametrize(
    ("x", "y", "crs"),
    [
        ("longitude", "latitude", LON_LAT),
        ("LON", "LAT", LON_LAT),
        ("Long", "Lat", LON_LAT),
        ("lng", "lat", LON_LAT),
        ("decimalLongitude", "decimalLatitude", LON_LAT),
        ("DECIMALLONGITUDE", "DECIMALLATITUDE", LON_LAT),
        ("location-long", "location-lat", LON_LAT),
        ("Longitude (°E)", "Latitude [deg N]", LON_LAT),
        ("Longitude/X", "Latitude/Y", LON_LAT),
        (" lon_WGS84 ", " lat_WGS84 ", LON_LAT),
        ("Länge", "Breite", LON_LAT),
        ("Долгота", "Широта", LON_LAT),
        ("経度", "緯度", LON_LAT),
        ("x", "Y", None),
        ("POINT_X", "POINT_Y", None),
        ("xcoord", "ycoord", None),
        ("Easting (m)", "Northing (m)", None),
        ("UTM_E", "UTM_N", None),
    ],
)
def test_usual_names_in_any_order(read, write, x, y, crs):
    assert read(write(f"id,{x},{y}\n1,12.5,48.25\n")) == ([[12.5, 48.25]], None, crs, "")
    assert read(write(f"{y},id,{x}\n48.25,1,12.5\n")) == ([[12.5, 48.25]], None, crs, "")


def test_names_that_only_resemble_coordinates_are_passed_over(read, write):
    table = "latitudeError,longitudeError,home_lat,home_lon,lat,lon\n1,2,3,4,48,12\n"
    assert read(write(table)).xy == [[12, 48]]


def test_a_prefixed_pair_is_used_and_named(read, write):
    points = read(write("site_lat,site_lon\n48,12\n"))
    assert (points.xy, points.crs) == ([[12, 48]], LON_LAT)
    assert "'site_lon' and 'site_lat'" in points.notes


def test_two_pairs_need_a_choice(read, refusal, write):
    path = write("start_lon,start_lat,end_lon,end_lat\n1,2,3,4\n")
    assert "Choose with `x` and `y`" in refusal(path)
    assert read(path, x="END_LON", y="end_lat") == ([[3, 4]], None, LON_LAT, "")


def test_repeated_columns_need_a_choice_only_if_they_differ(read, refusal, write):
    assert read(write("lon,lat,lon,lat\n1,2,1,2\n")).xy == [[1, 2]]
    path = write("lon,lat,lon,lat\n1,2,3,4\n")
    assert "Several columns" in refusal(path)
    assert "2 columns named 'lon'" in refusal(path, x="lon", y="lat")
    assert read(path, x=3, y=4).xy == [[3, 4]]


def test_the_crs_chooses_between_degrees_and_eastings(read, write):
    path = write("x,y,lon,lat\n500000,5300000,15,47.85\n")
    assert read(path)[::2] == ([[15, 47.85]], LON_LAT)
    assert read(path, crs=32633)[::2] == ([[500000, 5300000]], "EPSG:32633")
    assert read(path, crs="EPSG:4267")[::2] == ([[15, 47.85]], "EPSG:4267")


def test_a_projected_crs_for_degrees_is_refused(read, refusal, write):
    assert "`working_crs`" in refusal(write("lon,lat\n15,47\n"), crs=32633)
    assert read(write("lon,lat\n500000,5300000\n"), crs=32633).xy == [[500000, 5300000]]


def test_columns_named_against_their_headings_are_obeyed_with_a_warning(read, write):
    points = read(write("lon,lat\n48,122\n"), x="lat", y="lon")
    assert (points.xy, points.crs) == ([[122, 48]], LON_LAT)
    assert "against their names" in points.notes


def test_unknown_names_are_listed(read, refusal, write):
    path = write("Survey of 2024\nsite;u;v\na;1,5;2\nb;3;4\n")
    assert "It has: 'site', 'u', 'v'" in refusal(path)
    assert "no column 'w' for `y`" in refusal(path, x="u", y="w")
    assert "no column 'mass' for `weight`" in refusal(path, x="u", y="v", weight="mass")
    assert read(path, x="u", y="v") == ([[1.5, 2], [3, 4]], None, None, "")


def test_degrees_west(read, write):
    points = read(write("Longitude (°W),Latitude (°S)\n70.5,33.25\n"))
    assert points.xy == [[-70.5, -33.25]]
    assert "degrees west" in points.notes
    assert read(write("Lon W,Lat N\n-70.5,33.25\n")).xy == [[-70.5, 33.25]]
    assert read(write("lon,lat\ndegrees_west,degrees_north\n70.5,33\n")).xy == [[-70.5, 33]]


def test_hemispheres_in_columns_of_their_own(read, write):
    table = "lat,ns,lon,ew\n33.25,S,70.5,W\n48,N,12,E\n,,,\n"
    assert read(write(table)).xy == [[-70.5, -33.25], [12, 48]]
    assert read(write("lon,lat,bound\n12,48,S\n")).xy == [[12, 48]]


def test_minutes_in_columns_of_their_own_are_not_dropped(refusal, write):
    table = "lat_deg,lat_min,lon_deg,lon_min\n48,30.5,12,15.2\n"
    assert "separate columns" in refusal(write(table))


@pytest.mark.parametrize("heading", ["WKT", "the_geom", "where"])
def test_a_column_of_wkt(read, write, heading):
    plain = f"id,{heading},w\n1,POINT (12.5 48.25),2\n2,Point Z(-1e1 2 3),3\n"
    assert read(write(plain), weight="w") == ([[12.5, 48.25], [-10, 2]], [2, 3], None, "")
    odd = f'id,{heading},w\n1,"MULTIPOINT (1 2, 3 4)",2\n2,,3\n3,POINT EMPTY,4\n'
    points = read(write(odd), weight="w", crs=3857)
    assert points.xy == [[1, 2], [3, 4], [None, None], [None, None]]
    assert points.weight[:2] == [2, 2]


def test_wkt_alone(read, write):
    assert read(write("wkt\nPOINT (1 2)\nPOINT (3 4)\n")).xy == [[1, 2], [3, 4]]
    assert read(write("POINT (1 2)\nPOINT (3 4)\n")).xy == [[1, 2], [3, 4]]


def test_postgis_exports_bring_their_crs(read, refusal, write):
    ewkb = "0101000020110F0000000000000000F03F0000000000000040"
    for cell in ("SRID=3857;POINT(1 2)", ewkb):
        assert read(write(f"id,geom\n1,{cell}\n"))[::2] == ([[1, 2]], "EPSG:3857")
    assert "mixes" in refusal(write(f"id,geom\n1,{ewkb}\n2,SRID=4326;POINT(1 2)\n"))


def test_wkt_that_is_no_point(refusal, write):
    assert "Centroids" in refusal(write('id,wkt\n1,"POLYGON ((0 0, 1 0, 1 1, 0 0))"\n'))
    assert "'POINT (1)'" in refusal(write("id,wkt\n1,POINT (1 2)\n2,POINT (1)\n"))


def test_x_alone_names_a_geometry_column(read, refusal, write):
    path = write("a,b,c\nPOINT (1 2),POINT (3 4),5\n")
    assert "Choose with `x`." in refusal(path)
    assert read(path, x="b").xy == [[3, 4]]
    assert "name the other with `y`" in refusal(path, x="c")


def test_a_prj_file_beside_a_table(read, write):
    write(CRS(32633).to_wkt("WKT1_ESRI"), "points.prj")
    assert CRS(read(write("x,y\n500000,5300000\n")).crs).to_epsg() == 32633


def test_weights(read, refusal, write):
    path = write("lon,lat,Mag,kind,2020\n1,2,-0.5,ml,7\n3,4,,mw,8\n5,6,NA,mw,9\n")
    assert read(path, weight="mag").weight == [-0.5, None, None]
    assert read(path, weight="2020").weight == [7, 8, 9]
    assert "needs numbers" in refusal(path, weight="kind")
    assert "line 3: '5 kg'" in refusal(write("lon,lat,w\n1,2,3\n1,2,5 kg\n"), weight="w")


def test_a_comma_that_could_be_either_mark_is_not_guessed(read, refusal, write):
    path = write("x\ty\n512,345\t412,345\n")
    assert "`decimal`" in refusal(path)
    assert read(path, decimal=",").xy == [[512.345, 412.345]]
    assert read(path, decimal=".").xy == [[512345, 412345]]


def test_other_columns_settle_the_decimal_mark_and_that_is_said(read, write):
    points = read(write("x;y\n512.345;5.412.345\n"))
    assert points.xy == [[512345, 5412345]]
    assert "'512.345' in the column 'x' was read as 512345" in points.notes
    points = read(write("x;y\n512.345;412.345\n"))
    assert points.xy == [[512.345, 412.345]]
    assert "`decimal`" in points.notes
    assert read(write("x,y\n512.345,412.345\n")) == ([[512.345, 412.345]], None, None, "")
    assert read(write("x;y\n512,345;412,345\n")) == ([[512.345, 412.345]], None, None, "")


@pytest.mark.parametrize(
    ("zones", "warned"),
    [(("33N", "34N"), True), (("9", "10"), True), (("33T", "33U"), False), (("1", "park"), False)],
)
def test_eastings_of_several_utm_zones_are_reported(read, write, zones, warned):
    table = "easting,northing,UTM zone\n" + "".join(f"500000,5000000,{zone}\n" for zone in zones)
    assert ("misplaced" in read(write(table)).notes) == warned


def test_the_pair_that_was_used_is_named_if_another_could_be_meant(read, write):
    path = write("x,y,long,lat\n500000,5300000,29.5,6.7\n")
    notes = read(path).notes
    assert "'long' and 'lat' were taken" in notes
    assert "To use 'x' and 'y', name them with `x` and `y`" in notes
    assert read(path, x="long", y="lat").notes == read(path, crs=32633).notes == ""
    assert "'end_lon' and 'end_lat'" in read(write("lon,lat,end_lon,end_lat\n1,2,3,4\n")).notes
    assert read(write("x,y,lon,lat\n1,2,1,2\n")).notes == ""
    assert read(write("x,y,lon,lat\n,,1,2\n")).notes == ""


def test_sparse_degrees_are_preferred_to_a_sensors_axes(read, write):
    points = read(write("x,y,lat,lon\n" + "0.1,0.2,,\n" * 2000 + "0.1,0.2,48.5,12.5\n"))
    assert (points.xy[-1], points.crs) == ([12.5, 48.5], "EPSG:4326")
    assert "To use 'x' and 'y'" in points.notes


def test_degrees_that_never_change_are_not_taken_over_columns_that_do(read, refusal, write):
    rows = "".join(f"0,0,{n},{n}\n" for n in range(600))
    assert "To use 'X' and 'Y'" in refusal(write("LAT,LON,X,Y\n" + rows))
    assert read(write(f"LAT,LON,X,Y\n{rows}48,12,0,0\n")).xy[-1] == [12, 48]  # A late first fix.


def test_lists_of_coordinates_are_lines_if_they_are_named(read, refusal, values, write):
    path = write('id,way\n1,"[[1.5,2],[3,4]]"\n2,[]\n3,"[[5, 6], [7, 8]]"\n')
    assert read(path, x="way").xy == [[1.5, 2], [3, 4], [None, None], [5, 6], [7, 8]]
    assert values(path, x="way")["track"][3:] == [1, 1]
    assert "Name them with `x`" in refusal(path)


def test_the_widths_under_the_headings_of_an_rdb_file_are_no_point(read, write):
    assert read(write("a\tlat\tlon\n5s\t16s\t16s\nb\t48.5\t12.5\n")).xy == [[12.5, 48.5]]


def test_an_error_names_the_true_cause(refusal, write):
    assert "'Local East (m)'" in refusal(write("n,Local East (m),Local North (m)\n1,2.5,3.5\n"))
    assert "log of JSON" in refusal(write('08:00\t{"lat":35.6,"lon":-117.6}\n' * 3, "a.rec"))
