"""Moving the lines to the middle of their records, and into as many bends as those show.

The search smooths by a bandwidth, which cuts the corners of meanders. Here each line is moved
across itself to the mean of the nearby records. Cross-validation settles over what length that mean
is taken, and whether to move at all: noise predicts no record that was held out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csr_matrix, diags, identity

from ..progress import Tick
from ..structures.graph import Graph, adjacency, components
from .banks import BANKS
from .records import ON_LINE, Records, nearest_vertex
from .routes import squares

# Bandwidths between vertices: less than the size of a bin, so that no finer bend could be seen.
SPACING = 0.2
# Standard deviations, in bandwidths along the line, of the means that are tried.
LENGTHS = (0.2, 0.35, 0.6, 1.0, 2.0)
# That of the mean which finds the middle of a wide river: about its width.
MIDDLE = 2.0
# A line whose own bandwidth is over this many times the layer's stands for such a river.
WIDE = 1.25
# Numbers of records that are imagined on the line as it is, to hold it where real ones are few.
PRIORS = (0.1, 0.5, 2.0)
# Records are held out by squares of this many bandwidths, so that no twin vouches for one.
BLOCK, FOLDS = 0.2, 5
# Each round matches the records with the moved line anew, and so reaches further into a bend.
ROUNDS = 3
# A line that winds from bank to bank nears the records too, but only in proportion as it grows. So
# the misses are multiplied by a power of its growth: 1 where records heap up in their bins, as
# nests do along the banks, and this where they do not, since 1 leaves noisy meanders half cut.
GROWTH = 0.3
# Terms for the root of each step of spreading. The rest of the series is under a ten-thousandth.
TERMS = 3.3
# Bandwidths across the squares in which growth is measured, so that other reaches cannot hide it.
PIECE = 12.0
# Bandwidths by which smoothing can have cut a bend. Records further off are on another channel, and
# would draw the line from side to side.
CUT = 2.0


def centre(graph: Graph, records: Records, bandwidth: float, tick: Tick) -> Graph:
    """The same network through the middle of its records, with new vertices."""
    # A line along one bank misses no more than one in the middle, so this move is not tested.
    graph = _evenly(graph)
    if (wide := _wide(graph, bandwidth)).any():
        *_, (middle, _) = _trials(graph, records, (MIDDLE,), ON_LINE)
        graph = replace(graph, xy=np.where(wide[:, None], middle, graph.xy))
    settled = graph.take(np.zeros(len(graph.xy), dtype=bool))
    for _ in range(ROUNDS):
        graph = _evenly(graph)
        network, wide = components(len(graph.xy), graph.edges), _wide(graph, bandwidth)
        piece = squares(graph.xy, PIECE * bandwidth)
        length = np.bincount(piece, graph.shares())
        # A bandwidth that is wider than any river cannot tell its banks apart.
        power = 1 - (1 - GROWTH) * (_unheaped(graph, records, piece) if bandwidth < BANKS else 1)
        best, xy = np.full(network.max() + 1, np.inf), graph.xy.copy()
        # In a wide river any bend would only follow the records from bank to bank.
        for moved, misses in _trials(graph, records, LENGTHS, CUT, wide):
            growth = np.bincount(piece, replace(graph, xy=moved).shares()) / length
            cost = np.bincount(network, misses * (growth**power)[piece])
            better = (cost < best)[network]
            xy[better], best = moved[better], np.minimum(best, cost)
            tick()
        moves = (np.bincount(network, (xy != graph.xy).any(axis=1)) > 0)[network]
        settled, graph = settled.plus(graph.take(~moves)), replace(graph, xy=xy).take(moves)
        if not moves.any():
            break
    return _evenly(settled.plus(graph))


def _evenly(graph: Graph) -> Graph:
    return graph.resampled(SPACING * graph.values["scale"])


def _wide(graph: Graph, bandwidth: float) -> np.ndarray:
    return np.asarray(graph.values["scale"] > WIDE * bandwidth)


def _unheaped(graph: Graph, records: Records, piece: np.ndarray) -> np.ndarray:
    """For each piece of line, its bins over its records: 1 if no two records share a bin."""
    bins = replace(records, weight=np.minimum(records.weight, 1))
    few, many = (np.bincount(piece, one.support(graph, ON_LINE)) for one in (bins, records))
    return np.asarray(few / many.clip(1e-30))


def _trials(
    graph: Graph,
    records: Records,
    lengths: tuple[float, ...],
    reach: float,
    fixed: np.ndarray | bool = False,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Places for the vertices, first as they are, and by how much each misses held-out records.

    The records are those within `reach` bandwidths.
    """
    size, scale, links = len(graph.xy), graph.values["scale"], adjacency(len(graph.xy), graph.edges)
    vertex = nearest_vertex(graph.xy, scale, records.space, reach)
    on = (vertex >= 0) & ((graph.degrees() == 2) & np.logical_not(fixed))[vertex]
    # A bin counts once however full it is: fish choose their side of the river.
    vertex, space, weight = vertex[on], records.space[on], np.minimum(records.weight[on], 1)
    before, after = (graph.xy[links.indices[links.indptr[vertex] + side]] for side in (0, 1))
    tangent = (after - before) / np.linalg.norm(after - before, axis=1)[:, None].clip(1e-30)

    def across(offset: np.ndarray) -> np.ndarray:
        return np.asarray(offset - tangent * (offset * tangent).sum(axis=1, keepdims=True))

    def total(offset: np.ndarray) -> np.ndarray:
        return np.bincount(vertex, weight * np.linalg.norm(offset, axis=1) / scale[vertex], size)

    miss = across(space - graph.xy[vertex])
    yield graph.xy, total(miss)

    square = np.floor(space / (BLOCK * scale[vertex, None])).astype(np.int64)
    fold = square @ np.arange(1, space.shape[1] + 1) % FOLDS  # no two neighbours share one
    sums = np.zeros((size, FOLDS, space.shape[1] + 1))
    np.add.at(sums, (vertex, fold), np.column_stack([miss * weight[:, None], weight]))
    # Each step spreads the sums along the lines, by a variance of half a squared spacing.
    spread, steps = (diags(1 / (graph.degrees() + 2.0)) @ (links + 2 * identity(size))).tocsr(), 0
    for length in lengths:
        wanted = math.ceil(2 * (length / SPACING) ** 2)
        sums = _spread(spread, sums.reshape(size, -1), wanted - steps).reshape(sums.shape)
        whole, steps = sums.sum(axis=1), wanted
        others = whole[vertex] - sums[vertex, fold]
        for prior in np.array(PRIORS) / np.sqrt(np.pi * steps):
            moved = graph.xy + whole[:, :-1] / (whole[:, -1:] + prior)
            yield moved, total(across(miss - others[:, :-1] / (others[:, -1:] + prior)))


def _spread(step: csr_matrix, sums: np.ndarray, times: int) -> np.ndarray:
    """`step` applied so many times, as a series of Chebyshev polynomials: far fewer products."""
    terms = min(times, math.ceil(TERMS * math.sqrt(times)))
    # The step's eigenvalues lie from -1/3 to 1, which are stretched to -1 and 1.
    at = chebyshev.chebpts1(terms + 1)
    shares = chebyshev.chebfit(at, ((2 * at + 1) / 3) ** times, terms)
    twice = (3 * step - identity(len(sums))).tocsr()
    before, now = sums, twice @ sums / 2
    total = shares[0] * before + shares[1] * now
    for share in shares[2:]:
        before, now = now, twice @ now - before
        total += share * now
    return np.asarray(total)
