import numpy as np
import pytest

from geofilament.core.errors import InputError
from geofilament.core.tracks.checks import check_order, time_unit
from geofilament.core.tracks.ordering import Fixes, in_order, survey

NAMED = {"track": "car", "time": "when"}
# Two cars on parallel streets at the same times, at 10 m/s.
COUNT = np.tile(np.arange(100.0), 2)
CAR = np.repeat([1.0, 2.0], 100)
Z = 5 * COUNT + 50j * CAR


def surveyed(track=CAR, time=5 * COUNT):
    return survey(*in_order(Fixes(Z, track, time)))


@pytest.mark.parametrize(
    ("wrong", "columns", "says"),
    [
        ({"track": np.arange(200.0)}, NAMED, "`track` 'car' does not tell trips apart"),
        ({"time": np.random.default_rng(0).random(200)}, NAMED, "`time` 'when'.*to and fro"),
        ({"track": 0 * CAR, "time": COUNT + CAR / 9}, {"time": "when"}, "several vehicles"),
        ({"time": np.where(COUNT < 9, COUNT, np.nan)}, NAMED, "182 of the 200 fixes have no time"),
    ],
)
def test_a_wrong_field_is_named(wrong, columns, says):
    check_order(surveyed(), columns)
    with pytest.raises(InputError, match=says):
        check_order(surveyed(**wrong), columns)


@pytest.mark.parametrize(
    ("name", "time", "second"),
    [
        ("when", 5 * COUNT, 1),
        ("when", 1.7e9 + 5 * COUNT, 1),
        ("when", 1.7e12 + 5000 * COUNT, 1e-3),
        ("when", COUNT, np.nan),
        ("order", 5 * COUNT, np.nan),
        ("time", 5 * COUNT / 86400, np.nan),
    ],
)
def test_numbers_are_a_clock_only_if_their_speeds_make_sense(name, time, second):
    found, assumed = time_unit(surveyed(time=time), {"time": name}, False, 10.0)
    assert found == pytest.approx(second, nan_ok=True)
    assert repr(name) in assumed
