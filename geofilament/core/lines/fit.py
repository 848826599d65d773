"""Put the vertices on the crest, as smoothly as the number of points calls for."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.sparse.linalg import splu

from .evidence import Profile
from .junctions import through
from .net import Net, dot
from .surface import Surface

SPACING = 0.6
STIFFNESS = 2.0
MOST = 12.0
UNBIAS = 0.5
ANCHOR = 0.002
CLEAR = 3.0
CORNER = 0.2


def fit(net: Net, surface: Surface, profile: Profile) -> Net:
    z, normal = net.points, 1j * net.tangent
    runs, n = net.chains, len(net.z)
    left, middle, right = np.log(surface.at(z + np.array([[-0.75], [0], [0.75]]) * normal) + 1e-12)
    bend = np.maximum((2 * middle - left - right) / 0.75**2, 0.2)
    shift = np.clip((right - left) / 1.5 / bend, -0.7, 0.7)
    # Smoothing pulls a crest to the inside of a curve, by half its curvature.
    entry = np.arange(len(z))
    curve = (net.walk(entry, 2.0) + net.walk(entry, -2.0) - 2 * z) / 4
    shift -= UNBIAS * dot(curve, normal)
    excess = np.maximum(profile.crest - profile.ground, 0)
    trust = excess**2 / (profile.crest + 1e-9)
    trust = MOST * trust / (MOST + trust) * (excess / (profile.crest + 1e-9)) ** 2
    # Beside a junction the crest is that of both lines together.
    trust *= np.clip(net.to_junction / CLEAR, 0.1, 1) ** 2
    root = np.sqrt(trust * SPACING)
    vertices = runs.vertices
    data = csr_matrix(
        (
            np.column_stack([root * normal.real, root * normal.imag]).ravel(),
            np.column_stack([2 * vertices, 2 * vertices + 1]).ravel(),
            2 * np.arange(len(z) + 1),
        ),
        shape=(len(z), 2 * n),
    )
    inner = np.flatnonzero((entry != runs.first[runs.owner]) & (entry != runs.last[runs.owner]))
    rings = np.flatnonzero(net.degree[vertices[runs.first]] == 2)
    closing = np.column_stack([runs.last[rings] - 1, runs.first[rings], runs.first[rings] + 1])
    triples = np.vstack([vertices[inner[:, None] + [-1, 0, 1]], vertices[closing], through(net)])
    before, after = np.maximum(np.abs(np.diff(net.z[triples])), 0.1).T
    legs = np.diff(net.z[triples])
    curvature = np.abs(np.angle(legs[:, 1] * legs[:, 0].conj())) * 2 / (before + after)
    stiff = np.sqrt(STIFFNESS * 2 / (before + after) / (1 + (curvature / CORNER) ** 2))
    weights = np.column_stack([1 / before, -1 / before - 1 / after, 1 / after]) * stiff[:, None]
    columns = (2 * triples[:, None, :] + np.arange(2)[:, None]).ravel()
    bending = csr_matrix(
        (np.repeat(weights, 2, axis=0).ravel(), columns, 3 * np.arange(2 * len(triples) + 1)),
        shape=(2 * len(triples), 2 * n),
    )
    system = vstack([data, bending]).tocsr()
    wanted = np.append(root * shift, -(bending @ net.z.view(np.float64)))
    normal_matrix = (system.T @ system).tocsc()
    normal_matrix.setdiag(
        normal_matrix.diagonal() + np.repeat(np.where(net.degree == 1, 1.0, ANCHOR), 2)
    )
    # The matrix is positive definite and nearly banded: pivots and panels would only cost time.
    factors = splu(normal_matrix, "MMD_AT_PLUS_A", 0.0, 1, 1, {"SymmetricMode": True})
    move = factors.solve(system.T @ wanted)
    return Net(net.z + move.view(np.complex128), net.edges)
