"""From untidy lines to a graph in which what is plainly meant to meet does meet.

Its vertices have the values "x" and "y", in the input CRS, and "given": 1 for those that must be
drawn, and 0 for those that were put in between. Its edges point as the lines were drawn, and have
"source_row" and "reversed".
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..projection.working_crs import Frame
from ..structures.arrays import as_complex, edge_key, firsts, pair_key, ranges
from ..structures.graph import Graph, components
from ..structures.nearest import pieces_of, share_along
from .given import GivenLines

# Metres. A segment this long is straight both on the ground and in the input CRS.
STRAIGHT = 1000.0
# Segments that may be added for that, so that lines round the world still fit in memory.
MOST_ADDED = 1_000_000
# A line shorter than this many times `join_within` is itself a join, and gets no further one.
STUB = 2.0
# Vertices on the antimeridian that are nearer than this many metres are one.
ON_SEAM = 1e-3


def as_drawn(frame: Frame, given: GivenLines) -> tuple[Graph, int]:
    """The lines, joined only where they share a vertex; and how many rows repeat others."""
    places, number = np.unique(as_complex(given.xy), return_inverse=True)
    xy, part = np.column_stack([places.real, places.imag]), given.part
    space = frame.to_space(xy)
    if not np.isfinite(space).all():
        raise InputError(
            f"Some lines of {given.name} are no place on the points' map. Check `lines_crs`, or "
            "clip the lines to the area."
        )
    start = np.flatnonzero((np.diff(part) == 0) & (np.diff(number) != 0))
    edges, rows = np.column_stack([number[start], number[start + 1]]), given.row[part[start]]
    stop = np.zeros(len(xy))
    stop[edges[firsts(part[start]), 0]] = stop[edges[np.roll(firsts(part[start]), -1), 1]] = 1

    _, first, same = np.unique(edge_key(edges), return_index=True, return_inverse=True)
    on_edges = {"source_row": rows[first] + 1.0, "reversed": np.zeros(len(first))}
    if given.oneway is not None:
        # Two one-way lines on top of each other, one each way, are a two-way street.
        way = given.oneway[rows] * np.where(edges[:, 0] == edges[first[same], 0], 1, -1)
        along, against = (np.bincount(same, way * sign >= 0) > 0 for sign in (1, -1))
        on_edges["stated_way"] = along * 1.0 - against
    values = {"x": xy[:, 0], "y": xy[:, 1], "given": np.ones(len(xy)), "stop": stop}
    graph = Graph(space, edges[first], values, on_edges).compact()
    if not frame.as_is:
        lengths = graph.lengths()
        graph = divided(frame, graph, lengths // max(STRAIGHT, lengths.sum() / MOST_ADDED) + 1)
    return graph, len(np.unique(rows)) - len(np.unique(rows[first]))


def joined(graph: Graph, frame: Frame, within: float) -> tuple[Graph, Counter[str]]:
    """With each end that misses another end, or the side of a line, carried on to it."""
    counts: Counter[str] = Counter()
    for name, find in (("ends", _to_ends), ("sides", _to_sides)):
        graph, links = find(graph, frame, max(within, ON_SEAM * (not frame.as_is)))
        graph, counts[name] = extended(graph, links), len(links)
    return graph, counts


def extended(graph: Graph, links: np.ndarray) -> Graph:
    """With the line that ends at each link's first vertex carried on to its second."""
    last = np.zeros(len(graph.xy), dtype=np.int64)
    last[graph.edges] = np.arange(len(graph.edges))[:, None]
    edge = last[links[:, 0]]
    edges = np.where(graph.edges[edge, 1:] == links[:, :1], links, links[:, ::-1])
    values = {name: graph.values[name].copy() for name in ("stop", "given")}
    values["stop"][links[:, 0]], values["stop"][links[:, 1]] = graph.degrees()[links[:, 0]] > 1, 1
    values["given"][links[:, 1]] = 1
    on_edges = {name: np.append(known, known[edge]) for name, known in graph.edge_values.items()}
    return Graph(graph.xy, np.vstack([graph.edges, edges]), {**graph.values, **values}, on_edges)


