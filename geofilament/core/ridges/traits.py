"""What is reported of finished lines: their evidence, their points and their width."""

from __future__ import annotations

import numpy as np

from ..structures.graph import Graph
from .evidence import Profile
from .net import Net, plane
from .surface import NODES, Surface

# Bandwidths from a crest to where its fall is read: a thin line is down to a third there.
BESIDE = 1.5

# Square bandwidths: the kernel's variance, and what interpolating between nodes adds to it.
BLUR = 1 + 1 / (6 * NODES**2)

# Bandwidths. Beyond these limits the smoothed density says nothing about the scatter.
LEAST_SCATTER, MOST_SCATTER = 0.05, 3.0

# Entries averaged either way along a line, which is about four bandwidths.
REACH = 7

# Bandwidths round a junction in which the crest is that of several lines together.
SHARED = 2.5

# Standard deviations across the band that holds 95 % of a line's points.
BAND = 3.92


def scatter(crest: np.ndarray, beside: np.ndarray) -> np.ndarray:
    """The deviation of points whose smoothed excess over the ground falls so, in bandwidths."""
    fall = np.log(np.maximum(crest, 1e-9) / np.maximum(beside, 1e-9))
    variance = BESIDE**2 / (2 * np.maximum(fall, 1e-9)) - BLUR
    return np.sqrt(np.clip(variance, LEAST_SCATTER**2, MOST_SCATTER**2))


def describe(net: Net, surface: Surface, profile: Profile) -> Graph:
    """The lines in ground units, with their measures."""
    z, h = net.points, surface.bandwidth
    sides = surface.at(z + np.array([[1j], [-1j]]) * BESIDE * net.tangent) / surface.point_weight(z)
    own = _away_from_junctions(net)
    excess = np.maximum(np.vstack([profile.crest, sides]) - profile.surround, 0)[:, own]
    crest, left, right = net.running_mean(excess, REACH)
    # The geometric mean of the sides does not change if the line is a little off the crest.
    deviation = scatter(crest, np.sqrt(left * right))
    support = excess[0] * np.sqrt(BLUR + deviation**2) * surface.points_per_observation(z)[own]
    return Graph(
        plane(net.z) * h,
        net.edges,
        {
            "evidence": net.per_vertex(profile.evidence) / h,
            "support": net.per_vertex(support) / h,
            "width": net.per_vertex(BAND * deviation) * h,
            "scale": np.full(len(net.z), float(h)),
        },
    )


def _away_from_junctions(net: Net) -> np.ndarray:
    """For each entry the nearest of its chain that is clear of junctions, or else the middle."""
    runs = net.chains
    start, stop = net.along[runs.first], net.along[runs.last]
    shared = np.minimum(SHARED, net.lengths / 2)
    start = start + shared * (net.degree[runs.vertices[runs.first]] > 2)
    stop = stop - shared * (net.degree[runs.vertices[runs.last]] > 2)
    return np.searchsorted(
        net.along, np.clip(net.along, start[runs.owner], stop[runs.owner]) - 1e-6
    )
