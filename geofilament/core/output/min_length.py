"""Dropping the lines that are shorter than the user wants."""

from __future__ import annotations

import numpy as np

from ..structures.graph import Graph, chains, components
from ..tiling.plan import Plan
from .polylines import Polylines


def drop_short(plan: Plan, graph: Graph, min_length: float) -> Graph:
    """Remove dead ends and whole networks shorter than `min_length`.

    Short links between junctions stay, as the network would fall apart without them. Of several
    dead ends at one junction the shortest goes first, so that the longest may join the line.
    """
    while len(graph.edges):
        runs = chains(len(graph.xy), graph.edges)
        lines = Polylines(graph.xy[runs.vertices], runs)
        lengths = runs.total(lines.segment_lengths(plan.frame))
        start, end = runs.vertices[runs.first], runs.vertices[runs.last]
        degree, label = graph.degrees(), components(len(graph.xy), graph.edges)
        small = np.bincount(label[start], lengths, len(label)) < min_length
        dead_end = (degree[start] == 1) | (degree[end] == 1) | (start == end)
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