def cut_at(
    frame: Frame, graph: Graph, edge: np.ndarray, share: np.ndarray
) -> tuple[Graph, np.ndarray]:
    """With a vertex at each share of an edge, on the line as the input CRS draws it; and those."""
    size, (graph, vertices) = len(graph.xy), graph.split(edge, share)
    values = graph.values
    values["given"][size:] = values["stop"][size:] = 0
    drawn = size + np.flatnonzero(np.isfinite(values["x"][size:]))
    graph.xy[drawn] = frame.to_space(np.column_stack([values["x"][drawn], values["y"][drawn]]))
    return graph, vertices


def divided(frame: Frame, graph: Graph, parts: np.ndarray) -> Graph:
    """With each edge in so many equal parts."""
    edge, rank = ranges(parts.astype(np.int64) - 1)
    return cut_at(frame, graph, edge, (rank + 1) / parts[edge])[0]


def _to_ends(graph: Graph, _: Frame, within: float) -> tuple[Graph, np.ndarray]:
    """Links from ends of lines to the one end that stands for all those near it."""
    ends = np.flatnonzero(graph.values["stop"])
    pairs = cKDTree(graph.xy[ends]).query_pairs(within, output_type="ndarray")
    place = components(len(ends), pairs)
    runs = graph.runs()
    short = runs.total(graph.steps(runs)) < STUB * within
    tied = components(len(graph.xy), runs.vertices[np.column_stack([runs.first, runs.last])[short]])
    order = np.lexsort((-graph.degrees()[ends], place))
    ends, place = ends[order], place[order]
    hub = ends[firsts(place)][place]
    one_each = np.unique(pair_key(place, tied[ends]), return_index=True)[1]
    links = np.column_stack([ends, hub])[one_each]
    return graph, links[tied[links[:, 0]] != tied[links[:, 1]]]


def _to_sides(graph: Graph, frame: Frame, within: float) -> tuple[Graph, np.ndarray]:
    """The graph with a vertex wherever a free end nearly touches a line, and links to those."""
    runs, degree = graph.runs(), graph.degrees()
    steps = graph.steps(runs)
    run, along = np.zeros((2, len(graph.xy)))
    run[runs.vertices], along[runs.vertices] = runs.owner, np.cumsum(steps) - steps
    ends = np.flatnonzero((degree == 1) & (runs.total(steps)[run.astype(int)] >= STUB * within))
    longest = max(float(np.median(graph.lengths())), within, graph.lengths().sum() / MOST_ADDED)
    edge, start, step = pieces_of(graph, longest)
    pairs = cKDTree(graph.xy[ends]).sparse_distance_matrix(
        cKDTree(start + step / 2, balanced_tree=False), longest / 2 + within, output_type="ndarray"
    )
    end, edge = ends[pairs["i"]], edge[pairs["j"]]
    sides = graph.edges[edge]
    share, apart = share_along(graph.xy[end], *graph.xy[sides.T])
    # Its own last stretch is near an end too.
    own = (run[sides] == run[end, None]) & (np.abs(along[sides] - along[end, None]) < 2 * within)
    near = np.flatnonzero((apart <= within) & ~own.any(axis=1))
    near = near[np.lexsort((apart[near], end[near]))]
    near = near[firsts(end[near])]
    # Of two ends that overshoot each other, one join is enough.
    met = np.sort(np.column_stack([run[end[near]], run[sides[near]].max(axis=1)]), axis=1)
    twins = cKDTree(graph.xy[end[near]]).query_pairs(2 * STUB * within, output_type="ndarray")
    near = np.delete(near, twins[(met[twins[:, 0]] == met[twins[:, 1]]).all(axis=1), 1])
    graph, vertices = cut_at(frame, graph, edge[near], share[near])
    return graph, np.column_stack([end[near], vertices])
