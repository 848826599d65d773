"""The lines at one bandwidth: the stages in order."""

from __future__ import annotations

import numpy as np

from ..progress import Tick
from ..structures.graph import Graph
from . import crests, ends, evidence, fit, gaps, junctions, measures, prune
from .background import Background
from .border import Border
from .counts import KernelCounts
from .net import AVERAGED
from .pattern import Pattern

# The share of the costs in a first round. Its chains are short, so their directions are unsure.
LENIENT = 0.6


def find_lines(
    counts: KernelCounts,
    border: Border,
    pattern: Pattern,
    sensitivity: float,
    known: KernelCounts | None,
    tick: Tick,
) -> Graph:
    """The lines of `counts` in ground units, but not where `known` has most of their points."""
    net, background = crests.candidates(counts), Background(counts)
    for strictness in np.array([LENIENT, 1]) * pattern.price / sensitivity:
        if len(net.edges):
            tick()
            net = net.relaxed(2 * AVERAGED)
            gain = evidence.gain(net, counts, background, border, pattern, strictness)
            if known is not None:
                excess = counts.level(net.points) - background.at(net.points)
                old = known.at(net.points) > excess * counts.points_per_observation(net.points) / 2
                gain[old] = -1
            net = prune.prune(net, net.per_vertex(gain), counts.at(net.z), strictness, tick)
    if not len(net.edges):
        return Graph.empty()

    tick()
    net = ends.place(net, counts, background).resampled(fit.SPACING)
    net = net.extended(np.empty(0), gaps.links(net)).resampled(fit.SPACING)
    tick()
    h = counts.bandwidth
    masses = counts.masses.pooled(2 * h)  # a quarter of the work, and the lines come out the same
    net = fit.fit(junctions.merge_forks(net), masses.scaled(1 / h), pattern.dispersion, tick)
    lines = Graph(net.xy * h, net.edges, {"scale": np.full(len(net.z), float(h))})
    tick()
    return measures.describe(lines, masses, pattern.dispersion)
