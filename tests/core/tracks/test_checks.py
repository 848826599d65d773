"""Whole runs with times and track ids that are odd or wrong: the right value, or null and why."""

from dataclasses import replace

import numpy as np
import pytest

from geofilament.core.errors import InputError
from geofilament.core.points.source import array_source
from tests.core.runs import CORNER, UTM, run_source

DAY, MAY_2024 = 86_400, 1_714_953_600


def trips(count=12, interval=5, length=3000, apart=1200, speed=10.0):
    """Eastwards along one road, by default at 36 km/h. Metres, ids, and seconds from 08:00."""
    rng, rows = np.random.default_rng(0), []
    for trip in range(count):
        x = np.arange(rng.uniform(0, speed * interval), length, speed * interval)
        seconds = 8 * 3600 + trip * apart + rng.integers(50) + interval * np.arange(len(x))
        rows.append([x, 60 * np.sin(x / 400), trip + 0 * x, seconds])
    x, y, trip, seconds = np.hstack(rows)
    return np.column_stack([x, y]) + rng.normal(0, 3, (len(x), 2)), trip, seconds


XY, TRIP, SECONDS = trips()
SHUFFLED = np.random.default_rng(1).permutation(len(XY))


def road(xy, track, time, name="when", rows=slice(None), **source):
    """Passes east and west and the speed on the longest line, and the warnings as one text."""
    values = {"track": track[rows], "time": time[rows]}
    points = array_source(xy[rows] + CORNER, crs=UTM, values=values)
    points = replace(points, columns={"track": "car", "time": name}, **source)
    result = run_source(points, bandwidth=None, kernels="numpy")
    lines = result.filaments
    row = lines.fields["length_m"].argmax()
    first, last = lines.coords[lines.offsets[0][row : row + 2] - [0, 1], 0]
    passes = [lines.fields[way].tolist()[row] for way in ("n_forward", "n_backward")]
    passes = passes if last > first else passes[::-1]
    return passes, lines.fields["speed_kmh"][row], " ".join(result.warnings)


@pytest.mark.parametrize(
    ("track", "time", "how"),
    [
        (TRIP, SECONDS, {}),
        (TRIP, 1000 * (MAY_2024 + SECONDS), {"rows": SHUFFLED}),
        (TRIP, (MAY_2024 + SECONDS) * np.where(TRIP < 8, 1000, 1), {}),
        (TRIP, (MAY_2024 + SECONDS) * np.where(SHUFFLED % 3, 1, 1e6), {}),
        (0 * TRIP, SECONDS - 1200 * TRIP, {"dated": True}),  # the day is not known
        (0 * TRIP, SECONDS - 3600 * (TRIP > 5), {"dated": True}),  # summer time ends
        (TRIP, (SECONDS + 16 * 3600 - 100) % DAY, {"dated": True}),  # midnight
    ],
)
def test_times_that_give_the_right_speed_with_no_warning(track, time, how):
    passes, speed, said = road(XY, track, time, **how)
    assert (passes[1], said) == (0, "") and passes[0] in (12, 13)  # a cut can count twice
    assert speed == pytest.approx(36, rel=0.03)


def test_a_clock_as_a_number():
    xy, trip, seconds = trips(interval=60, length=12_000, apart=3600)
    packed = seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60
    passes, speed, said = road(xy, trip, packed)
    assert passes == [12, 0] and speed == pytest.approx(36, rel=0.03)
    assert "'when' were read as clock times" in said and "`time_format`" in said


