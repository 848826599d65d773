"""The filament network of binned points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .bins import Bins
from .graph import Graph
from .kernels import Kernels
from .lines import evidence, trace
from .lines.net import plane
from .lines.surface import Masses, Surface


@dataclass(frozen=True)
class Settings:
    bandwidth: float
    sensitivity: float = 1.0
    wider: bool = False
    rounded: bool = False

    @property
    def halo(self) -> float:
        """The ground round a tile that has a say in its lines."""
        return self.bandwidth * (160 if self.wider else 40)


@dataclass(frozen=True)
class Clusters:
    xy: np.ndarray
    n_points: np.ndarray
    width: np.ndarray


@dataclass(frozen=True)
class Network:
    graph: Graph
    clusters: Clusters


def find(
    bins: Bins, settings: Settings, kernels: Kernels, tick: Callable[[], object] | None = None
) -> Network:
    none = Clusters(np.empty((0, 2)), np.empty(0), np.empty(0))
    if not len(bins):
        return Network(Graph.empty(), none)
    h = settings.bandwidth
    surface = Surface(Masses.of(bins, settings.rounded), h, kernels)
    net = trace.polish(trace.detect(surface, settings.sensitivity), surface)
    if not len(net.edges):
        return Network(Graph.empty(), none)
    profile = evidence.measure(net, surface)
    support = np.maximum(profile.crest - profile.ground, 0)
    scale = np.full(len(net.z), float(h))
    graph = Graph(
        plane(net.z) * h,
        net.edges,
        net.per_vertex(profile.evidence) / h,
        net.per_vertex(support) / h,
        3 * scale,
        scale,
    )
    return Network(graph, none)
