"""Moving the vertices of lines on a plane to their points, by least squares with a cost for bends.

Positions, moves and directions are complex numbers.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix, diags, identity, kron
from scipy.sparse.linalg import splu

from .arrays import add_up


def bends(z: np.ndarray, triples: np.ndarray, weight: np.ndarray, shortest: float) -> csr_matrix:
    """A row for each of the `triples` (k, 3) of vertices along a line.

    It gives `weight` times the way from the middle one to the chord between the other two. No leg
    counts as shorter than `shortest`.
    """
    before, after = np.maximum(np.abs(np.diff(z[triples])), shortest).T
    share = before / (before + after)
    values = np.column_stack([(1 - share) * weight, -weight, share * weight]).ravel()
    return csr_matrix(
        (values, triples.ravel(), 3 * np.arange(len(triples) + 1)), shape=(len(triples), len(z))
    )


def fitted(
    z: np.ndarray,
    bending: csr_matrix,
    anchor: np.ndarray,
    vertex: np.ndarray,
    normal: np.ndarray,
    offset: np.ndarray,
    weight: np.ndarray,
) -> np.ndarray:
    """The places that make the sum of squares of `bending`, and of two kinds of misses, least.

    Each vertex is held where it is, with the weight `anchor`. And each observation asks, with its
    `weight`, that its `vertex` move by `offset` along a unit `normal`. It does not hold the vertex
    along the line, so a junction can slide to where its arms meet.
    """
    n, x, y = len(z), normal.real, normal.imag
    xx, xy, yy = (np.bincount(vertex, weight * both, n) for both in (x * x, x * y, y * y))
    # The unknowns are the x and y of the first vertex's move, then those of the second, and so on.
    own = np.column_stack([xx + anchor, yy + anchor]).ravel()
    between = np.column_stack([xy, np.zeros(n)]).ravel()[:-1]
    energy = bending.T @ bending
    matrix = diags([between, own, between], [-1, 0, 1]) + kron(energy, identity(2), "csc")
    wanted = add_up(vertex, weight * offset * normal, n) - energy @ z
    # The matrix is positive definite and nearly banded: pivots and panels would only cost time.
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, 1, 1, {"SymmetricMode": True})
    return np.asarray(z + factors.solve(wanted.view(np.float64)).view(np.complex128))
