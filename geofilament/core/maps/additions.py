"""What the lines that were found add to a map: streets and streams with points of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..projection.working_crs import Frame
from ..structures.graph import Graph, components
from ..structures.nearest import nearest_on
from .network import cut_at

# A found line is the map's if it is within this many standard deviations of the points' offsets
# from the map, or this many of its own bandwidths. The other lengths are in units of that distance.
SAME_SCATTERS, SAME_SCALES = 3.0, 2.0
# A new piece gets this far from the map somewhere, ...
CLEAR = 1.75
# ... and has so many points that are off the map, and one for so much of its length.
FEWEST, SPACING = 3, 1.0
# One that keeps within JOINED of the map is only the errors of a busy line, if it has under this
# share of the points that lie on the map beside it.
TRICKLE = 0.1
# Its free ends are joined to the map from this far.
JOINED = 3.0


def with_additions(
    frame: Frame,
    known: Graph,
    found: Graph,
    places: np.ndarray,
    counts: np.ndarray,
    scatter: float,
    join: bool,
) -> Graph:
    """Both in one graph, and if `join` as one network.

    `places` and `counts` are the bins of the points.
    """
    same = max(
        SAME_SCATTERS * scatter, SAME_SCALES * float(np.quantile(found.values["scale"], 0.1))
    )
    apart = nearest_on(known, found.xy, JOINED * same).apart / same
    values = {name: np.full(len(apart), np.nan) for name in known.values}
    values.update(found.values, stop=0 * found.degrees(), apart=apart.clip(0, 2 * JOINED))
    new = replace(found, values=values).take(apart > 1).compact()
    if len(new.edges):
        own = nearest_on(known, places, same).apart > same
        new = _supported(new, places, counts, own, same)

    if not join:
        return known.plus(new)
    ends = np.flatnonzero((new.degrees() == 1) & (new.values["apart"] <= JOINED))
    edge, share, _ = nearest_on(known, new.xy[ends])
    known, vertices = cut_at(frame, known, edge, share)
    # A street that comes in beside a node of the map meets it there.
    nodes = np.flatnonzero((known.values["stop"] > 0) | (known.degrees() > 2))
    aside, node = cKDTree(known.xy[nodes]).query(known.xy[vertices])
    vertices = np.where(aside < same, nodes[node], vertices)
    known.values["given"][vertices] = 1
    both = known.plus(new)
    # Each link goes on as the line that it ends does.
    last = np.zeros(len(new.xy), dtype=np.int64)
    last[new.edges] = np.arange(len(new.edges))[:, None]
    links = np.column_stack([ends + len(known.xy), vertices])
    links = np.where(new.edges[last[ends], 1:] == ends[:, None], links, links[:, ::-1])
    rows = np.append(np.arange(len(both.edges)), len(known.edges) + last[ends])
    both.values["stop"][vertices] = 1
    return replace(both.take_edges(rows), edges=np.vstack([both.edges, links]))


def _supported(
    new: Graph, places: np.ndarray, counts: np.ndarray, own: np.ndarray, same: float
) -> Graph:
    """The pieces that leave the map, and that its `own` points, off the map, vouch for."""
    apart, vertex = cKDTree(new.xy).query(places, distance_upper_bound=JOINED * same)
    piece, off_map = components(len(new.xy), new.edges), new.values["apart"]
    count, beside = (
        np.bincount(piece[vertex[near]], counts[near], piece.max() + 1)
        for near in (own & (apart <= same), ~own & (apart < np.inf))
    )
    length = np.bincount(piece, new.shares()) / same
    clear, leaves = (np.bincount(piece, off_map >= far) > 0 for far in (CLEAR, JOINED))
    street = (count >= FEWEST) & (length <= SPACING * count)
    return new.take((street & clear & (leaves | (count >= TRICKLE * beside)))[piece])
