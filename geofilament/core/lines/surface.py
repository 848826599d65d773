"""The kernel density at one bandwidth, as counts that can be tested against chance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..bins import Bins
from ..blocks import Blocks
from ..kernels import Kernels
from ..lattice import group

# Nodes per bandwidth: enough to follow a crest, whose exact place is interpolated later.
NODES = 2

# Nodes along a block's side: five bandwidths, so a point's kernel ends in the next block.
SIDE = 10

# Mass that a line with one point per bandwidth of length has at its crest.
LINE = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Masses:
    """Complex positions in ground units, with the weight there and the variance of that weight."""

    z: np.ndarray
    mass: np.ndarray
    variance: np.ndarray

    @staticmethod
    def of(bins: Bins, rounded: bool) -> Masses:
        """A repeated position counts once, unless it is rounding that made positions equal."""
        share = 1.0 if rounded else bins.distinct() / bins.count
        return Masses(bins.xy[:, 0] + 1j * bins.xy[:, 1], bins.weight * share, bins.weight2 * share)

    def pooled(self, size: float) -> Masses:
        """Fewer, heavier masses: one for each square of this size."""
        col, row = (np.floor(axis / size).astype(np.int64) for axis in (self.z.real, self.z.imag))
        cell = group(col, row)[1]
        mass = np.bincount(cell, self.mass)
        x, y = (np.bincount(cell, self.mass * axis) / mass for axis in (self.z.real, self.z.imag))
        return Masses(x + 1j * y, mass, np.bincount(cell, self.variance))


class Surface:
    """Smoothed mass on blocks of nodes, in weight per bandwidth of length along a thin line."""

    def __init__(self, masses: Masses, bandwidth: float, kernels: Kernels) -> None:
        self.bandwidth = bandwidth
        position = (masses.z * (NODES / bandwidth)).view(np.float64).reshape(-1, 2)
        self.blocks = Blocks(position, SIDE)
        self._kernels = kernels
        self._spread = np.zeros(len(position))
        self.mass = self.smoothed(masses.mass)
        equal = np.array_equal(masses.mass, masses.variance)
        self._variance = None if equal else self.smoothed(masses.variance)

    def smoothed(self, values: np.ndarray) -> np.ndarray:
        deposited = self.blocks.deposit(values / LINE, self._spread, self._kernels)
        return self.blocks.padded(self.blocks.smooth(deposited, NODES))

    def at(self, z: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The mass, or other smoothed values, at positions of any shape."""
        return self.blocks.sample(self.mass if values is None else values, z * NODES)

    def point_weight(self, z: np.ndarray) -> np.ndarray:
        """The weight that counts as one observation at each position.

        Where weights differ it leans to the heavy ones, as they make most of the noise.
        """
        if self._variance is None:
            return np.ones(z.shape, dtype=np.float32)
        return (self.at(z, self._variance) + 1e-20) / (self.at(z) + 1e-20)

    def node_counts(self) -> np.ndarray:
        """Observations per bandwidth of length at every node."""
        if self._variance is None:
            return self.mass
        return self.mass * (self.mass / (self._variance + np.float32(1e-20)))
