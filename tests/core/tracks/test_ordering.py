import numpy as np

from geofilament.core.tracks.ordering import Fixes, in_order

NAN = np.nan


def ordered(x, track, time):
    rows = Fixes(np.array(x, dtype=complex), np.array(track, float), np.array(time, float))
    fixes, counts = in_order(rows)
    return fixes.z.real.tolist(), fixes.time.tolist(), counts


def test_rows_are_sorted_by_track_and_time():
    assert ordered([12, 1, 11, 0], [7, 3, 7, 3], [9, 6, 2, 5])[0] == [0, 1, 11, 12]


def test_a_track_with_no_times_keeps_the_order_of_its_rows():
    x, _, counts = ordered([5, 21, 3, 20, 4], [1, 2, 1, 2, 1], [NAN, 8, NAN, 7, NAN])
    assert (x, counts["no_time"]) == ([5, 3, 4, 20, 21], 0)


def test_fixes_that_cannot_be_placed_are_counted_and_left_out():
    x, _, counts = ordered([0, 1, 2, 3], [1, 1, NAN, 1], [0, NAN, 2, 3])
    assert (x, counts["no_time"], counts["no_track"]) == ([0, 3], 1, 1)


def test_fixes_of_one_minute_follow_the_travel_and_share_the_minute():
    x, time, _ = ordered([9, 6, 8, 7, 5], [1] * 5, [0, 60, 60, 60, 120])
    assert (x, time) == ([9, 8, 7, 6, 5], [0, 60, 80, 100, 120])


def test_a_bend_within_one_minute_keeps_the_order_of_its_rows():
    z = np.array([0, 1, 1 + 5j, 0.9 + 10j, 2.1 + 10j, 2 + 5j, 2, 3])
    fixes, _ = in_order(Fixes(z, np.ones(8), np.array([0, *[60.0] * 6, 120])))
    assert fixes.z.tolist() == z.tolist()
