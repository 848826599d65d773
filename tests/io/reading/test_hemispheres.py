import pytest


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("lat,a,lon,b", "13.5,S,71.5,W"),
        ("lat,lon,depth,a,b", "13.5,71.5,3,South,West"),
        ("NS,EW,id,lat,lon", "s,w,1,13.5,71.5"),
        ("GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef", "13.5,S,71.5,W"),
        ("lat,lon,lon_dir", "-13.5,71.5,W"),
        ("lat,lon,hemisphere", "13.5,-71.5,S"),
        ("lat,lon,quadrant", "13.5,71.5,SW"),
        ("lat,lon,E/W", "-13.5,-71.5,W"),
    ],
)
def test_letters_in_columns_of_their_own(read, write, headings, row):
    assert read(write(f"{headings}\n{row}\n")) == ([[-71.5, -13.5]], None, "EPSG:4326", "")


@pytest.mark.parametrize("heading", ["bank", "population", "wind"])
@pytest.mark.parametrize("letters", ["NS", "EW", ["NE", "SW"]])
def test_other_compass_columns_are_left_alone(read, write, heading, letters):
    table = f"lon,lat,{heading}\n" + "".join(f"1,2,{letter}\n" for letter in letters)
    assert read(write(table)) == ([[1, 2]] * 2, None, "EPSG:4326", "")


def test_a_doubtful_column_is_named(read, write):
    points = read(write("lon,lat,dir\n1,2,W\n"))
    assert points.xy == [[1, 2]]
    assert "'dir' was not taken as the hemisphere of 'lon'" in points.notes
    points = read(write("lon,lat,a,b\n1,2,W,N\n1,2,E,N\n"))
    assert points.xy == [[-1, 2], [1, 2]]
    assert "'a' was taken as the hemisphere of 'lon'" in points.notes


def test_a_row_without_its_letter_is_not_misplaced(read, refusal, write):
    table = "lat,ns,lon,ew\n" + "2,N,1,W\n" * 3
    assert read(write(table + "2,N,1,\n")).xy[3] == [None, 2]
    assert "line 5" in refusal(write(table + "2,N,1,?\n"))
