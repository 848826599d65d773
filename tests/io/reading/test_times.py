from datetime import date, datetime, time, timedelta

import pytest

from geofilament.io import open_points
from geofilament.io.reading import text

DAY = 86_400
MAY_14 = 1_620_950_400
AFTERNOON = MAY_14 + 13 * 3600 + 2 * 60 + 3


def table(*times, heading="t"):
    return f"x;y;{heading}\n" + "".join(f"1;2;{one}\n" for one in times)


@pytest.mark.parametrize(
    "written",
    [
        "2021-05-14 13:02:03",
        "2021-05-14T13:02:03.000Z",
        "2021-05-14T15:02:03+02:00",
        "2021-05-14 08:02:03-05",
        "2021-05-14 13:02:03 UTC",
        "2021/05/14 13:02:03",
        "2021:05:14 13:02:03",
        "14.05.2021 13:02:03,0",
        "14/05/2021 13:02:03",
        "5/14/2021 1:02:03 PM",
        "14-May-2021 13:02:03",
        "Fri May 14 13:02:03 UTC 2021",
        "20210514T130203Z",
        "20210514130203",
    ],
)
def test_dates_as_people_write_them(values, write, written):
    source = open_points(write(table(written, "0000-00-00 00:00:00", "")), time="t")
    assert (values(source), source.dated) == ({"time": [AFTERNOON, None, None]}, True)


@pytest.mark.parametrize(("written", "value"), [("7", 7), ("2,5", 2.5), ("1.6e12", 1.6e12)])
def test_numbers_stay_as_they_are(values, write, written, value):
    source = open_points(write(table(written)), time="t")
    assert (values(source), source.dated) == ({"time": [value]}, False)


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        (datetime(2021, 5, 14, 13, 2, 3), AFTERNOON),
        (date(2021, 5, 14), MAY_14),
        (time(13, 2, 3), AFTERNOON - MAY_14),
    ],
)
def test_the_types_of_python(values, given, seconds):
    assert values([[1, 2]], time=[given]) == {"time": [seconds]}


def test_durations(values):
    assert values([[1, 2]], time=[timedelta(days=1, seconds=3)]) == {"time": [DAY + 3]}


@pytest.mark.parametrize("row", ["2021-05-14;13:02:03", "14.05.2021;13:02:03", "2021-05-14;130203"])
def test_a_clock_time_gets_its_day_from_a_column_of_dates(values, write, row):
    assert values(write(table(row, heading="Date;Time")), time="time") == {"time": [AFTERNOON]}


def test_a_date_far_down_settles_the_order_of_day_and_month(values, write, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_SIZE", 1)
    for dates in (["04/05/2021", "14/05/2021"], ["05/04/2021", "05/14/2021"]):
        source = open_points(write(table(*dates)), time="t")
        assert (values(source), source.notes) == ({"time": [MAY_14 - 10 * DAY, MAY_14]}, [])


def test_an_order_that_is_a_guess_is_said(values, write):
    source = open_points(write(table("05/04/2021", "05/05/2021")), time="t")
    assert values(source) == {"time": [MAY_14 - 10 * DAY, MAY_14 - 9 * DAY]}
    assert "taken as month, day, year" in source.notes[0]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["Monday"], "has 'Monday'"),
        (["2021-05-14 10:00", "noon"], "has 'noon'"),
        (["14/05/2021", "05/14/2021"], "not in the order"),
        (["31/31/2021"], "has '31/31/2021'"),
    ],
)
def test_what_is_no_time(refusal, write, times, cause):
    assert cause in refusal(write(table(*times)), time="t")
