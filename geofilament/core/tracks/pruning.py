"""Removing the links that only the errors of the fixes, or the gaps between them, made."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..structures.arrays import add_up, as_pairs, direction, largest, tree_of
from ..structures.graph import Graph, components
from ..structures.routes import has_route
from .links import SPACING, Links, flow_of

# Units. A link this near a busier one may be the same road, whatever its traffic.
SAME_ROAD = 1.5
# Units of a link that must stand clear of busier roads for it to be a road of its own.
CLEAR = 1.0
# The errors of a busy road's fixes reach farther: by this power of how many times busier it is, ...
FRINGE_POWER = 0.25
# ... up to this many units. A link with this share of its length alongside it there is in doubt.
FRINGE, FRINGE_SHARE = 4.0, 0.6
# Cosine of 37 degrees. A side street does not run alongside.
ALONG = 0.8
# A link is not needed if there is another route of at most this many times its length, ...
OTHER_ROUTE = 1.3
# ... plus this many units.
OTHER_ROUTE_SLACK = 4.0
# Units. That is asked of every link shorter than this, as no block is so small.
SMALL = 5.0
# Nor is one with under this share of the traffic at both its ends.
TRICKLE = 0.05
# A link with under this share of the fixes that its passes should leave is a step across a block,
# if there is another route of at most this many times its length.
BARE_SHARE, BARE_ROUTE = 0.2, 2.0
# So is one with no more than this many fixes that is shorter than this many units.
STRAY_FIXES, STRAY_BYPASS = 2, 12.0
# Units. A smaller loop is a vehicle turning round, and a shorter dead end or network is scatter.
SMALLEST_LOOP, SHORTEST_END, SMALLEST_NETWORK = 10.0, 1.5, 8.0
# Units. Junctions nearer than this are one.
ONE_JUNCTION = 1.5


class MatchedFixes(NamedTuple):
    z: np.ndarray
    """The places on the roads."""
    driven: np.ndarray
    """The units of travel that each stands for."""


def prune(roads: Graph, fixes: MatchedFixes) -> Graph:
    """`roads` without false links."""
    if len(roads.edges) == 0:
        return roads
    links = Links(roads)
    traffic = flow_of(links.roads).sum(axis=1)
    tree = tree_of(links.middle)
    edge = tree.query(as_pairs(fixes.z))[1]
    pairs = tree.query_pairs(SAME_ROAD, output_type="ndarray")
    pairs = pairs[links.link[pairs[:, 0]] != links.link[pairs[:, 1]]]
    busy, clear = (links.mean(traffic) + 1e-6 * links.length)[links.link], np.ones(len(traffic))
    clear[np.where(busy[pairs[:, 0]] < busy[pairs[:, 1]], *pairs.T)] = 0
    # A vehicle leaves a fix every step, so a link with passes and no fixes of its own is a chord.
    own = np.bincount(pairs.ravel(), minlength=len(traffic)) == 0
    seen = links.total(own * np.bincount(edge, fixes.driven, len(own)))
    bare = (seen <= BARE_SHARE * SPACING * links.total(own * traffic)) & (links.total(own) > 0)
    doubted = links.mean(clear) * links.length < CLEAR
    doubted |= links.mean(_in_fringe(links, tree, traffic)) > FRINGE_SHARE
    # One or two stray fixes pull a bypass or a spur out of a road.
    count = links.total(own * np.bincount(edge, minlength=len(own)))
    bare |= (count <= STRAY_FIXES) & (links.length < STRAY_BYPASS)
    dead_end = np.minimum(links.degree[links.tail], links.degree[links.head]) == 1
    doubted |= dead_end & (count <= 1) & (links.length < SMALL)
    keep = ~_needless(links, links.mean(traffic), doubted, bare)[links.link]
    # Half of a small loop stays, as the end of its road.
    loop = (links.tail == links.head) & (links.length < SMALLEST_LOOP)
    keep &= ~loop[links.link] | (links.rank < (links.size[links.link] - 1) // 2)
    between = (links.degree[links.tail] > 2) & (links.degree[links.head] > 2)
    short = between & (links.length < ONE_JUNCTION)
    return _contracted(links.roads.take_edges(keep), short[links.link][keep])


def _contracted(roads: Graph, edges: np.ndarray) -> Graph:
    """With the edges of a mask shrunk to points."""
    label = components(len(roads.xy), roads.edges[edges])
    size = np.bincount(label)
    middles = add_up(label, roads.z, len(size)) / size
    return replace(roads, xy=as_pairs(middles), edges=label[roads.edges])


def _in_fringe(links: Links, tree: cKDTree, traffic: np.ndarray) -> np.ndarray:
    """Mask of the edges that run along a busier link, where its stray fixes fall."""
    one, other = tree.query_pairs(FRINGE, output_type="ndarray").T
    one, other = (edge[links.link[one] != links.link[other]] for edge in (one, other))
    quiet, busy = np.where(traffic[one] < traffic[other], (one, other), (other, one))
    reach = SAME_ROAD * (traffic[busy] / np.maximum(traffic[quiet], 1)) ** FRINGE_POWER
    way = direction(links.vector)
    beside = np.abs(links.middle[quiet] - links.middle[busy]) < reach
    beside &= np.abs((way[quiet] * np.conj(way[busy])).real) > ALONG
    return np.bincount(quiet[beside], minlength=len(traffic)) > 0


def _needless(
    links: Links, traffic: np.ndarray, doubted: np.ndarray, bare: np.ndarray
) -> np.ndarray:
    """Mask of the doubted links that the network can do without, taking the quietest first."""
    tail, head, length = links.tail.tolist(), links.head.tolist(), links.length.tolist()
    arms: list[dict[int, tuple[int, float]]] = [{} for _ in range(links.n_nodes)]
    for link, (a, b) in enumerate(zip(tail, head)):
        arms[a][link], arms[b][link] = (b, length[link]), (a, length[link])
    busiest = largest(links.lanes[:, 0], np.repeat(traffic, 2), links.n_nodes)
    trickle = traffic < TRICKLE * np.minimum(busiest[links.tail], busiest[links.head])
    ends = np.minimum(links.degree[links.tail], links.degree[links.head]) == 1
    alone = np.maximum(links.degree[links.tail], links.degree[links.head]) == 1
    doubted = doubted | (ends & (links.length < SHORTEST_END))
    doubted |= alone & (links.length < SMALLEST_NETWORK)
    order = np.flatnonzero(doubted | bare | (links.length < SMALL))
    trickle &= doubted
    # Trickles go first, so that no link is dropped for a route that is then cut.
    keys = np.array([-links.length, traffic, ~bare, ~trickle])
    order = order[np.lexsort(keys[:, order])].tolist()
    limits = np.where(bare, BARE_ROUTE, OTHER_ROUTE) * links.length + OTHER_ROUTE_SLACK
    gone = np.zeros(len(links), dtype=bool)

    def bypassed(link: int) -> bool:
        def others(node: int) -> list[tuple[int, float]]:
            return [arm for other, arm in arms[node].items() if other != link]

        return has_route(others, tail[link], head[link], limits[link])

    # Again, for the dead ends that the first round leaves.
    for search in (True, False, False):
        for link in order:
            a, b = tail[link], head[link]
            if gone[link] or a == b:
                continue
            loose = min(len(arms[a]), len(arms[b])) == 1 and doubted[link]
            if loose or (search and (trickle[link] or bypassed(link))):
                gone[link] = True
                del arms[a][link], arms[b][link]
    return gone