def test_times_to_the_minute_give_the_speed_of_the_whole_minutes():
    passes, speed, said = road(XY, TRIP, MAY_2024 + SECONDS // 60 * 60, dated=True)
    assert passes == [12, 0] and speed == pytest.approx(36, rel=0.03)
    assert "'when' are coarser than the fixes" in said


@pytest.mark.parametrize(
    ("track", "time", "dated", "says"),
    [
        (TRIP, MAY_2024 + DAY * TRIP, True, "never change"),
        (0 * TRIP, MAY_2024 + DAY * TRIP, True, "coarser than the fixes"),
        (TRIP, (MAY_2024 + SECONDS).astype("f4").astype("f8"), False, "coarser than the fixes"),
        (TRIP, MAY_2024 + SECONDS // 8 * 8, True, "coarser than the fixes"),
        (TRIP, 60 * (SECONDS - 8 * 3600 - 1200 * TRIP), True, "would be 0.6 km/h"),
        (TRIP, SECONDS / DAY, False, "may not be seconds"),
        (TRIP, SECONDS * np.where(TRIP < 3, 1000, 1), False, "may mix units"),
    ],
)
def test_times_that_give_only_the_order(track, time, dated, says):
    passes, speed, said = road(XY, track, time, dated=dated)
    assert passes == [12, 0] and np.isnan(speed)
    assert says in said and "'when'" in said


@pytest.mark.parametrize(("name", "time"), [("order", SECONDS), ("when", np.arange(len(XY)))])
def test_a_count_is_no_clock_and_no_cause_for_a_warning(name, time):
    passes, speed, said = road(XY, TRIP, time, name)
    assert (passes, said) == ([12, 0], "") and np.isnan(speed)


def test_a_stated_format_is_believed():
    _, speed, said = road(XY, TRIP, 100 * SECONDS, dated=True, time_format="%s")
    assert (speed, said) == (pytest.approx(0.4), "")


def test_a_fast_train_keeps_its_speed():
    xy, trip, seconds = trips(interval=1, speed=80)
    _, speed, said = road(xy, trip, MAY_2024 + seconds, dated=True)
    assert speed == pytest.approx(288, rel=0.03) and "not that of road traffic" in said


@pytest.mark.parametrize("start", [0, MAY_2024])
def test_vehicles_that_share_an_id_give_no_direction(start):
    xy, trip, seconds = trips(apart=7)
    passes, speed, said = road(xy, 0 * trip, start + seconds, rows=np.argsort(seconds))
    assert passes == [None, None] and np.isnan(speed)
    assert "`track` 'car'" in said and "no single vehicle" in said


def test_the_other_tracks_count_though_some_vehicles_share_an_id():
    xy, trip, seconds = trips(count=20, apart=7)
    passes, speed, said = road(xy, trip * (trip > 11), seconds, rows=np.argsort(seconds))
    assert passes == [8, 0] and speed == pytest.approx(36, rel=0.03)
    assert "do not count" in said


def test_days_alone_in_shuffled_rows_give_no_direction():
    passes, _, said = road(XY, 0 * TRIP, MAY_2024 + DAY * TRIP, rows=SHUFFLED, dated=True)
    assert passes == [None, None] and "put the fixes in order" in said


@pytest.mark.parametrize("hop", [40, 150])
def test_a_phone_that_jitters_at_rest(hop):
    xy, _, seconds = trips(count=6, interval=10, apart=DAY)
    rng, rest = np.random.default_rng(0), np.arange(1800)
    spots = rng.normal(0, hop, (4, 2))[rng.integers(4, size=1800)] + rng.normal(0, 4, (1800, 2))
    resting = 8 * 3600 + DAY * (rest // 300) - 60 * (1 + rest % 300)
    time = MAY_2024 + np.append(seconds, resting)
    passes, speed, _ = road(np.vstack([xy, spots]), 0 * time, time, dated=True)
    assert passes == [6, 0] and speed == pytest.approx(36, rel=0.05)


@pytest.mark.parametrize(
    ("track", "time", "says"),
    [
        (np.arange(len(XY)), SECONDS, "`track` 'car' does not tell trips apart"),
        (TRIP, SHUFFLED, "`time` 'when'.*to and fro.*`date`"),
        (TRIP, np.where(SHUFFLED < 20, SECONDS, np.nan), "of the 720 fixes have no time"),
    ],
)
def test_a_wrong_field_is_named(track, time, says):
    with pytest.raises(InputError, match=says):
        road(XY, track, time, rows=np.random.default_rng(2).permutation(len(XY)))
