import pytest

from geofilament.core.tracks.sampling import Crowding, draw_sample
from tests.core.tracks.driven import passes, tick, tracks_of


def test_a_busy_street_is_thinned_and_weighted_and_a_quiet_one_kept():
    quiet = passes(2, 50j, 100 + 50j)
    tracks = tracks_of(passes(2000, 3j, 100 + 3j) + quiet)
    [(_, _, sample)] = draw_sample(tracks, Crowding.of(tracks), tick)
    busy = sample.z.imag < 25
    assert busy.sum() < len(tracks.z) / 12  # straight on, to the left and to the right
    assert sample.weight[busy].sum() == pytest.approx(len(tracks.z), rel=0.3)
    assert set(sample.z[~busy]) == set(tracks_of(quiet).z)
