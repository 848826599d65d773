"""Dropping the lines that are shorter than the user wants."""

from __future__ import annotations

import numpy as np

from ..structures.graph import Graph, components
from .plan import Plan


def drop_short(plan: Plan, graph: Graph) -> Graph:
    """Remove dead ends and whole networks shorter than the plan's `min_length`, if it has one.

    Short links between junctions stay, as the network would fall apart without them. Of several
    dead ends at one junction the shortest goes first, so that the longest may join the line.
    A dead end with a "stop", such as a river's mouth, stays.
    """
    min_length = plan.options.distance("min_length", metres=plan.scales.metres)
    while min_length and len(graph.edges):
        runs = graph.chains
        inner = np.flatnonzero(np.diff(runs.owner) == 0)
        steps = plan.frame.lengths(*graph.xy[runs.vertices[np.stack([inner, inner + 1])]])
        lengths = np.bincount(runs.owner[inner], steps)
        start, end = runs.vertices[runs.first], runs.vertices[runs.last]
        degree, label = graph.degrees(), components(len(graph.xy), graph.edges)
        small = np.bincount(label[start], lengths, len(label)) < min_length
        dead_end = (degree[start] == 1) | (degree[end] == 1) | (start == end)
        dead_end &= (
            runs.total(
                graph.values.get("stop", 0 * degree)[runs.vertices] * (degree < 3)[runs.vertices]
            )
            == 0
        )
        spurs = np.flatnonzero(dead_end & (lengths < min_length))
        spurs = spurs[np.argsort(lengths[spurs], kind="stable")]
        root = np.where(degree[start] == 1, end, start)
        spurs = spurs[np.unique(root[spurs], return_index=True)[1]]
        keep = ~small[label]
        on_spur = np.isin(runs.owner, spurs) & (runs.vertices != root[runs.owner])
        keep[runs.vertices[on_spur]] = False
        if keep.all():
            break
        graph = graph.take(keep)
    return graph
