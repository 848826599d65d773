"""The points beside finished lines: their number, scatter and evidence, and the gaps among them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..structures.arrays import as_pairs, tree_of
from ..structures.graph import Graph
from .counts import BLUR, LINE, Masses
from .evidence import significance
from .net import AVERAGED, TINY, Net

# Standard deviations across the band that holds 95 % of a line's points.
BAND = 3.92


class Beside(NamedTuple):
    """The masses near a net, each with its nearest entry and its place in that entry's axes.

    `place` is real along the line and imaginary to its left, in the net's unit.
    """

    masses: Masses
    entry: np.ndarray
    place: np.ndarray

    @staticmethod
    def of(net: Net, masses: Masses, reach: float) -> Beside:
        entry = tree_of(net.points).query(as_pairs(masses.z), distance_upper_bound=reach)[1]
        near = np.flatnonzero(entry < len(net.points))
        masses, entry = masses.take(near), entry[near]
        return Beside(masses, entry, (masses.z - net.points[entry]) * net.tangent[entry].conj())

    def per_length(self, net: Net, values: np.ndarray) -> np.ndarray:
        """The running total of a value for each mass, per unit of the line's length."""
        total = np.bincount(self.entry, values, len(net.points))
        return net.running_mean(total, 2 * AVERAGED) / (
            net.running_mean(net.share, 2 * AVERAGED) + TINY
        )


def describe(graph: Graph, masses: Masses, dispersion: float) -> Graph:
    """Lines on a plane, with "evidence", "support", "width" and "gap" measured at their "scale".

    "gap" is the length of the stretch with no points in which a vertex lies; 0 at junctions.
    """
    if not len(graph.edges):
        return graph
    net = Net.of(graph)
    scale = graph.values["scale"][net.chains.vertices]
    beside = Beside.of(net, masses, 2 * BLUR * scale.max())
    masses, place = beside.masses, beside.place / scale[beside.entry]
    across = np.abs(place.imag)
    # Points ahead of a free end are not beside the line.
    abreast = np.abs(place.real) < 1
    kernel = np.exp(-(across**2) / 2) * abreast
    outside = (across > BLUR + 1) & (across < 2 * BLUR) & abreast

    def excess(values: np.ndarray, power: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """A moment of the points' offsets, less the ground's; and the ground's."""
        ground = beside.per_length(net, values * outside) * LINE / (2 * (BLUR - 1))
        total = beside.per_length(net, values * kernel * across**power)
        return np.maximum(total - ground, 0), ground

    mass, ground = excess(masses.mass)
    # The kernel narrows the scatter that is seen, and hides one of over BLUR bandwidths.
    seen = np.minimum(excess(masses.mass, 2)[0] / (mass + TINY), BLUR**2 / (1 + BLUR**2))
    weight = beside.per_length(net, masses.variance * kernel) / (mass + ground + TINY) + TINY
    crest, beneath = np.array([mass + ground, ground]) * scale / weight
    values = {
        "evidence": significance(crest, beneath, dispersion) / scale,
        "support": excess(masses.count)[0] / np.sqrt(1 - seen),
        "width": BAND * np.sqrt(seen / (1 - seen)) * scale,
    }
    values = {name: net.per_vertex(value) for name, value in values.items()}
    gap = net.per_vertex(_gaps(net, beside, kernel > 1 / math.e)) * (net.degree <= 2)
    return Graph(graph.xy, graph.edges, {**graph.values, **values, "gap": gap}, graph.edge_values)


def _gaps(net: Net, beside: Beside, on_line: np.ndarray) -> np.ndarray:
    """For each entry, the distance between the points, or ends, before it and after it."""
    entry, runs = beside.entry[on_line], net.chains
    start, stop = net.along[runs.first], net.along[runs.last]
    chain = runs.owner[entry]
    along = np.clip(net.along[entry] + beside.place.real[on_line], start[chain], stop[chain])
    marks = np.sort(np.concatenate([start, stop, along]))
    after = np.searchsorted(marks, net.along)
    return (marks[after] - marks[after - 1]) * (marks[after] > net.along)
