"""Gaps between networks, closed along the crest of a line that a coarser bandwidth sees whole."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..graph import Graph, adjacency, components
from ..progress import Tick
from . import crests, trace
from .net import Net, plane
from .surface import Surface

# Coarse bandwidths: a coarse line this near to a fine one runs along it, ...
TOUCH = 0.6
# ... and a free end this near is where it leaves it.
TIP = 1.5

# Coarse bandwidths: the longest gap.
LONGEST = 24.0

# The longest gap as a share of the smaller network that it joins, so that scraps stay scraps.
SHARE = 1.0

# Fine bandwidths from the nearest point. Emptier ground is crossed only from end to end.
EMPTY = 4.0
ESHARE = 0.25


CORRIDOR = 1.0


def ways(seen):
    surface = seen[0][0]
    net = crests.candidates(surface).relaxed(8)
    near = np.zeros(len(net.z), dtype=bool)
    for coarse, lines in seen:
        if len(lines.edges):
            z = net.z * (surface.bandwidth / coarse.bandwidth)
            near |= cKDTree(plane(lines.z)).query(plane(z), distance_upper_bound=CORRIDOR)[0] < CORRIDOR
    return Net(net.z, net.edges[near[net.edges].all(axis=1)]).compact()[0]


def close(graph: Graph, coarse: Net, surface: Surface, tick: Tick) -> Graph:
    """The graph, with the shortest stretches of `coarse` that lead from one network to another."""
    piece = components(len(graph.xy), graph.edges)
    if not len(coarse.edges) or not piece.any():
        return graph
    xy = graph.xy / surface.bandwidth
    apart, nearest = cKDTree(xy).query(plane(coarse.z), distance_upper_bound=TOUCH)
    if not (apart < TOUCH).any():
        return graph
    step = np.abs(np.diff(coarse.z[coarse.edges]))[:, 0] + 1e-9
    distance, before, source = dijkstra(
        adjacency(len(coarse.z), coarse.edges, step),
        indices=np.flatnonzero(apart < TOUCH),
        return_predecessors=True,
        limit=LONGEST,
        min_only=True,
    )
    # Where the ground of one network meets that of another, an edge completes a way between them.
    length = distance[coarse.edges].sum(axis=1) + step
    ways = np.flatnonzero(length < LONGEST)
    ways = ways[np.diff(piece[nearest[source[coarse.edges[ways]]]])[:, 0] != 0]
    if not len(ways):
        return graph
    routes = _routes(coarse.edges[ways], before)
    feet = routes[-1]
    landing = _landing(graph, piece, xy, coarse.z[feet], nearest[feet])

    points = cKDTree(plane(surface.masses.z), balanced_tree=False)
    emptiest = points.query(plane(coarse.z)[routes] * surface.bandwidth)[0].max(axis=(0, 2))
    end_to_end = (np.bincount(graph.edges.ravel())[landing] == 1).all(axis=1)
    share = np.where(emptiest < EMPTY * graph.scale.min(), SHARE, ESHARE * end_to_end)
    sizes = np.bincount(piece[graph.edges[:, 0]], np.hypot(*np.diff(xy[graph.edges], axis=1).T)[0])
    chosen = _forest(piece[landing], length[ways], share, sizes)
    if not chosen:
        return graph

    routes = routes[:, chosen]
    edges = np.column_stack([routes[:-1].ravel(), routes[1:].ravel()])
    bridges = trace.place(Net(coarse.z, routes[0]).extended(np.empty(0), edges), surface, tick)
    on_bridge = cKDTree(bridges.xy).query(plane(coarse.z[feet[chosen].ravel()]) * surface.bandwidth)
    ties = np.column_stack([landing[chosen].ravel(), on_bridge[1] + len(xy)])
    return graph.plus(bridges).linked(np.unique(ties, axis=0))


def _routes(starts: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The vertices at each step back from `starts`; those that have arrived stay."""
    steps = [starts]
    while (before[steps[-1]] >= 0).any():
        steps.append(np.where(before[steps[-1]] >= 0, before[steps[-1]], steps[-1]))
    return np.array(steps)


def _landing(
    graph: Graph, piece: np.ndarray, xy: np.ndarray, feet: np.ndarray, nearest: np.ndarray
) -> np.ndarray:
    """For each foot of a bridge the `nearest` vertex, or a free end of that network close by."""
    tips = np.flatnonzero(np.bincount(graph.edges.ravel()) == 1)
    if not len(tips):
        return nearest
    apart, tip = cKDTree(xy[tips]).query(np.stack([feet.real, feet.imag], axis=-1))
    return np.where((apart < TIP) & (piece[tips[tip]] == piece[nearest]), tips[tip], nearest)


def _forest(
    sides: np.ndarray, length: np.ndarray, share: np.ndarray, sizes: np.ndarray
) -> list[int]:
    """The ways, shortest first, that join networks which are still apart and large enough."""
    group, sizes, chosen = np.arange(len(sizes)), sizes.copy(), []
    for way in np.argsort(length, kind="stable").tolist():
        a, b = group[sides[way]]
        if a != b and length[way] < share[way] * min(sizes[a], sizes[b]):
            group[group == b] = a
            sizes[a] += sizes[b]
            chosen.append(way)
    return chosen
