"""Adding to the network the ways that it does not explain, each street once."""

from __future__ import annotations

import numpy as np
from scipy.sparse import identity

from ..progress import Tick
from ..structures.arrays import (
    as_pairs,
    direction,
    firsts,
    key_pair,
    pair_key,
    quick_tree,
    tree_of,
)
from ..structures.cell_index import group
from ..structures.graph import Graph, adjacency, components, tidy
from .cutting import Tracks
from .links import Links, flow_of, road_graph
from .scatter import in_scatter
from .ways import BARE, SAMPLE_SPACING, cheapest_ways, cost_surface, sample_segments

# A step may have taken a road that is not known yet if its route is longer by this share, ...
DETOUR_SHARE = 0.2
# ... plus this many units.
DETOUR = 1.0
# Units. A way this near a road is that road.
COVER = 1.7
# Units. A new road that closes in on another keeps its own line until it is this near.
MERGED = 0.7
# Units. The way of a longer step is a guess, and is not drawn.
LONGEST = 50.0
# A new street has this many fixes within so many units of it, and one for so many of its length.
FEWEST_FIXES, ON_WAY, FIX_SPACING = 3, 1.0, 8.0
# Units. So short a way from one road to another needs no fix.
LINK = 6.0
# The fixes about a way are counted at one sample in so many.
ASKED = 2
# Vertices that are at most this many edges apart need no further link.
HOPS = 7
# Samples of one way that are at most this far apart in order do not cover each other.
OWN = int(COVER / SAMPLE_SPACING) + 2


def add_ways(
    roads: Graph,
    tracks: Tracks,
    route: np.ndarray,
    placed: np.ndarray,
    sensitivity: float,
    tick: Tick,
    threads: int,
) -> Graph:
    """`roads` with the streets that the steps need. `placed` has the fixes, moved on to roads."""
    chord, route = np.abs(np.diff(placed)), route[:-1]
    unexplained = route > (1 + DETOUR_SHARE) * chord + DETOUR
    steps = np.flatnonzero(tracks.joined & unexplained & (chord < LONGEST) & (chord > 0))
    if len(steps) == 0:
        return roads
    surface = cost_surface(roads, tracks, steps)
    ways, cost = cheapest_ways(surface, placed[steps], placed[steps + 1], tick, threads)
    better = (cost < route[steps])[ways.step]
    z, step = ways.z[better], steps[ways.step[better]]
    if len(z) == 0:
        return roads
    # Steps in a row make one way, which gets its last fix.
    ends = np.flatnonzero(np.diff(step, append=step[-1] + 2) > 1) + 1
    way = np.cumsum(np.diff(step, prepend=step[0]) > 1)
    z, way = np.insert(z, ends, placed[step[ends - 1] + 1]), np.insert(way, ends, way[ends - 1])
    tick()
    seen = with_own_fixes(roads, z, way, tracks, sensitivity)
    z, way = z[seen], np.cumsum(firsts(way) | firsts(seen))[seen]
    if len(z) == 0:
        return roads
    tick()
    return merge_ways(roads, z, way, surface.at(z))


def restore(roads: Graph, general: Graph, tracks: Tracks) -> Graph:
    """`roads` with those lines of the general search that they lack and that have fixes.

    Where fixes are far apart few steps find a route, which is no evidence against a street.
    """
    if len(general.edges) == 0:
        return roads
    links = Links(general)
    free, ends, size = _off_roads(roads, links.middle), links.roads.edges, len(links.roads.xy)
    piece = components(size, ends[free])[ends[:, 0]]
    apart, near = tree_of(links.middle).query(as_pairs(tracks.z), distance_upper_bound=COVER)
    near = near[apart < np.inf]
    count = np.bincount(piece[near[free[near]]], minlength=size)
    street = count >= FEWEST_FIXES

    edge, z = sample_segments(links.start, links.start + links.vector, SAMPLE_SPACING)
    seen = ~free | street[piece]
    steps = np.abs(np.diff(tracks.z))[tracks.joined]
    if np.count_nonzero(steps < LINK) > len(steps) / 2:
        # Short steps have shown every link. Lines with no street of their own would add false ones.
        seen &= (links.total(seen & free) > 0)[links.link]
    seen = seen[edge]
    z, way = z[seen], np.cumsum(firsts(links.link[edge]) | firsts(seen))[seen]
    return merge_ways(roads, z, way, np.ones(len(z))) if street.any() else roads


def _off_roads(roads: Graph, z: np.ndarray) -> np.ndarray:
    known = quick_tree(roads.xy[roads.degrees() > 0])
    return np.asarray(known.query(as_pairs(z), distance_upper_bound=COVER)[0] == np.inf)


