"""How far each line can be trusted: find the lines again in resamples of the points.

Only the search for lines is repeated, on the same bins and at the same bandwidth, so a resample
costs a fraction of a run, and the memory does not grow with their number.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..density.bins import Bins
from ..progress import Tick, no_tick
from ..structures.backends import Backend
from ..structures.cell_index import unpack
from ..structures.graph import Graph
from ..structures.stability import Trust, compare
from . import network
from .counts import BLUR, Masses
from .measures import BAND
from .net import TURN_LIMIT, Net, dot

# The larger of two noisy estimates is too large. This share holds 90 % of synthetic lines.
CALIBRATION = 0.93

# Bandwidths. Crests closer than two merge, so a line further off than this is another line.
SAME_PLACE = 1.5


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

    The half-width is at least the bias of smoothing.
    """
    rng, rounded = np.random.default_rng(seed), settings.rounded

    def again() -> Graph:
        tick()
        masses = Masses.of(resample(bins, rounded, rng), rounded)
        return network.find(masses, settings, backend, tick)[0]

    trust = compare(graph, (again() for _ in range(n)), SAME_PLACE, np.cos(TURN_LIMIT))
    if not len(graph.edges):
        return trust
    return trust._replace(error=CALIBRATION * np.maximum(trust.error, _bias(graph)))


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
