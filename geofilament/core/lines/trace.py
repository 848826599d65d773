"""The stages in order."""

from __future__ import annotations

import numpy as np

from . import crests, ends, evidence, fit, junctions, prune
from .net import Net
from .surface import Surface

THRESHOLD = 1.3
BARE = 0.7
BUSY = 0.1
RELAX = 8
LENIENT = 0.7
FITS = 2


def detect(surface: Surface, sensitivity: float) -> Net:
    net = crests.candidates(surface)
    for share, strictness in ((LENIENT, 0.5), (1.0, 1.0)):
        if not len(net.edges):
            break
        net = net.relaxed(RELAX)
        profile = evidence.measure(net, surface)
        cost = BARE + (THRESHOLD - BARE) * profile.surround / (profile.surround + BUSY)
        gain = net.per_vertex(profile.evidence - share * cost / sensitivity)
        net = prune.prune(net, gain, surface.at(net.z), strictness / sensitivity)
    if len(net.edges):
        profile = evidence.measure(net, surface)
        cost = BARE + (THRESHOLD - BARE) * profile.surround / (profile.surround + BUSY)
        net = prune.dock(net, profile.evidence - cost / sensitivity, profile.crest - profile.ground)
    return net


def polish(net: Net, surface: Surface) -> Net:
    if not len(net.edges):
        return net
    net = ends.finish(net, surface, evidence.measure(net, surface)).resampled(fit.SPACING)
    net = ends.bridge(net).resampled(fit.SPACING)
    net = junctions.cross(net)
    for _ in range(FITS):
        net = net.resampled(fit.SPACING)
        net = fit.fit(net, surface, evidence.measure(net, surface))
    return net