def with_own_fixes(
    roads: Graph, z: np.ndarray, way: np.ndarray, tracks: Tracks, sensitivity: float
) -> np.ndarray:
    """Mask of the samples of ways that are on a road, or on a stretch off them with fixes enough.

    Between two fixes a way is a guess, and one or two fixes off the roads may be wild.
    """
    free, own = _off_roads(roads, z), tracks.inner & _off_roads(roads, tracks.z)
    stretch = np.cumsum(firsts(way) | firsts(free)) - 1
    pairs = tree_of(z[free]).sparse_distance_matrix(
        tree_of(tracks.z[own]), ON_WAY, output_type="ndarray"
    )
    keys = np.sort(pair_key(stretch[free][pairs["i"]], pairs["j"]))
    length = SAMPLE_SPACING * np.bincount(stretch)
    count = np.bincount(key_pair(keys[firsts(keys)])[:, 0], minlength=len(length))
    street = (count >= FEWEST_FIXES) & (length <= sensitivity * FIX_SPACING * count)
    dead_end = np.bincount(stretch, firsts(way) | np.roll(firsts(way), -1)) > 0
    # A way that leaves the end of one road and comes to the end of another closes a gap.
    first, tips = firsts(stretch), quick_tree(roads.xy[roads.degrees() == 1])
    ends = as_pairs(np.append(z[first], z[np.roll(first, -1)]))
    closes = np.isfinite(tips.query(ends, distance_upper_bound=2 * COVER)[0]).reshape(2, -1)
    link = (length <= sensitivity * LINK) | closes.all(axis=0)
    link &= ~dead_end
    asked = np.flatnonzero(free & (street & ~link)[stretch])[::ASKED]
    if len(asked):
        heading = direction(np.gradient(z)[asked])
        street[in_scatter(tracks, own, z[asked], heading, stretch[asked], sensitivity)] = False
    return np.asarray(~free | (street | link)[stretch])


def merge_ways(roads: Graph, z: np.ndarray, way: np.ndarray, cost: np.ndarray) -> Graph:
    """Join ways, as close samples `z` with a `cost` each, to the roads. The cheaper go first."""
    known = np.flatnonzero(roads.degrees())
    gap, near = quick_tree(roads.xy[known]).query(as_pairs(z), distance_upper_bound=COVER)
    vertex, free = np.append(known, -1)[near], gap == np.inf
    stretch = np.cumsum(firsts(way) | firsts(free)) - 1
    size = np.bincount(stretch)
    # As if each stretch had some bare ground as well, which favours the long ones.
    mean = (np.bincount(stretch, cost) + OWN * BARE) / (size + OWN)
    order = np.flatnonzero(free)
    new = _uncovered(z, way, order[np.argsort(mean[stretch[order]], kind="stable")])

    # Each other sample stands for the nearest vertex, old or new, that is not just along its way.
    everything, added = np.append(roads.z, z), np.append(np.flatnonzero(new), -1)
    asked = np.flatnonzero(~new & (gap > MERGED))
    gaps, near = tree_of(z[new]).query(
        as_pairs(z[asked]), OWN + 1, distance_upper_bound=COVER + SAMPLE_SPACING
    )
    near = added[near]
    gaps[(way[near] == way[asked, None]) & (np.abs(near - asked[:, None]) <= OWN)] = np.inf
    nearer = np.flatnonzero(gaps.min(axis=1) < gap[asked])
    nearest = nearer, gaps[nearer].argmin(axis=1)
    gap[asked[nearer]], vertex[asked[nearer]] = gaps[nearest], len(roads.xy) + near[nearest]
    joined = way[1:] == way[:-1]
    new = _close_in(new, np.where(new, COVER + SAMPLE_SPACING, gap), joined)
    vertex[new] = len(roads.xy) + np.flatnonzero(new)

    pairs = np.column_stack([vertex[:-1], vertex[1:]])
    joined &= (pairs >= 0).all(axis=1)
    own = new[1:] | new[:-1]
    edges = np.vstack([roads.edges, pairs[joined & own]])
    edges = np.vstack([edges, _missing(everything, edges, tidy(pairs[joined & ~own]))])
    flow = np.vstack([flow_of(roads), np.zeros((len(edges) - len(roads.edges), 2))])
    return road_graph(everything, edges, flow)


def _uncovered(z: np.ndarray, way: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Mask of the samples that, taken in this order, have no earlier one of the mask near them."""
    # Only the first in each small cell can be one, which bounds the pairs.
    cell = group(*np.floor(as_pairs(z[order]) / (0.6 * SAMPLE_SPACING)).astype(np.int64).T)[1]
    order = order[np.sort(np.unique(cell, return_index=True)[1])]
    early, late = tree_of(z[order]).query_pairs(COVER, output_type="ndarray").T
    apart = (way[order[early]] != way[order[late]]) | (np.abs(order[early] - order[late]) > OWN)
    early, late = early[apart], late[apart]
    covered = np.zeros(len(order), dtype=bool)
    while len(early):
        waiting = np.zeros(len(order), dtype=bool)
        waiting[late] = True
        covered[late[~waiting[early]]] = True
        open_pairs = ~covered[early] & ~covered[late]
        early, late = early[open_pairs], late[open_pairs]
    new = np.zeros(len(z), dtype=bool)
    new[order[~covered]] = True
    return new


def _close_in(new: np.ndarray, gap: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """Carry new roads on while they get nearer to the road that they join, as a ramp does."""
    new, index = new.copy(), np.arange(len(new))
    for step, can in ((1, np.append(joined, False)), (-1, np.append(False, joined))):
        tips = index[new]
        while len(tips := tips[can[tips]]):
            ahead = tips + step
            tips = ahead[~new[ahead] & (gap[ahead] > MERGED) & (gap[ahead] < gap[tips])]
            new[tips] = True
    return new


def _missing(z: np.ndarray, edges: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Those pairs of vertices that the edges do not join nearby; one for each place."""
    if len(pairs) == 0:
        return pairs
    graph = (adjacency(len(z), tidy(edges)) + identity(len(z), format="csr")).astype(bool)
    a, b = graph[pairs[:, 0]], graph[pairs[:, 1]]
    for _ in range(HOPS // 2):
        a, b = a @ graph, b @ graph
    pairs = pairs[np.diff(a.multiply(b).tocsr().indptr) == 0]
    later = tree_of(z[pairs].mean(axis=1)).query_pairs(2 * COVER, output_type="ndarray")[:, 1]
    return np.delete(pairs, later, axis=0)
