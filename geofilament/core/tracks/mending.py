"""Matching the tracks to the network and changing it to suit them."""

from __future__ import annotations

import numpy as np

from ..options import Options
from ..progress import Tick
from ..structures.graph import Graph
from .adding import add_ways
from .cutting import Tracks
from .fitting import fit
from .links import Links, flow_of
from .matching import Match, Matcher, with_flow
from .pruning import MatchedFixes, prune
from .separating import separate


def mend(
    roads: Graph, tracks: Tracks, longest: float, options: Options, tick: Tick, threads: int = 1
) -> Graph:
    """The network that the tracks show, starting from that of the fixes alone (may be empty).

    Routes are sought for steps of up to `longest` units.
    """
    placed, route = tracks.z, np.full(len(tracks.z), np.inf)
    if len(roads.edges):
        # Not pruned yet: a stub may be the start of a street that is still to be added.
        roads, placed, match = _settle(roads, tracks, longest, tick, threads)
        route = match.route
    roads = add_ways(roads, tracks, route, placed, options.sensitivity, tick, threads)
    if len(roads.edges):
        roads, placed, match = _settle(roads, tracks, longest, tick, threads)
        steps, on = np.abs(np.diff(tracks.z)) * tracks.joined, match.lane >= 0
        driven = tracks.weight * (np.append(steps, 0) + np.append(0, steps)) / 2
        roads = prune(roads, MatchedFixes(placed[on], driven[on]))
    if len(roads.edges) == 0:
        return roads
    links = Links(roads)
    return separate(
        links, tracks, Matcher(links, longest).match(tracks, tick, threads), options.overpasses
    )


def _settle(
    roads: Graph, tracks: Tracks, longest: float, tick: Tick, threads: int
) -> tuple[Graph, np.ndarray, Match]:
    """The edges that are used, fitted to the fixes; the fixes moved on to them; and the match."""
    links, placed = Links(roads), tracks.z.copy()
    match = Matcher(links, longest).match(tracks, tick, threads)
    on = match.lane >= 0
    edge, along = match.edge[on], match.along[on]
    roads = fit(with_flow(links, match.passes(), tracks.weight), tracks.z[on], edge, along)
    tick()
    start, end = roads.z[roads.edges[edge]].T
    placed[on] = start + along * (end - start)
    return roads.take_edges(flow_of(roads).sum(axis=1) > 0), placed, match
