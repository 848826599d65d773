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

    def matched(roads: Graph) -> tuple[Links, Match]:
        tick()
        links = Links(roads)
        return links, Matcher(links, longest).match(tracks, tick, threads)

    if len(roads.edges):
        # Not pruned yet: a stub may be the start of a street that is still to be added.
        links, match = matched(roads)
        roads, on = with_flow(links, match.passes(), tracks.weight), match.lane >= 0
        roads = fit(roads, tracks.z[on], match.edge[on], match.along[on])
        placed, route = np.where(on, _places(roads, match), tracks.z), match.route
        roads = _driven(roads)
    tick()
    roads = add_ways(roads, tracks, route, placed, options.sensitivity, tick, threads)
    if len(roads.edges):
        links, match = matched(roads)
        roads, on = with_flow(links, match.passes(), tracks.weight), match.lane >= 0
        steps = np.abs(np.diff(tracks.z)) * tracks.joined
        travel = tracks.weight * (np.append(steps, 0) + np.append(0, steps)) / 2
        roads = prune(_driven(roads), MatchedFixes(_places(roads, match)[on], travel[on]))
    if len(roads.edges) == 0:
        return roads
    links, match = matched(roads)
    return separate(links, tracks, match, options.overpasses, tick)


def _places(roads: Graph, match: Match) -> np.ndarray:
    """Where on the roads each fix is, if it is on them."""
    start, end = roads.z[roads.edges[match.edge]].T
    return np.asarray(start + match.along * (end - start))


def _driven(roads: Graph) -> Graph:
    return roads.take_edges(flow_of(roads).sum(axis=1) > 0)
