"""Chains and edits of graphs small enough to check by eye."""

import numpy as np
import pytest

from geofilament.core.structures.graph import Graph, chains, components, tidy


def runs_of(n, edges):
    found = chains(n, np.array(edges))
    runs = [run.tolist() for run in np.split(found.vertices, found.offsets[1:-1])]
    return sorted(min(run, run[::-1]) for run in runs)


def graph(xy, edges):
    values = np.arange(1.0, len(xy) + 1)
    return Graph(
        np.array(xy, dtype=float),
        np.array(edges),
        dict(
            zip(("evidence", "support", "width", "scale"), (values, values, values, values * 0 + 1))
        ),
    )


def test_chains_end_at_forks_and_free_ends():
    edges = [(0, 1), (2, 1), (2, 3), (2, 4), (5, 4)]
    assert runs_of(7, edges) == [[0, 1, 2], [2, 3], [2, 4, 5]]


def test_a_ring_starts_at_its_lowest_vertex_and_a_lasso_at_its_fork():
    assert runs_of(4, [(3, 1), (1, 2), (2, 3)]) == [[1, 2, 3, 1]]
    assert runs_of(4, [(0, 3), (3, 1), (1, 2), (2, 3)]) == [[0, 3], [3, 1, 2, 3]]


@pytest.mark.parametrize("seed", range(5))
def test_every_edge_is_in_exactly_one_chain(seed):
    edges = tidy(np.random.default_rng(seed).integers(0, 300, (280, 2)))
    steps = [sorted(pair) for run in runs_of(300, edges) for pair in zip(run, run[1:])]
    assert sorted(steps) == edges.tolist()


def test_tidy_drops_repeats_and_self_loops():
    assert tidy(np.array([(2, 1), (1, 2), (3, 3), (0, 1)])).tolist() == [[0, 1], [1, 2]]


def test_take_keeps_each_vertex_with_its_measures():
    line = graph([(0, 0), (1, 0), (2, 0), (3, 0)], [(0, 1), (1, 2), (2, 3)])
    part = line.take(np.array([True, False, True, True])).compact()
    assert (part.xy[:, 0].tolist(), part.values["evidence"].tolist()) == ([2, 3], [3, 4])
    assert part.edges.tolist() == [[0, 1]]


def test_a_link_is_straight_and_has_no_evidence():
    two = graph([(0, 0), (1, 0), (5, 0), (6, 0)], [(0, 1), (2, 3)])
    linked = two.linked(np.array([(1, 2)]))
    (run,) = runs_of(len(linked.xy), linked.edges)
    steps = np.diff(linked.xy[run, 0])
    assert steps.min() > 0
    assert steps.max() <= 1
    assert not linked.values["evidence"][4:].any()


def test_merged_vertices_join_their_lines():
    two = graph([(0, 0), (1, 0), (1.1, 0), (2, 0)], [(0, 1), (2, 3)])
    merged = two.merged(np.array([1]), np.array([2]))
    assert merged.xy[:, 0].tolist() == [0, 1, 2]
    assert not components(3, merged.edges).any()
