"""Lines too wide or too faint for the bandwidth, looked for at a coarser one and joined in."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.backends import Backend
from ..structures.graph import Graph, components
from . import ends, evidence, prune, trace, traits
from .clusters import Clusters
from .net import Net, dot
from .surface import Masses, Surface

# A coarse crest is known where finer lines and clusters hold this share of its excess.
EXPLAINED = 0.5

# A line is dull if its scatter is above so many of its bandwidths: it was found by luck, and
# accounts only for its middle. A sharp one accounts for this multiple of its own points.
DULL, SHARP_WORTH = 1.3, 2.0

# The cost of a bandwidth of known crest.
KNOWN_COST = 2.0

# New spurs, loops and networks must earn this multiple of what they must at the first look.
STRICT = 1.5

# Coarse bandwidths. A fine line this near to a new one is a fragment of it if it is dull, or if it
# is nearer still and the cosine between them is above PARALLEL.
CORRIDOR, PARALLEL = 1.5, 0.8

# What is left of a fine network needs more vertices than this outside the corridor.
SCRAP = 3

# The share of the usual reach of free ends, for links between fine and coarse lines.
JOIN = 0.7


def known_points(
    graph: Graph, clusters: Clusters, bandwidth: float, backend: Backend
) -> Surface | None:
    """The points that finer lines and clusters account for, smoothed at a coarser bandwidth."""
    length = np.linalg.norm(np.diff(graph.xy[graph.edges], axis=1)[:, 0], axis=1)
    share = np.bincount(graph.edges.ravel(), np.repeat(length / 2, 2), len(graph.xy))
    dullness = graph.values["width"] / (traits.BAND * DULL * graph.values["scale"])
    worth = SHARP_WORTH / (1 + dullness**4)
    count = np.append(graph.values["support"] * share * worth, clusters.n_points * SHARP_WORTH)
    z = np.vstack([graph.xy, clusters.xy]) @ np.array([1, 1j])
    return Surface(Masses(z, count, count, count), bandwidth, backend) if len(z) else None


def explained(
    z: np.ndarray, ground: np.ndarray, surface: Surface, known: Surface | None
) -> np.ndarray:
    """Where the surface's excess over the ground, in observations, is mostly known points."""
    if known is None:
        return np.zeros(len(z), dtype=bool)
    excess = surface.at(z) / surface.point_weight(z) - ground
    return known.at(z) > EXPLAINED * excess * surface.points_per_observation(z)


def new_lines(
    net: Net, surface: Surface, known: Surface | None, sensitivity: float, extra: float, tick: Tick
) -> Graph:
    """The stretches of the lines detected on a coarser surface that are not known yet."""
    if not len(net.edges):
        return Graph.empty()
    profile = evidence.measure(net, surface)
    gain = net.per_vertex(trace.gain(profile, 1 / sensitivity))
    old = net.per_vertex(explained(net.points, profile.surround, surface, known)) > 0.5
    worth = np.where(old, -KNOWN_COST, gain - extra / sensitivity)
    new = prune.prune(net, worth, surface.at(net.z), STRICT / sensitivity)
    return trace.polish(new, surface, tick, net.z[net.degree == 1])


def join(fine: Graph, coarse: Graph) -> Graph:
    """One graph of both, without the fine lines that were fragments of the coarse ones."""
    if not len(fine.edges) or not len(coarse.edges):
        return fine if len(fine.edges) else coarse
    scale = float(coarse.values["scale"][0])
    gap, near, beside = _beside(fine, coarse)
    parallel = np.abs(dot(_directions(fine), _directions(coarse)[near])) > PARALLEL
    dull = fine.values["width"] > traits.BAND * DULL * fine.values["scale"]
    keep = ~(beside & (dull | parallel & (gap < scale))) & (gap > scale / 3)
    fine = fine.take(keep).compact()
    beside = _beside(fine, coarse)[2]
    piece = components(len(fine.xy), fine.edges)
    fine = fine.take((np.bincount(piece, ~beside) > SCRAP)[piece]).compact()
    both = fine.plus(coarse)
    net = Net(both.xy @ np.array([1, 1j]) / scale, both.edges)
    return both.linked(ends.links(net, JOIN, np.arange(len(net.z)) >= len(fine.xy)))


def _beside(fine: Graph, coarse: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each fine vertex: how far the nearest coarse one is, which, and if in its corridor."""
    gap, near = cKDTree(coarse.xy).query(fine.xy)
    return (
        gap,
        near,
        gap < np.maximum(CORRIDOR * coarse.values["scale"][near], coarse.values["width"][near] / 2),
    )


def _directions(graph: Graph) -> np.ndarray:
    net = Net(graph.xy @ np.array([1, 1j]), graph.edges)
    directions = np.zeros(len(net.z), dtype=complex)
    directions[net.chains.vertices] = net.tangent
    return directions
