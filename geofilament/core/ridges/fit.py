"""Put the vertices among their points, as smoothly as the number of those calls for.

It is a least-squares problem: each vertex is drawn sideways to its points, and bending costs.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ..progress import Tick, no_tick
from ..structures import smoothing
from .counts import BLUR, LINE, Masses
from .junctions import through
from .measures import Beside
from .net import TINY, Net

# Bandwidths between vertices.
SPACING = 0.6

# Square bandwidths: one over the variance of a line's curvature, before its points are seen.
STIFFNESS = 10.0

# Per bandwidth. Curvature above this is a corner, and is left sharp.
CORNER = 0.2

# Bandwidths. No line is taken to lie closer to its points, since a few always seem to be in a row.
LEAST_SCATTER = 0.3

# The weight that holds a vertex where nothing else does. A free end is held with 1.
ANCHOR = 0.002

# The least share of its pull that a vertex keeps at a junction, and the shortest leg of a bend.
FLOOR = 0.1


def fit(net: Net, masses: Masses, dispersion: float, tick: Tick = no_tick) -> Net:
    """The net moved to its points. Both are in bandwidths."""
    for _ in range(2):  # the second step has the points that the first came near to
        tick()
        net = net.resampled(SPACING)
        anchor = np.where(net.degree == 1, 1.0, ANCHOR)
        pulls = net.chains.vertices, 1j * net.tangent, *_pull(net, masses, dispersion)
        net = net.moved(smoothing.fitted(net.z, _bending(net), anchor, *pulls))
    return net


def _pull(net: Net, masses: Masses, dispersion: float) -> tuple[np.ndarray, np.ndarray]:
    """For each entry, the move to the left that leads to its points, and one over its variance."""
    z = net.points
    beside = Beside.of(net, masses, BLUR)
    across, kernel = beside.place.imag, np.exp(-(np.abs(beside.place) ** 2) / 2)
    mass = beside.masses.mass * kernel
    total = np.bincount(beside.entry, mass, len(z)) + TINY
    shift = np.bincount(beside.entry, mass * across, len(z)) / total
    level = beside.per_length(net, mass) + TINY
    weight = beside.per_length(net, beside.masses.variance * kernel) / level + TINY
    scatter = beside.per_length(net, mass * across**2) / level + LEAST_SCATTER**2
    # Points that clump count as fewer, and near a junction they belong to several lines.
    observations = total / (weight + level * dispersion * LINE)
    return shift, observations / scatter * np.clip(net.to_junction / BLUR, FLOOR, 1) ** 2


def _bending(net: Net) -> csr_matrix:
    """A row for the change of direction at each vertex that a line runs through."""
    runs, vertices = net.chains, net.chains.vertices
    inner = np.delete(np.arange(len(vertices)), net.arms[0])
    rings = np.flatnonzero(net.degree[vertices[runs.first]] == 2)
    closing = np.column_stack([runs.last[rings] - 1, runs.first[rings], runs.first[rings] + 1])
    along = np.column_stack([inner - 1, inner, inner + 1])
    triples = np.vstack([vertices[along], vertices[closing], through(net)])
    legs = np.diff(net.z[triples])
    before, after = np.maximum(np.abs(legs), FLOOR).T
    curvature = np.abs(np.angle(legs[:, 1] * legs[:, 0].conj())) * 2 / (before + after)
    stiff = np.sqrt(STIFFNESS * 2 / (before + after) / (1 + (curvature / CORNER) ** 2))
    return smoothing.bends(net.z, triples, stiff * (1 / before + 1 / after), FLOOR)
