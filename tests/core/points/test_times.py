import numpy as np
import pytest

from geofilament.core.errors import OptionError
from geofilament.core.points import times
from geofilament.core.points.dates import choose_order
from geofilament.core.points.times import BadTime, check_format, find_dates, read_times
from tests.time_cases import CASES, DAY, EIGHT, MAY_6, NO_TIMES


def text(values):
    return None if values is None else np.array(values, dtype=object)


def settled(read):
    read = read if read.ndim == 1 else read[:, min(choose_order([read])[0], read.shape[1] - 1)]
    return [None if np.isnan(value) else value for value in read.tolist()]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_table_of_cases(case):
    read = read_times(text(case.times), text(case.dates), case.time_format)
    assert (settled(read), read.ndim == 2) == (case.seconds, case.dated)
    if case.dates and not case.time_format:
        others = {"id": text(["7"] * len(case.times)), "service day": text(case.dates)}
        assert find_dates(text(case.times), others) == ("service day", [])


@pytest.mark.parametrize(("values", "shown"), NO_TIMES)
def test_what_is_no_time(values, shown):
    with pytest.raises(BadTime) as raised:
        read_times(text(values))
    assert f"'t' has {shown!r}" in raised.value.explain("'t'", None)


def test_the_odd_rows_are_told_in_any_chunk(monkeypatch):
    monkeypatch.setattr(times, "CHUNK", 2)
    with pytest.raises(BadTime) as raised:
        read_times(text(["2024-05-06 08:00", None, "08:01", "2024-05-06 08:02", "noon", "7"]))
    assert np.flatnonzero(raised.value.rows).tolist() == [2, 4, 5]


def test_numpy_types():
    days = np.array(["2024-05-06T13", "2024-05-07", "NaT"], dtype="M8[ns]")
    assert settled(read_times(days)) == [MAY_6 + 13 * 3600, MAY_6 + DAY, None]
    assert settled(read_times(np.full(3, 8, "m8[h]"), days)) == [EIGHT, EIGHT + DAY, None]
    assert settled(read_times(np.array([80000, 80000]), np.array([20240506.0, np.nan]))) == [
        EIGHT,
        None,
    ]
    assert settled(read_times(np.array([28_799.0, 28_800]), days[:2])) == [EIGHT - 1, EIGHT + DAY]


def test_only_days_are_taken_for_the_date():
    clock = text(["08:00:00", "08:00:05"])
    others = {
        "id": np.array([120311, 120312]),
        "loaded": text(["2024-06-01 10:11:12"] * 2),
        "name": text(["Jan", "May"]),
        "empty": text([None, ""]),
    }
    assert find_dates(clock, others) == (None, [])
    days = {"bought": text(["2019-01-02"] * 2), "run": text(["2024-05-06", "2024-05-07"])}
    chosen, (warning,) = find_dates(clock, others | days)
    assert chosen == "run" and "'bought'" in warning and "`date`" in warning
    assert find_dates(clock, days | {"Date": np.array([60524, 60524])}) == ("Date", [])
    for own in (text(["2024-05-06 08:00"] * 2), np.array([1, 2]), np.array([1.7e9, 1.7e9])):
        assert find_dates(own, days) == (None, [])


@pytest.mark.parametrize("wrong", ["yyyy-MM-dd", "%Q", "%H %H", "", 5])
def test_a_format_that_cannot_work(wrong):
    check_format("%d.%m.%Y %H:%M:%S%z")
    with pytest.raises(OptionError, match="`time_format`"):
        check_format(wrong)
