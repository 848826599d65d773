import numpy as np
import pytest

from geofilament.core.tracks import regions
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


@pytest.mark.parametrize(("road", "count"), [([], 2), ([(100, 140)], 1)])
def test_towns_are_mended_apart_unless_a_step_links_them(road, count, monkeypatch):
    monkeypatch.setattr(regions, "AT_ONCE", 1)
    z = np.array([(0, 50), (50, 100), (140, 190), (190 + 5j, 240), *road])
    found = regions.Regions.of(regions.ties(*z.T), z.ravel(), np.ones(z.size))
    assert len(set(found.at(z.ravel()))) == count
    assert (found.at(z[:, 0]) == found.at(z[:, 1])).all()
