"""Free ends: the way that they point, and where they stop."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..structures.arrays import as_pairs
from ..structures.graph import Graph
from .background import Background
from .counts import BLUR, NODES, KernelCounts
from .evidence import SPARSE
from .net import AVERAGED, Net, unit


def free_ends(net: Net) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each free end's entry, the sign that leads into its chain, and the way it points."""
    entry, inward = net.arms
    free = net.degree[net.chains.vertices[entry]] == 1
    entry, inward = entry[free], inward[free]
    return entry, inward, unit(net.points[entry] - net.walk(entry, inward * BLUR))


def place(net: Net, counts: KernelCounts, background: Background) -> Net:
    """Move each free end to where the line's excess has halved, as it has where the points end.

    The end of a sparse line is only moved outwards: a low level there may be chance.
    """
    entry, inward, heading = free_ends(net)
    beyond = np.arange(-BLUR, BLUR, 1 / NODES**2)[:, None]
    back = np.clip(-beyond, 0, net.chain_lengths[net.chains.owner[entry]] / BLUR)
    z = net.walk(entry, inward * back) + np.maximum(beyond, 0) * heading
    level = np.median(counts.level(net.walk(entry, inward * (beyond + BLUR))), axis=0)
    high = counts.level(z) > (level + background.at(net.points[entry])) / 2
    tip = np.count_nonzero(beyond < 0)
    outwards = np.cumprod(high[tip:], axis=0).sum(axis=0)
    inwards = high[tip::-1].argmax(axis=0) * (level > SPARSE)
    chosen = tip + np.maximum(outwards - 1, 0) - inwards, np.arange(len(entry))
    # The vertices that are passed gather at the new end, and resampling removes them.
    passed = net.shifted(entry, inward * np.arange(len(beyond))[:, None])
    moved = np.abs(net.along[passed] - net.along[entry]) <= back[chosen]
    places = net.z.copy()
    places[net.chains.vertices[passed[moved]]] = np.broadcast_to(z[chosen], passed.shape)[moved]
    return net.moved(places)


def without_overlaps(graph: Graph) -> Graph:
    """Lines on a plane, with each free end cut back until it is clear of other lines.

    It gives way only to those of its own "scale" or a finer one, which are placed better.
    """
    net = Net.of(graph)
    if not len(net.edges):
        return graph
    runs, (tip, inward, _) = net.chains, free_ends(net)
    scale, tree = graph.values["scale"][runs.vertices], cKDTree(as_pairs(net.points))
    keep = np.ones(len(net.z), dtype=bool)
    while len(tip):
        distance, other = tree.query(as_pairs(net.points[tip]), min(2 * AVERAGED, len(scale)))
        covers = (runs.owner[other] != runs.owner[tip, None]) & (scale[other] <= scale[tip, None])
        covered = (covers & (distance < scale[tip, None])).any(axis=1)
        covered &= keep[runs.vertices[tip]] & (net.degree[runs.vertices[tip]] <= 2)
        keep[runs.vertices[tip[covered]]] = False
        tip, inward = net.shifted(tip, inward)[covered], inward[covered]
    return graph.take(keep).compact()
