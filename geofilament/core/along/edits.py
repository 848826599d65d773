"""Nodes, lengths and distances for filaments whose shapes the user has changed."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..maps.measuring import JOIN_WITHIN
from ..output.schema import Layer
from ..output.snapping import numbers
from ..structures.arrays import firsts
from ..structures.graph import components
from ..structures.routes import distances_to
from .network import Network


def relink(
    edited: Network, before: Network, nodes: Layer, bandwidth: float, metres: bool
) -> tuple[dict[str, np.ndarray], np.ndarray, dict[str, np.ndarray]]:
    """New fields of the `edited` lines, and the coordinates and fields of their nodes.

    Ends that meet share a node, which keeps its id if it is where one of the run's `nodes` was.
    """
    within, tips = JOIN_WITHIN if metres else bandwidth / 100, edited.tips.ravel()
    space = edited.lines.space[tips]
    node = components(len(tips), cKDTree(space).query_pairs(within, output_type="ndarray"))
    first, ends = np.unique(node, return_index=True)[1], node.reshape(-1, 2)
    degree, old_ids = np.bincount(node), numbers(nodes, "id")
    apart, old = cKDTree(before.frame.to_space(nodes.coords)).query(space[first])
    order = np.lexsort((apart, old))
    same = order[firsts(old[order]) & (apart[order] <= within)]
    ids = np.zeros(len(degree), dtype=np.int64)
    ids[same] = old_ids[old[same]]
    ids[ids == 0] = old_ids.max(initial=0) + 1 + np.arange(len(ids) - len(same))

    network = components(len(degree), ends)
    rank = np.argsort(np.argsort(-np.bincount(network[ends[:, 0]], edited.length), kind="stable"))
    lines = {"from_node": ids[ends[:, 0]], "to_node": ids[ends[:, 1]], "length_m": edited.length}
    lines["component"] = rank[network[ends[:, 0]]] + 1
    kind = np.where(degree == 1, "end", "junction").astype(object)
    kind[ends[(ends[:, 0] == ends[:, 1]) & (degree[ends[:, 0]] == 2), 0]] = "ring"
    fields = {"id": ids, "degree": degree, "kind": kind, "n_points": 0 * degree}
    fields["width_m"] = np.full(len(ids), np.nan)
    fields["width_m"][same] = numbers(nodes, "width_m")[old[same]]
    if "outlet_m" in nodes.fields:
        known, stated = np.full(len(ids), np.nan), nodes.fields["outlet_m"]
        known[same] = stated[old[same]]
        least = np.fmin.reduce(stated, initial=np.inf)
        # A mouth that was moved is the free end of the line that now passes nearest to it.
        for mouth in np.setdiff1d(np.flatnonzero(stated == least), old[same]).tolist():
            line = _nearest_line(edited, nodes.coords[[mouth]], before, old_ids[mouth], bandwidth)
            free = [end for end in ends[line][:, ::-1].ravel() if degree[end] == 1]
            known[[end for end in free if np.isnan(known[end])][:1]] = least
        fields["outlet_m"] = _distances(ends, edited.length, known, network)
        lines["outlet_m"] = fields["outlet_m"][ends].min(axis=1)
    return lines, edited.filaments.coords[tips[first]], fields


def _nearest_line(
    edited: Network, mouth: np.ndarray, before: Network, node: float, bandwidth: float
) -> np.ndarray:
    """The row, or none, of the edited line that has a vertex on the reach to a former mouth."""
    reach = np.isin(
        before.lines.runs.owner, np.flatnonzero(numbers(before.filaments, "to_node") == node)
    )
    if not reach.any():
        return np.zeros(0, dtype=np.int64)
    on = cKDTree(before.lines.space[reach]).query(edited.lines.space)[0] <= bandwidth
    apart = np.linalg.norm(edited.lines.space - edited.frame.to_space(mouth), axis=1)
    return np.asarray(edited.lines.runs.owner[on][np.argsort(apart[on])[:1]])


def _distances(
    ends: np.ndarray, length: np.ndarray, known: np.ndarray, network: np.ndarray
) -> np.ndarray:
    """Along the lines from the lowest nodes of each network whose distance is `known`."""
    lowest = np.full(network.max() + 1, np.nan)
    np.fmin.at(lowest, network, known)
    anchors = np.flatnonzero(known == lowest[network])
    both = np.vstack([ends, ends[:, ::-1]])
    return np.asarray(lowest[network] + distances_to(len(known), both, np.tile(length, 2), anchors))
