"""Put the vertices on the crest, as smoothly as the number of points calls for.

It is one least-squares problem: each vertex is drawn sideways to the crest, and bending costs.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.sparse.linalg import splu

from .evidence import Profile
from .junctions import through
from .net import Net, dot
from .surface import Surface

# Bandwidths: between vertices, to the levels that locate the crest, and the furthest move.
SPACING, PROBE, FURTHEST = 0.6, 0.75, 0.7

# Per square bandwidth. A flatter crest is taken to bend this much, so that noise cannot fling it.
LEAST_BEND = 0.2

# The cost of bending, against that of missing a crest of one observation per bandwidth.
STIFFNESS = 1.5

# Per bandwidth. Curvature above this is a corner, and is left sharp.
CORNER = 0.2

# Observations per bandwidth beyond which a crest is trusted no more, as its bias stays.
MOST = 12.0

# Bandwidths from a junction within which the crest is that of several lines together.
CLEAR = 3.0

# How firmly a vertex keeps its place, where nothing else holds it. A free end has 1.
ANCHOR = 0.002


def fit(net: Net, surface: Surface, profile: Profile) -> Net:
    """The net with its vertices moved one step."""
    pull, shift = _pull(net, surface, profile)
    bending = _bending(net)
    system = vstack([pull, bending]).tocsr()
    wanted = np.append(shift, -(bending @ net.z.view(np.float64)))
    normal = (system.T @ system).tocsc()
    normal.setdiag(normal.diagonal() + np.repeat(np.where(net.degree == 1, 1.0, ANCHOR), 2))
    # The matrix is positive definite and nearly banded: pivots and panels would only cost time.
    factors = splu(normal, "MMD_AT_PLUS_A", 0.0, 1, 1, {"SymmetricMode": True})
    return Net(net.z + factors.solve(system.T @ wanted).view(np.complex128), net.edges)


def _pull(net: Net, surface: Surface, profile: Profile) -> tuple[csr_matrix, np.ndarray]:
    """A row for each entry's sideways move, and the move to the crest, both weighted by trust."""
    z, normal, vertices = net.points, 1j * net.tangent, net.chains.vertices
    across = np.array([[-PROBE], [0], [PROBE]]) * normal
    left, middle, right = np.log(surface.at(z + across) + 1e-12)
    bend = np.maximum((2 * middle - left - right) / PROBE**2, LEAST_BEND)
    shift = np.clip((right - left) / (2 * PROBE) / bend, -FURTHEST, FURTHEST)
    # Smoothing pulls a crest to the inside of a curve, by half its curvature.
    entry = np.arange(len(z))
    curve = (net.walk(entry, 2.0) + net.walk(entry, -2.0) - 2 * z) / 4
    shift -= dot(curve, normal) / 2

    purity = np.maximum(profile.crest - profile.ground, 0) / (profile.crest + 1e-9)
    trust = profile.crest * purity**2
    trust = MOST * trust / (MOST + trust) * purity**2
    root = np.sqrt(trust * SPACING) * np.clip(net.to_junction / CLEAR, 0.1, 1)
    values = np.column_stack([root * normal.real, root * normal.imag]).ravel()
    columns = np.column_stack([2 * vertices, 2 * vertices + 1]).ravel()
    rows = csr_matrix((values, columns, 2 * np.arange(len(z) + 1)), shape=(len(z), 2 * len(net.z)))
    return rows, root * shift


def _bending(net: Net) -> csr_matrix:
    """Two rows, x and y, for the second difference at each vertex that a line runs through."""
    runs, vertices = net.chains, net.chains.vertices
    inner = np.delete(np.arange(len(vertices)), net.arms[0])
    rings = np.flatnonzero(net.degree[vertices[runs.first]] == 2)
    closing = np.column_stack([runs.last[rings] - 1, runs.first[rings], runs.first[rings] + 1])
    along = np.column_stack([inner - 1, inner, inner + 1])
    triples = np.vstack([vertices[along], vertices[closing], through(net)])
    legs = np.diff(net.z[triples])
    before, after = np.maximum(np.abs(legs), 0.1).T
    curvature = np.abs(np.angle(legs[:, 1] * legs[:, 0].conj())) * 2 / (before + after)
    stiff = np.sqrt(STIFFNESS * 2 / (before + after) / (1 + (curvature / CORNER) ** 2))
    weights = np.column_stack([1 / before, -1 / before - 1 / after, 1 / after]) * stiff[:, None]
    columns = (2 * triples[:, None, :] + np.arange(2)[:, None]).ravel()
    return csr_matrix(
        (np.repeat(weights, 2, axis=0).ravel(), columns, 3 * np.arange(2 * len(triples) + 1)),
        shape=(2 * len(triples), 2 * len(net.z)),
    )
