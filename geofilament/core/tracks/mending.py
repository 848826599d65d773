"""Rounds of matching the tracks to the network and changing it to suit them."""

from __future__ import annotations

import numpy as np

from ..progress import Tick
from .adding import add_ways
from .arrays import as_pairs, tree_of
from .cutting import Tracks
from .fitting import fit
from .links import Links, Roads
from .matching import Matcher, edge_flow
from .pruning import prune
from .separating import separate
from .ways import sample_segments

# Rounds that add streets, and those after them that only remove and fit.
ADDING_ROUNDS, SETTLING_ROUNDS = 2, 1
# Units. A line of the general search that is this far from every fix and step is a wrong guess.
UNSUPPORTED = 1.5
SEPARATE = True


def mend(roads: Roads, tracks: Tracks, longest: float, sensitivity: float, tick: Tick) -> Roads:
    """The network that the tracks show, starting from that of the fixes alone (may be empty)."""
    roads = _supported(roads, tracks)
    for done in range(ADDING_ROUNDS + SETTLING_ROUNDS):
        placed, route = tracks.z.copy(), np.full(len(tracks.z), np.inf)
        if len(roads.edges):
            links = Links(roads)
            match = Matcher(links, longest).match(tracks, tick)
            on, route = match.lane >= 0, match.route
            edge, along = match.edge[on], match.along[on]
            roads = links.roads._replace(flow=edge_flow(links, match.passes(), tracks.weight))
            roads = fit(roads, tracks.z[on], edge, along)
            a, b = roads.z[roads.edges[edge]].T
            placed[on] = a + along * (b - a)
            roads = prune(roads, placed[on], np.abs(tracks.z - placed)[on], sensitivity)
        if done < ADDING_ROUNDS:
            roads = add_ways(roads, tracks, route, placed, tick)
    if len(roads.edges) == 0 or not SEPARATE:
        return roads
    links = Links(roads)
    return separate(links, tracks, Matcher(links, longest).match(tracks, tick))


def _supported(roads: Roads, tracks: Tracks) -> Roads:
    middles = as_pairs(roads.z[roads.edges].mean(axis=1))
    keep = tree_of(tracks.z).query(middles, distance_upper_bound=UNSUPPORTED)[0] < np.inf
    steps = np.flatnonzero(tracks.joined)
    chords = sample_segments(tracks.z[steps], tracks.z[steps + 1], UNSUPPORTED)[1]
    keep[~keep] = (
        tree_of(chords).query(middles[~keep], distance_upper_bound=UNSUPPORTED)[0] < np.inf
    )
    return roads.keep(keep)
