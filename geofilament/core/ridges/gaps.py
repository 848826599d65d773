"""Gaps in the lines, closed where a coarser bandwidth sees a crest through them, or many points.

Distances are in the bandwidths of the surface that the crests are on.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.graph import Graph, adjacency, components, tidy
from . import ends, evidence, trace
from .detours import Detours
from .net import Net, dot, plane, unit
from .surface import Surface

# A coarse line this near to a fine one runs along it, ...
TOUCH = 0.6
# ... and a free end this near is where it leaves it.
TIP = 1.5

# A way that never gets this far from the fine lines may be a blur of two that run side by side.
CLEAR = 2.0

# Cosines of the turn into a gap: one free end must lead into it, and neither may double back.
AHEAD, BACK = 0.5, -0.2

# A line that has no gaps is not likely to have one where it stops, so it must lead straight in.
STRAIGHT = 0.9

# It has none if, over so many of its own bandwidths, it keeps this share of its median points, and
# has so many to a bandwidth that chance makes none.
RUN, STEADY, RICH = 20.0, 0.6, 3.0

# The longest way, and how many times its length it must save on the way round.
LONGEST, SAVING = 36.0, 5.0

# A way that is a guess may be this share of the smaller network that it joins, so that a long line
# is not led astray to a scrap.
SHARE = 0.1

# The longest straight link over ground that is full of points. Turning adds to its length.
WADE = 10.0

# All along it the level keeps this share of its lower end's, and so many observations.
DIP, FEWEST = 0.3, 1.0


def close(
    graph: Graph, coarse: Net, surface: Surface, sensitivity: float, rough: bool, tick: Tick
) -> Graph:
    """The graph, with the stretches of `coarse` that lead from one of its lines to another.

    A stretch must carry on from a free end, or else have evidence of its own. It is a guess if it
    does not pay, or if the surface is too `rough` to place a thin line well.
    """
    if not len(coarse.edges) or not len(graph.edges):
        return graph
    fine = Net(graph.xy @ np.array([1, 1j]) / surface.bandwidth, graph.edges)
    apart, nearest = cKDTree(plane(fine.z)).query(plane(coarse.z), distance_upper_bound=CLEAR)
    piece = np.append(components(len(fine.z), fine.edges), -1)
    routes, length = _ways(coarse, np.where(apart < TOUCH, piece[nearest], -1))
    if not len(length):
        return graph
    landing = _landing(fine, piece, coarse.z[routes[-1]], nearest[routes[-1]])
    across = unit(fine.z[landing[:, ::-1]] - fine.z[landing])
    ahead = dot(ends.pointing(fine)[landing], across)
    astray = (_steady_ends(fine, graph, surface.bandwidth)[landing] & (ahead < STRAIGHT)).any(1)
    leading = (ahead.max(axis=1) > AHEAD) & (ahead.min(axis=1) > BACK)
    gain = coarse.per_vertex(trace.gain(evidence.measure(coarse, surface), 1 / sensitivity))
    guess = rough | ((gain * (apart >= TOUCH))[routes].sum(axis=(0, 2)) <= 0)
    own = (gain * (apart >= CLEAR))[routes].sum(axis=(0, 2))
    likely = np.flatnonzero((leading | (own > 0)) & ~astray)

    detours, z, steps, landed = Detours(fine), np.append(coarse.z, fine.z), [], []
    for way in likely[np.argsort(length[likely], kind="stable")].tolist():
        a, b = landing[way].tolist()
        scrap = guess[way] and length[way] > SHARE * detours.smaller_network(a, b)
        if scrap or detours.within(a, b, SAVING * (length[way] + 2 * TIP)):
            continue
        detours.join(a, b, length[way])
        route = np.append(routes[::-1, way, 0], routes[:, way, 1])
        # A foot may lie behind the end that it lands on, so the last stretches are drawn straight.
        route = route[np.abs(coarse.z[route, None] - fine.z[[a, b]]).min(axis=1) > TIP]
        route = np.concatenate([[a + len(coarse.z)], route, [b + len(coarse.z)]])
        steps.append(np.column_stack([route[:-1], route[1:]]))
        landed += [a, b]
    if not landed:
        return graph
    bridges = trace.place(Net(z, tidy(np.vstack(steps))), surface, tick)
    tied = np.unique(landed)
    on_bridge = cKDTree(bridges.xy).query(graph.xy[tied])[1]
    return graph.plus(bridges).merged(tied, on_bridge + len(fine.z))


def wade(graph: Graph, surface: Surface) -> Graph:
    """The graph, with straight links from free ends over ground whose points show no crest."""
    if not len(graph.edges):
        return graph
    fine = Net(graph.xy @ np.array([1, 1j]) / surface.bandwidth, graph.edges)
    heading = ends.pointing(fine)
    steady = _steady_ends(fine, graph, surface.bandwidth)
    source, target = ends.within(fine, np.flatnonzero((heading != 0) & ~steady), WADE)
    span = fine.z[target] - fine.z[source]
    ahead = dot(heading[source], unit(span))
    cost = np.abs(span) * (2 - ahead)
    near = np.flatnonzero((cost < WADE) & (ahead > AHEAD) & (source != target))
    z = fine.z[source[near]] + np.linspace(0, 1, 9)[:, None] * span[near]
    level = surface.at(z) / surface.point_weight(z)
    full = level.min(axis=0) > np.maximum(DIP * np.minimum(level[0], level[-1]), FEWEST)
    near = near[full]
    # A line that clearly stops is not taken up again at its end, nor just behind it.
    stopped = np.zeros(len(fine.z), dtype=bool)
    stopped[ends.within(fine, np.flatnonzero(steady), CLEAR)[1]] = True
    near = near[~stopped[target[near]]]
    near = near[np.argsort(cost[near], kind="stable")]
    detour = SAVING * (np.abs(span[near]) + 2 * TIP)
    return graph.linked(ends.shortcuts(fine, source[near], target[near], detour))


def _steady_ends(fine: Net, graph: Graph, unit_length: float) -> np.ndarray:
    """Which vertices are the free ends of lines that carry their points evenly."""
    entry, inward, _ = ends.free_ends(fine)
    tips, runs = fine.chains.vertices[entry], fine.chains
    own = graph.values["scale"][tips] / unit_length
    back = np.linspace(ends.BLUR, RUN, 12)[:, None] * own
    support = fine.walk(entry, inward * back, graph.values["support"][runs.vertices])
    steady = np.zeros(len(fine.z), dtype=bool)
    long = fine.lengths[runs.owner[entry]] > RUN * own
    median = np.median(support, axis=0)
    even = support.min(axis=0) > STEADY * median
    steady[tips] = long & even & (median * graph.values["scale"][tips] > RICH)
    return steady


def _ways(net: Net, touched: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ways between vertices that touch a network (-1 for none), and their lengths.

    They are vertices as (steps, ways, 2), from the middle of each way out to its two feet.
    """
    if (touched < 0).all():
        return np.empty((1, 0, 2), dtype=np.int64), np.empty(0)
    step = np.abs(np.diff(net.z[net.edges]))[:, 0] + 1e-9
    distance, before, source = dijkstra(
        adjacency(len(net.z), net.edges, step),
        indices=np.flatnonzero(touched >= 0),
        return_predecessors=True,
        limit=LONGEST,
        min_only=True,
    )
    length = distance[net.edges].sum(axis=1) + step
    a, b = net.edges.T
    beside = (touched[a] == touched[b]) & (touched[a] >= 0)
    middle = (length < LONGEST) & (source[a] != source[b]) & ~beside
    steps = [net.edges[middle]]
    while (before[steps[-1]] >= 0).any():
        steps.append(np.where(before[steps[-1]] >= 0, before[steps[-1]], steps[-1]))
    return np.array(steps), length[middle]


def _landing(fine: Net, piece: np.ndarray, feet: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """For each foot of a way the `nearest` vertex, or a free end of that network close by."""
    tips = np.flatnonzero(fine.degree == 1)
    if not len(tips):
        return nearest
    apart, tip = cKDTree(plane(fine.z[tips])).query(np.stack([feet.real, feet.imag], axis=-1))
    return np.where((apart < TIP) & (piece[tips[tip]] == piece[nearest]), tips[tip], nearest)
