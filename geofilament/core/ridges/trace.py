"""The lines at one bandwidth: the stages in order."""

from __future__ import annotations

import numpy as np

from ..progress import Tick, no_tick
from ..structures.graph import Graph
from . import crests, ends, evidence, fit, junctions, prune, traits
from .evidence import Profile
from .net import Net
from .surface import Surface

# Standard errors that a bandwidth of line costs: among other points, which line up by chance, and
# on bare ground. The cost is half way between them where the surround has the level BUSY.
THRESHOLD, BARE, BUSY = 1.3, 0.6, 0.1

# The cost of a bandwidth of line that is dense enough, but whose flank another line hides.
FREE = 0.15

# Rounds of smoothing that take the grid's stair-steps out of the candidates.
RELAX = 8

# The share of the cost in a first round. Its chains are short, so their directions are unsure.
LENIENT = 0.7

FITS = 2


def gain(profile: Profile, strictness: float) -> np.ndarray:
    """The evidence of each bandwidth of line, less its cost."""
    cost = strictness * (BARE + (THRESHOLD - BARE) * profile.surround / (profile.surround + BUSY))
    return np.maximum(profile.evidence - cost, np.minimum(profile.dense - cost, -FREE))


def detect(surface: Surface, sensitivity: float, tick: Tick = no_tick) -> Net:
    """The crests that are more than chance, still near the grid's nodes."""
    net = crests.candidates(surface)
    for share, strictness in ((LENIENT, 0.5), (1.0, 1.0)):
        if not len(net.edges):
            break
        tick()
        net = net.relaxed(RELAX)
        profile = evidence.measure(net, surface)
        rate = net.per_vertex(gain(profile, share / sensitivity))
        net = prune.prune(net, rate, surface.at(net.z), strictness / sensitivity)
    if len(net.edges):
        profile = evidence.measure(net, surface)
        excess = profile.crest - profile.ground
        net = prune.dock(net, gain(profile, 1 / sensitivity), excess, profile.surround)
    return net


def polish(net: Net, surface: Surface, tick: Tick, tips: np.ndarray | None = None) -> Graph:
    """Finish the ends, or only those at `tips`, and the junctions; then place the lines."""
    if not len(net.edges):
        return Graph.empty()
    net = ends.finish(net, surface, evidence.measure(net, surface), tips).resampled(fit.SPACING)
    net = net.extended(np.empty(0), ends.links(net))
    net = ends.retract(net, surface).resampled(fit.SPACING)
    return place(junctions.cross(net), surface, tick)


def place(net: Net, surface: Surface, tick: Tick) -> Graph:
    """Put the lines on the crest, and measure them."""
    for _ in range(FITS):
        tick()
        net = net.resampled(fit.SPACING)
        net = fit.fit(net, surface, evidence.measure(net, surface))
    return traits.describe(net, surface, evidence.measure(net, surface))
