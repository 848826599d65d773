"""Giving lines on a plane a shared vertex wherever they cross."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .arrays import as_complex
from .graph import Graph, tidy


def with_nodes_at_crossings(graph: Graph) -> Graph:
    """The graph, whose edges are all short, with every pair that crosses split at that place."""
    if not len(graph.edges):
        return graph
    start, end = as_complex(graph.xy[graph.edges]).T
    span, middle = end - start, graph.xy[graph.edges].mean(axis=1)
    # Edges are looked at in two sizes, so that a few long ones do not widen every search.
    usual = 2 * np.median(np.abs(span))
    tree, long = cKDTree(middle, balanced_tree=False), np.flatnonzero(np.abs(span) > usual)
    # scipy 1.5 refuses an empty query.
    near = tree.query_ball_point(middle[long], np.abs(span[long])) if len(long) else []
    more = [(one, other) for one, others in zip(long, near) for other in others]
    pairs = np.vstack([tree.query_pairs(usual, output_type="ndarray"), np.reshape(more, (-1, 2))])
    a, b = pairs.astype(np.int64).T
    apart = (graph.edges[a, :, None] != graph.edges[b, None]).all(axis=(1, 2))
    a, b = tidy(np.column_stack([a, b])[apart]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        turn, offset = (span[a].conj() * span[b]).imag, (start[b] - start[a]).conj()
        on_a, on_b = (offset * span[b]).imag / turn, (offset * span[a]).imag / turn
    crossing = (on_a > 0) & (on_a < 1) & (on_b > 0) & (on_b < 1)
    crossing &= np.abs(turn) > 1e-6 * np.abs(span[a] * span[b])  # or they are one straight line
    if not crossing.any():
        return graph
    a, b, on_a, on_b = (values[crossing] for values in (a, b, on_a, on_b))
    z = start[a] + on_a * span[a]
    values = {name: known[graph.edges[a, 0]] for name, known in graph.values.items()}
    both = graph.plus(Graph.of_points(np.column_stack([z.real, z.imag]), values))

    every, new = np.arange(len(span)), len(graph.xy) + np.arange(len(z))
    edge, vertex = np.concatenate([every, every, a, b]), np.concatenate([*graph.edges.T, new, new])
    order = np.lexsort((np.concatenate([0 * every, 0 * every + 1, on_a, on_b]), edge))
    steps = np.column_stack([vertex[order[:-1]], vertex[order[1:]]])
    return Graph(both.xy, steps[np.diff(edge[order]) == 0], both.values)
