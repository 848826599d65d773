from datetime import date

import openpyxl
import pandas as pd
import pyogrio
import pytest

ROWS = [["name", "Lat", "Lon", 2020], ["a", 48.25, 12.5, 2], ["b", "13°30'S", "-71,125", "1,5"]]
POINTS = [[12.5, 48.25], [-71.125, -13.5]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return save


def test_the_sheet_with_points_is_found_below_its_title(read, workbook):
    rows = [["Our sites"], [], *([None, *row] for row in ROWS), []]
    path = workbook(about=[["lon", "lat"], ["is east", "is north"]], data=rows)
    assert read(path, weight="2020") == (POINTS, [2, 1.5], "EPSG:4326", "")


def test_several_sheets_of_points_are_listed(read, refusal, workbook):
    path = workbook(spring=ROWS[:2], autumn=ROWS)
    assert "'spring', 'autumn'. Choose one with `layer`" in refusal(path)
    assert read(path, layer="Autumn").xy == POINTS
    assert "no sheet 'winter'" in refusal(path, layer="winter")


def test_a_row_of_totals_is_no_point(read, workbook):
    assert read(workbook(a=[*ROWS, ["Total", 34.75, -58.625]])).xy == [*POINTS, [None, None]]


def test_a_coordinate_that_excel_made_a_date_is_named(refusal, workbook):
    message = refusal(workbook(a=[*ROWS, ["c", 48, date(2024, 5, 12)]]))
    assert "sheet 'a', row 4" in message
    assert "is a date" in message


def test_opendocument(read, tmp_path):
    pyogrio.write_dataframe(pd.DataFrame(POINTS, columns=["lon", "lat"]), tmp_path / "a.ods")
    assert read(tmp_path / "a.ods").xy == POINTS


def test_empty_and_damaged_workbooks(refusal, workbook):
    path = workbook()
    assert "is empty" in refusal(path)
    path.write_bytes(path.read_bytes()[:500])
    assert "cannot be read" in refusal(path)


def test_a_sheet_that_goes_on_without_headings_is_named(read, workbook):
    points = read(workbook(first=ROWS, second=ROWS[1:] * 2))
    assert points.xy == POINTS
    assert "'first' was used and not 'second'" in points.notes


def test_several_sheets_are_read_together_each_once(read, values, workbook):
    path = workbook(a=ROWS[:2], b=[ROWS[0], ROWS[2]], c=ROWS)
    assert read(path, layer=["a", "b", "A"]).xy == POINTS
    assert values(path, layer=["a", "b"], time="2020") == {"time": [2, 1.5], "track": [0, 1]}
