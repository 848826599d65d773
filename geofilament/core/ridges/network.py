"""The filament network and the round clusters of binned points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..density.bins import Bins
from ..progress import Tick, no_tick
from ..structures.backends import Backend
from ..structures.graph import Graph
from . import clusters, gaps, trace, wide
from .clusters import Clusters
from .surface import Masses, Surface

# Multiples of the bandwidth at which wider lines are looked for, each with the standard errors
# that a bandwidth of line then costs in addition: a second look is a second chance for noise.
# Each serves scatters of up to about 1.5 times itself, so a step of 3 leaves none out. The last is
# strict, because through a few lone points it would draw a line far from its true course.
WIDER = ((3, 0.2), (9, 1.0))

# Of their own bandwidth: how far from a cluster's centre a line or a finer cluster must keep.
CLEARANCE = 2.0


@dataclass(frozen=True)
class Settings:
    """With `wider`, lines are also looked for at coarser scales than the bandwidth."""

    bandwidth: float
    sensitivity: float = 1.0
    wider: bool = False
    rounded: bool = False

    @property
    def halo(self) -> float:
        """The ground round a tile that has a say in its lines."""
        return self.bandwidth * (160 if self.wider else 40)


@dataclass(frozen=True)
class Network:
    graph: Graph
    clusters: Clusters


def find(bins: Bins, settings: Settings, backend: Backend, tick: Tick = no_tick) -> Network:
    """The lines, and the clusters that lie off them."""
    if not len(bins):
        return Network(Graph.empty(), Clusters.empty())
    sensitivity = settings.sensitivity
    masses = Masses.of(bins, settings.rounded)
    surface = Surface(masses, settings.bandwidth, backend)
    tick()
    graph = trace.polish(trace.detect(surface, sensitivity, tick), surface, tick)
    found = _off_lines(clusters.find(surface, sensitivity), graph, settings.bandwidth)
    coarser = []
    for factor, extra in WIDER if settings.wider else ():
        bandwidth = factor * settings.bandwidth
        masses = masses.pooled(bandwidth)
        surface = Surface(masses, bandwidth, backend)
        known = wide.known_points(graph, found, bandwidth, backend)
        net = trace.detect(surface, sensitivity, tick)
        graph = wide.join(graph, wide.new_lines(net, surface, known, sensitivity, extra, tick))
        graph = gaps.close(graph, net, surface, sensitivity, factor > WIDER[0][0], tick)
        coarser.append(surface)
        coarse = _off_lines(clusters.find(surface, sensitivity), graph, bandwidth)
        found = _off_lines(found, graph, settings.bandwidth)
        # From far enough away, any layer as a whole looks like one cluster.
        new = _apart(coarse.xy, found.xy, CLEARANCE * bandwidth)
        found = found.plus(coarse.take(new & (coarse.n_points < masses.count.sum() / 2)))
    return Network(gaps.wade(graph, coarser[0]) if coarser else graph, found)


def _off_lines(found: Clusters, graph: Graph, bandwidth: float) -> Clusters:
    return found.take(_apart(found.xy, graph.xy, CLEARANCE * bandwidth))


def _apart(xy: np.ndarray, others: np.ndarray, distance: float) -> np.ndarray:
    if not len(xy) or not len(others):
        return np.ones(len(xy), dtype=bool)
    return cKDTree(others, balanced_tree=False).query(xy)[0] > distance
