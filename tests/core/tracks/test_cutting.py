import numpy as np
import pytest

from geofilament.core.tracks.cutting import CutRules, cut
from geofilament.core.tracks.ordering import Fixes

# Ten metres a second, with a fix every 5 s.
Z, TIME = 5.0 * np.arange(40) + 0j, 5.0 * np.arange(40)
LATER = np.arange(40) >= 25


def sizes(z, time, seconds=True):
    tracks, counts = cut(
        Fixes(z, np.zeros(len(z)), time), np.isfinite(time), CutRules(seconds, 5.5, 50.0)
    )
    return np.unique(tracks.track, return_counts=True)[1].tolist(), dict(+counts)


def test_a_pause_cuts_and_a_red_light_does_not():
    assert sizes(Z, TIME + 3600 * LATER) == ([25, 15], {"pauses": 1, "tracks": 2})
    assert sizes(Z, TIME + 90 * LATER) == ([40], {"tracks": 1})


def test_a_step_faster_than_traffic_cuts():
    assert sizes(Z + 40j * LATER, TIME) == ([25, 15], {"jumps": 1, "tracks": 2})


def test_a_long_step_cuts_without_times():
    assert sizes(Z + 60j * LATER, TIME * np.nan, False) == ([25, 15], {"jumps": 1, "tracks": 2})


@pytest.mark.parametrize("error", [15j, 5000j])
def test_one_wild_fix_is_left_out_and_the_track_goes_on(error):
    assert sizes(Z + error * (np.arange(40) == 20), TIME) == ([39], {"spikes": 1, "tracks": 1})


def test_standing_still_leaves_one_fix():
    stop = Z[20] + np.random.default_rng(0).normal(0, 0.15, (500, 2)) @ [1, 1j]
    assert sizes(np.r_[Z[:20], stop, Z[21:]], 5.0 * np.arange(539))[0] == [40]
    assert sizes(stop, 5.0 * np.arange(500))[0] == []
