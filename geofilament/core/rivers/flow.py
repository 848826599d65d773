"""From the outlets to the direction, the Strahler order and the distance of every reach."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from ..projection.working_crs import Frame
from ..structures.arrays import pair_key
from ..structures.graph import Graph, components
from ..structures.routes import distances_to


def drain(frame: Frame, graph: Graph, outlets: np.ndarray) -> Graph:
    """The graph with its edges pointing downstream, "stream_order" on them, and "outlet_m".

    `outlets` are vertices. Networks with none get NaN. No reach of the others may be a ring, or
    run from one outlet to another.
    """
    size, runs = len(graph.xy), graph.runs(outlets)
    order, (edges, owner) = np.full(len(runs), np.nan), runs.edges()
    steps = frame.lengths(graph.xy[edges[:, 0]], graph.xy[edges[:, 1]]).clip(1e-9)
    network, ends = components(size, graph.edges), runs.vertices[np.c_[runs.first, runs.last]]
    drained = np.isin(network[ends[:, 0]], network[outlets])
    if drained.any():
        level = _levels(size, ends[drained], np.bincount(owner, steps)[drained], outlets)
        turned = level[ends[:, 0]] < level[ends[:, 1]]
        ends[turned], edges[turned[owner]] = ends[turned, ::-1], edges[turned[owner], ::-1]
        order[drained] = strahler(ends[drained], level)
    values = {**graph.values, "outlet_m": distances_to(size, edges, steps, outlets)}
    values["stop"] = (values["outlet_m"] == 0) | (graph.values.get("stop", 0) > 0)
    # Lines with no outlet keep the direction that they were given.
    as_drawn = np.isin(pair_key(*edges.T), pair_key(*graph.edges.T)) | drained[owner]
    graph = graph.with_edges(np.where(as_drawn[:, None], edges, edges[:, ::-1]))
    return Graph(graph.xy, graph.edges, values, {**graph.edge_values, "stream_order": order[owner]})


def strahler(ends: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The order of each reach, (m, 2) from its upper node to its lower; `level` falls downstream.

    The order rises where two streams of the highest order meet, unless they got that order at the
    same node, as the two arms round an island did.
    """
    inflows: dict[int, set[tuple[int, int]]] = defaultdict(set)
    orders = np.zeros(len(ends))
    for reach in np.argsort(-level[ends[:, 0]], kind="stable").tolist():
        upper, lower = ends[reach].tolist()
        highest, origin = max(inflows[upper], default=(1, upper))
        if sum(order == highest for order, _ in inflows[upper]) > 1:
            highest, origin = highest + 1, upper
        orders[reach] = highest
        inflows[lower].add((highest, origin))
    return orders


def _levels(size: int, ends: np.ndarray, lengths: np.ndarray, outlets: np.ndarray) -> np.ndarray:
    """The level of water at each node, if every reach fed it and resisted it by its length.

    It falls from everywhere to an outlet. The distance to the outlet does too, but would turn the
    long arm round an island upstream above a tributary.
    """
    lengths = lengths / lengths.mean()
    both = tuple(np.vstack([ends, ends[:, ::-1]]).T.astype(np.int32))
    system = laplacian(csr_matrix((np.tile(1 / lengths, 2), both), (size, size))).tocsr()
    inflow = np.bincount(both[0], np.tile(lengths, 2), size)
    free, level = np.setdiff1d(ends, outlets), np.zeros(size)
    level[free] = spsolve(system[free][:, free], inflow[free])
    return level
