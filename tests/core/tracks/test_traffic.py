import numpy as np
import pytest

from geofilament.core.tracks.links import Links
from geofilament.core.tracks.matching import Matcher
from geofilament.core.tracks.traffic import count_traffic, link_fields
from tests.core.tracks.driven import along, passes, roads_of, tick, tracks_of

ROAD = roads_of([0, 99])


def fields(tracks, roads=ROAD):
    """Of links that point east or north."""
    links = Links(roads)
    [(_, _, traffic)] = count_traffic(tracks, Matcher(links, 40), 1, tick)
    return link_fields(links, traffic, 10, np.zeros(len(links), dtype=bool))


@pytest.mark.parametrize(
    ("east", "west", "oneway"), [(4, 0, 0), (5, 0, 1), (0, 5, 1), (25, 2, 1), (25, 3, 0)]
)
def test_one_way_takes_five_passes_and_hardly_any_against(east, west, oneway):
    assert fields(tracks_of(passes(east, 0, 99) + passes(west, 99, 0)))["oneway"] == [oneway]


def test_a_track_that_ends_just_past_a_junction_does_not_drive_the_next_link():
    roads = roads_of([0, 48, 99], [48, 48 + 40j])
    found = fields(tracks_of([along(2, 50)]), roads)
    assert sorted(found["n_tracks"]) == [0, 0, 1]


@pytest.mark.parametrize(("wait", "seconds"), [(0, 33), (120, 63), (500, 33), (3000, 33)])
def test_travel_times_count_a_wait_and_not_a_rest(wait, seconds):
    tracks = tracks_of([along(0, 99)] * 4)
    tracks.seconds[10:] += wait
    assert fields(tracks)["time_fwd_s"] == pytest.approx([seconds], rel=0.02)


def test_the_time_of_steps_by_way_of_a_stray_fix_counts():
    tracks = tracks_of([along(0, 99)])
    tracks.z[10] += 5j
    tracks.seconds[10:] += 20
    assert fields(tracks)["time_fwd_s"] == pytest.approx([53], rel=0.02)
