import numpy as np

from geofilament.core.tracks.ordering import Fixes, spread_times, travel_order

NAN = np.nan


def ordered(x, track, time):
    rows = Fixes(np.array(x, dtype=complex), np.array(track, float), np.array(time, float))
    order, fixes, counts = travel_order(rows)
    assert (rows.z[order] == fixes.z).all()
    return fixes.z.real.tolist(), spread_times(fixes)[0].tolist(), counts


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
    _, fixes, _ = travel_order(Fixes(z, np.ones(8), np.array([0, *[60.0] * 6, 120])))
    assert fixes.z.tolist() == z.tolist()


def test_a_clock_that_starts_again_begins_a_new_track():
    x, _, counts = ordered(range(12), [1] * 12, [*range(6), *range(6)])
    assert (x, counts["restarts"]) == (list(range(12)), 1)


def test_a_row_that_came_late_is_put_in_its_place():
    late = [0, 1, 2, 4, 5, 6, 3, 7, 8, 9, 10, 11]
    x, _, counts = ordered(late, [1] * 12, late)
    assert (x, counts["restarts"]) == (list(range(12)), 0)


def test_rows_with_the_newest_first_are_read_backwards():
    x, _, _ = ordered([0, 1, 2, 3, 4, 0, 1, 2, 3, 4], [1] * 10, [9] * 5 + [8] * 5)
    assert x == [4, 3, 2, 1, 0] * 2
