"""The lines at one bandwidth: the stages in order."""

from __future__ import annotations

import numpy as np

from ..graph import Graph
from ..progress import Tick, no_tick
from . import crests, ends, evidence, fit, junctions, prune, traits
from .evidence import Profile
from .net import Net
from .surface import Surface

THRESHOLD = 1.35
BARE = 0.6
BUSY = 0.1
RELAX = 8
LENIENT = 0.7
FITS = 2


FREE = 0.15


def cost(profile: Profile) -> np.ndarray:
    return BARE + (THRESHOLD - BARE) * profile.surround / (profile.surround + BUSY)


def gain(profile: Profile, strictness: float) -> np.ndarray:
    """The evidence of each bandwidth of line, less its cost."""
    price = strictness * cost(profile)
    # Where another line hides a flank, nothing speaks for this one, but nothing against it either.
    return np.maximum(profile.evidence - price, np.minimum(profile.dense - price, -FREE))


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
        net = prune.dock(net, gain(profile, 1 / sensitivity), profile.crest - profile.ground, profile.surround)
    return net


def polish(net: Net, surface: Surface, tick: Tick, tips: np.ndarray | None = None) -> Graph:
    """Finish the ends, or only those at `tips`, and the junctions, and put the lines on the crest."""
    if not len(net.edges):
        return Graph.empty()
    net = ends.finish(net, surface, evidence.measure(net, surface), tips).resampled(fit.SPACING)
    net = net.extended(np.empty(0), ends.links(net)).resampled(fit.SPACING)
    return place(junctions.cross(net), surface, tick)


def place(net: Net, surface: Surface, tick: Tick) -> Graph:
    """Put the lines on the crest, and measure them."""
    for _ in range(FITS):
        tick()
        net = net.resampled(fit.SPACING)
        net = fit.fit(net, surface, evidence.measure(net, surface))
    return traits.describe(net, surface, evidence.measure(net, surface))
