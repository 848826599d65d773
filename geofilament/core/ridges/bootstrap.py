"""How far each line can be trusted: find the lines again in resamples of the points.

Only the search for lines is repeated, on the same bins and at the same bandwidth, so a resample
costs a fraction of a run, and the memory does not grow with their number.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from ..density.bins import Bins
from ..progress import Tick, no_tick
from ..structures.arrays import as_complex
from ..structures.backends import Backend
from ..structures.cell_index import unpack
from ..structures.graph import Graph
from . import network
from .counts import BLUR, Masses
from .measures import BAND
from .net import REACH, TURN_LIMIT, Net, dot

# The share of resampled positions that the band holds.
CONFIDENCE = 0.9

# The larger of two noisy estimates is too large. This share holds CONFIDENCE of synthetic lines.
CALIBRATION = 0.93

# Bandwidths. Crests closer than two merge, so a line further off than this is another line.
SAME_PLACE = 1.5


class Trust(NamedTuple):
    """Per vertex: the share of resamples that have the line there, and the band's half-width."""

    stability: np.ndarray
    error: np.ndarray


def resample(bins: Bins, rounded: bool, rng: np.random.Generator) -> Bins:
    """Draw each observation a Poisson number of times, once on average.

    An observation is what the search for lines counts as one: a repeated position is one unless
    the coordinates are `rounded`, and a bin of unequal weights holds fewer than it has points.

    One that is drawn twice becomes two observations. As a repeat, or as one of twice the weight,
    it would count once, every line would lose a third of its evidence, and true lines would look
    unstable. This way a line's evidence in the resamples is centred on its evidence in the data.
    """
    share = 1.0 if rounded else bins.distinct() / bins.count
    observations = share * bins.weight**2 / bins.weight2
    drawn = rng.poisson(observations)
    # Drawing from a bin's points would also move their mean, within the bin.
    deviation = np.sqrt(bins.spread() / np.maximum(drawn, 1))
    corner = np.column_stack(unpack(bins.key)) * bins.size
    xy = np.clip(rng.normal(bins.xy, deviation[:, None]), corner, corner + bins.size)
    factor = share * drawn / observations
    return replace(
        bins,
        xy=xy,
        count=bins.count * factor,
        weight=bins.weight * factor,
        weight2=bins.weight2 * factor,
        marks=np.full_like(bins.marks, np.iinfo(np.uint64).max),  # No position is a repeat.
    ).take(drawn > 0)


def assess(
    bins: Bins,
    graph: Graph,
    settings: network.Settings,
    n: int,
    seed: int,
    backend: Backend,
    tick: Tick = no_tick,
) -> Trust:
    """Compare `graph`, found in `bins` with `settings`, with the lines of `n` resamples.

    The half-width takes the sideways offsets of the resamples that have the line as normal, of
    unknown variance. It is at least the bias of smoothing, and at most the distance at which a
    line still counts as the same.
    """
    if len(graph.edges) == 0:
        return Trust(np.zeros(len(graph.xy)), SAME_PLACE * graph.values["scale"])
    reach = SAME_PLACE * graph.values["scale"][graph.edges].max(axis=1)
    found, squares = np.zeros((2, len(graph.edges)))
    rng = np.random.default_rng(seed)
    for _ in range(n):
        tick()
        again = network.find(
            Masses.of(resample(bins, settings.rounded, rng), settings.rounded),
            settings,
            backend,
            tick,
        )[0]
        offset = offsets(graph, again)
        found += offset <= reach
        squares += np.where(offset <= reach, offset, 0) ** 2

    def per_vertex(values: np.ndarray) -> np.ndarray:
        ends, size = graph.edges.ravel(), len(graph.xy)
        degree = np.maximum(np.bincount(ends, minlength=size), 1)
        return np.bincount(ends, np.repeat(values, 2), size) / degree

    count = np.maximum(found, 1)
    error = stdtrit(count, (1 + CONFIDENCE) / 2) * np.sqrt(squares / count)
    error = np.where(found > 0, np.minimum(error, reach), reach)
    return Trust(per_vertex(found / n), CALIBRATION * np.maximum(per_vertex(error), _bias(graph)))


def _bias(graph: Graph) -> np.ndarray:
    """How far smoothing may have moved each vertex, which it does alike in every resample.

    It cuts bends, draws the arms of a junction together, and makes one wide line of two.
    """
    net = Net.of(graph)
    scale, entry = graph.values["scale"][net.chains.vertices], np.arange(len(net.points))
    chord = (net.walk(entry, BLUR * scale) + net.walk(entry, -BLUR * scale)) / 2
    bend = dot(chord - net.points, 1j * net.tangent) / scale
    junction = SAME_PLACE * np.exp(-((net.to_junction / scale / BLUR) ** 2) / 2)
    scatter = graph.values["width"][net.chains.vertices] / BAND / scale
    twins = np.maximum(scatter**2 - np.median(scatter) ** 2, 0)
    return net.per_vertex(np.minimum(np.sqrt(bend**2 + junction**2 + twins), SAME_PLACE) * scale)


def _segments(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge's middle (x, y), its direction as a complex number, and half its length."""
    start, end = graph.xy[graph.edges[:, 0]], graph.xy[graph.edges[:, 1]]
    span = as_complex(end - start)
    return (start + end) / 2, np.exp(1j * np.angle(span)), np.abs(span) / 2


def offsets(graph: Graph, other: Graph) -> np.ndarray:
    """From the middle of each edge to the nearest line of `other` that runs its way, or inf."""
    if len(other.edges) == 0:
        return np.full(len(graph.edges), np.inf)
    middle, direction, _ = _segments(graph)
    their_middle, their_direction, their_half = _segments(other)
    ranks = np.arange(min(2 * REACH, len(other.edges))) + 1  # every arm of a crossing
    near = cKDTree(their_middle).query(middle, ranks.tolist())[1]
    # In each candidate's own axes: real along it, imaginary across.
    place = as_complex(middle[:, None] - their_middle[near]) / their_direction[near]
    distance = np.hypot(np.maximum(np.abs(place.real) - their_half[near], 0), place.imag)
    parallel = np.abs((direction[:, None] / their_direction[near]).real) >= np.cos(TURN_LIMIT)
    return np.where(parallel, distance, np.inf).min(axis=1)
